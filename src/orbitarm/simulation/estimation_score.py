"""Compares what is estimated with the truth, for the time series and the summary."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.estimation.estimator import Estimator
from orbitarm.estimation.observation import Observation
from orbitarm.estimation.scales import IDENTIFIED
from orbitarm.estimation.target import Target
from orbitarm.estimation.tumble import LEVER, RATIOS, SPIN
from orbitarm.linalg import Array, norm
from orbitarm.model.scene import Scene
from orbitarm.model.state import State

_LEARNT = 0.5  # Of the prior's doubt, which the centre of mass and the ratios must fall below.
_SERVICER_UNITS = {
    "position": "m",
    "angle": "rad",
    "speed": "m/s",
    "angular_speed": "rad/s",
    "joint_position": "rad",
    "joint_velocity": "rad/s",
}
_TARGET_UNITS = {
    "position": "m",
    "angle": "rad",
    "angular_speed": "rad/s",
    "centre_of_mass": "m",
    "inertia_ratios": "1",
    "mass": "1",
}


class EstimationScore:
    """An `error` is a true one. Its `bound` is the root mean square that the filter expects."""

    def __init__(self, scene: Scene, estimator: Estimator, states: Mapping[str, State]) -> None:
        self._scene, self._estimator = scene, estimator
        self._data = {name: scene.targets[name].model.createData() for name in estimator.targets}
        self._inertias = {n: scene.targets[n].locked_inertia(states[n]) for n in estimator.targets}
        self._squares = np.zeros(len(_SERVICER_UNITS))
        self._count = 0
        self._ages: dict[str, float] = defaultdict(float)

    def watch(self, known: Observation) -> None:
        """Take every period's observation."""
        for name, estimate in known.estimates.items():
            self._ages[name] = max(self._ages[name], min(estimate.age, known.time))

    def sample(self, truth: Observation, known: Observation) -> dict[str, float]:
        """The columns of the time series."""
        errors = _servicer_errors(truth.servicer, known.servicer)
        self._squares, self._count = self._squares + np.square(errors), self._count + 1
        names = (f"servicer_error.{name} [{unit}]" for name, unit in _SERVICER_UNITS.items())
        columns = dict(zip(names, errors, strict=True))
        for name, estimate in known.estimates.items():
            for quantity, (error, bound) in self._compared(name, truth, known).items():
                unit = _TARGET_UNITS[quantity]
                columns[f"estimate_error.{name}.{quantity} [{unit}]"] = error
                columns[f"estimate_bound.{name}.{quantity} [{unit}]"] = bound
            seen = math.isfinite(estimate.age)
            forecast, age = (estimate.forecast_error, estimate.age) if seen else (math.nan,) * 2
            columns[f"estimate_bound.{name}.forecast [m]"] = forecast
            columns[f"estimate_age.{name} [s]"] = age
        return columns

    def summary(self, truth: Observation, known: Observation) -> dict[str, Any]:
        """The servicer's errors over the run, and each target's at its end."""
        spread = np.sqrt(self._squares / max(self._count, 1)).tolist()
        targets = {name: self._target(name, truth, known) for name in known.estimates}
        return {"servicer": dict(zip(_SERVICER_UNITS, spread, strict=True)), "targets": targets}

    def _target(self, name: str, truth: Observation, known: Observation) -> dict[str, Any]:
        target, true = self._estimator.targets[name], self._inertias[name]
        compared = self._compared(name, truth, known)
        facts: dict[str, Any] = {q: {"error": e, "bound": b} for q, (e, b) in compared.items()}
        fit, prior = self._estimator.weighed(name), self._estimator.prior
        payload = fit.payloads[name] if fit else target.payload()
        mass, size = payload.inertia.mass, float(payload.inertia.inertia.trace())
        own = fit.servicer_mass if fit else self._estimator.believed_mass
        ratio_bound = fit.ratio_errors[name] * own / mass if fit else payload.mass_error
        identified = {
            "mass": (mass, true.mass, payload.mass_error),
            "mass_ratio": (mass / own, true.mass / self._scene.servicer.mass, ratio_bound),
            "inertia_trace": (size, float(true.inertia.trace()), payload.size_error),
        }
        covariance = target.filter.latest.covariance
        unobservable = [
            quantity
            for quantity, part, before in (
                ("centre_of_mass", LEVER, prior.centre_of_mass),
                ("inertia_ratios", RATIOS, prior.inertia_ratios),
            )
            if np.linalg.eigvalsh(covariance[part, part])[-1] > (_LEARNT * before) ** 2
        ]
        for quantity, (value, actual, bound) in identified.items():
            facts[quantity] = {"value": value, "error": abs(value / actual - 1), "bound": bound}
            unobservable += [quantity] * (not fit or bound > IDENTIFIED)
        rest = {"restarts": target.filter.restarts, "longest_age": self._ages[name]}
        return {**facts, "unobservable": unobservable, **rest}

    def _compared(
        self, name: str, truth: Observation, known: Observation
    ) -> dict[str, tuple[float, float]]:
        """Poses are compared as seen from the base, since that is what a gripper needs."""
        target, true = self._estimator.targets[name], self._inertias[name]
        if not math.isfinite(target.error):
            return dict.fromkeys(_TARGET_UNITS, (math.nan, math.nan))
        actual, estimated = truth.targets[name], known.targets[name]
        seen = known.servicer.world_from_root.actInv(estimated.world_from_root)
        real = truth.servicer.world_from_root.actInv(actual.world_from_root)
        points = zip(target.points, self._true_points(name, target, actual), strict=True)
        variances, body = target.present.covariance.diagonal().tolist(), target.present.body
        spin = math.sqrt(sum(variances[SPIN])) if target.grip is None else math.nan
        return {
            "position": (max(norm(seen.act(a) - real.act(b)) for a, b in points), target.error),
            "angle": (norm(pin.log3(seen.rotation.T.dot(real.rotation))), target.angle_error),
            "angular_speed": (norm(estimated.v[3:6] - actual.v[3:6]), spin),
            "centre_of_mass": (norm(body.lever - true.lever), math.sqrt(sum(variances[LEVER]))),
            "inertia_ratios": (
                _ratio_error(body.shape.inverse, true.inertia),
                math.sqrt(sum(variances[RATIOS])),
            ),
            "mass": (abs(target.inertia.mass / true.mass - 1), target.mass_error),
        }

    def _true_points(self, name: str, target: Target, state: State) -> list[Array]:
        """Where the grasp frames are in the root's frame, which a target's joints can change."""
        if not len(state.joints) or not target.ports:
            return target.points
        robot, data, root = self._scene.targets[name], self._data[name], state.world_from_root
        pin.framesForwardKinematics(robot.model, data, state.q)
        return [root.actInv(data.oMf[robot.frame(port)].translation) for port in target.ports]


def _servicer_errors(true: State, known: State) -> list[float]:
    off = pin.log6(true.world_from_root.actInv(known.world_from_root)).vector.tolist()
    rates, joints = (known.v - true.v).tolist(), (known.joints - true.joints).tolist()
    base = (math.hypot(*part) for part in (off[:3], off[3:], rates[:3], rates[3:6]))
    return [*base, *(max(map(abs, part), default=0.0) for part in (joints, rates[6:]))]


def _ratio_error(inverse: Array, true: Array) -> float:
    """The length of the five ratios that would turn one inertia into the other, to first order."""
    quotient = inverse.dot(true)
    off = quotient * (3 / quotient.trace()) - np.eye(3)
    return math.sqrt(max(0.0, np.vdot(off, off.T)) / 2)
