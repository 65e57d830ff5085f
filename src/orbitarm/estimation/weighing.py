"""Identifies what the servicer holds from the momentum of the whole.

The momentum is linear in every body's mass, first moment and inertia, and it changes only by the
base's impulse and the tide. So those parameters and the joints' rates give the base's velocity,
and Gauss-Newton fits that to the navigation's raw samples. Fitting the momentum itself would not
do: the noise would be among the regressors, and would shrink the masses.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.measurements import DataSheet
from orbitarm.estimation.payload import UNITS, Payload
from orbitarm.linalg import Array
from orbitarm.model.orbit import Orbit
from orbitarm.model.robot import Robot
from orbitarm.model.state import State

_MOST_SAMPLES = 400  # Then every other one is dropped.
_LEAST_SAMPLES = 8
_INTERVAL = 0.05  # s between two samples, at first.
_LEAST_NOISE = 1e-5  # m/s and rad/s
_RATE_DOUBT = 0.01  # The share by which a joint's estimated rate may be off.
_IMPULSE_DOUBT = 0.01  # The same for the base's impulse.
_STILL = 5.0  # Times their noise: slower joints may be at rest.
_BLOCK = 8  # Samples whose mean residual shows what is slow.
_MISFIT = 3.0  # The residuals' mean square, from which the momentum is not what the model says.
_ORIGIN = np.array((0, 0, 0, 0, 0, 0, 1.0))
_TIDE = np.array((2.0, -1.0, -1.0))


class Fit(NamedTuple):
    """The `payloads` by target, and the standard deviation of each one's mass over the servicer's.

    `servicer_mass` is in kg, and `solution` is where the next fit starts.
    """

    payloads: Mapping[str, Payload]
    ratio_errors: Mapping[str, float]
    servicer_mass: float
    solution: Array


class _Sample(NamedTuple):
    """One instant in the base's frame. The first four have a row for each parameter."""

    inertias: Array
    joint_momenta: Array
    sure_momenta: Array  # Without the rates that may be mere noise, which must tell nothing.
    tides: Array
    impulses: Array  # Columns for the six of the first momentum, and the base's impulse since.
    velocity: Array
    whitener: Array


class Weighing:
    """One stretch of time in which the same targets are held.

    `held` gives each one's prior, its gripper, and its pose in that gripper's frame. The masses
    and inertias of the servicer's bodies are doubted by the share `tolerance`, each and together.
    """

    def __init__(
        self,
        robot: Robot,
        held: Mapping[str, tuple[Payload, str, pin.SE3]],
        tolerance: float,
        sheet: DataSheet | None,
        orbit: Orbit | None,
    ) -> None:
        self._model, self._data = robot.model, robot.model.createData()
        self._rate = orbit.rate if orbit else 0.0
        self._priors = {name: payload for name, (payload, _, _) in held.items()}
        units, carriers = [], []
        for joint, body in enumerate(list(robot.model.inertias)[1:], 1):
            point = pin.Inertia(body.mass, body.lever, np.zeros((3, 3))).matrix()
            units += [point, body.matrix() - point]
            carriers += [joint, joint]
        self._own = own = len(units)
        self._masses = np.array([unit[0, 0] for unit in units])
        for payload, gripper, grip in held.values():
            frame = robot.model.frames[robot.frame(gripper)]
            placed = (frame.placement * grip * payload.frame).dualAction
            units += list(placed @ UNITS @ placed.T)
            carriers += [frame.parentJoint] * len(UNITS)
        self._units, self._carriers = np.array(units), np.array(carriers)
        joints, supports = range(2, robot.model.njoints), robot.model.supports
        self._moved_by = np.array([[j in supports[body] for j in joints] for body in carriers])

        noise, bias = (sheet.noise[2:], sheet.bias[2:]) if sheet else np.zeros((2, 2))
        self._noise = np.diag(np.maximum(noise, _LEAST_NOISE).repeat(3) ** 2)
        # The unknowns are the parameters, the first momentum, the impulse's scale and the biases.
        priors = self._priors.values()
        self._mean = np.concatenate((np.ones(own), *(p.mean for p in priors), np.zeros(13)))
        self._mean[-7] = 1.0
        from scipy.linalg import block_diag

        self._root = block_diag(
            np.linalg.cholesky(np.eye(own) / 3 + 1) * tolerance,
            *(payload.root for payload in priors),
            np.diag([*[10 * robot.mass] * 6, _IMPULSE_DOUBT, *bias.repeat(3)]),
        )
        self._samples: list[_Sample] = []
        self._interval, self._time, self._start = _INTERVAL, -np.inf, np.zeros((6, 6))
        self._tides = self._tide = np.zeros((len(units), 6))

    def wants(self, time: float) -> bool:
        """Whether a sample of this time would be taken."""
        return time >= self._time + self._interval - 1e-6

    def among_stars(self, time: float, state: State) -> pin.SE3:
        """The base's pose in axes that do not turn with the orbit."""
        pose = pin.XYZQUATToSE3(state.q[:7])
        if not self._rate:
            return pose
        return pin.SE3(pin.exp3(np.array((0.0, 0.0, self._rate * time))), np.zeros(3)) * pose

    def add(self, time: float, state: State, impulse: Array, reaction: Array, noise: float) -> None:
        """Take a `state` whose base velocity is as measured, with the base's `impulse` until then.

        The impulse is in the terms of `among_stars`. `reaction` maps the joints' rates, which have
        this `noise`, to the base's velocity.
        """
        rates = state.joint_velocities
        sure_rates = rates * (np.abs(rates) > _STILL * noise)
        inertias, (momenta, sure) = self._regressors(state.joints, np.array((rates, sure_rates)))
        pose, velocity = self.among_stars(time, state), state.v[:6].copy()
        if not self._samples:
            self._start = pose.dualAction
        if self._rate:
            in_world = state.world_from_root
            velocity += in_world.actInv(pin.Motion(np.array((0, 0, 0, 0, 0, self._rate)))).vector
            tide = self._tide_on(inertias, in_world).dot(pose.dualAction.T)
            if self._samples:
                self._tides = self._tides + (time - self._time) / 2 * (tide + self._tide)
            self._tide = tide
        to_base = pose.inverse().dualAction
        spread = reaction * np.hypot(noise, _RATE_DOUBT * rates)
        whitener = np.linalg.inv(np.linalg.cholesky(self._noise + spread.dot(spread.T)))
        impulses = to_base.dot(np.column_stack((self._start, impulse)))
        tides = self._tides.dot(to_base.T)
        self._samples.append(_Sample(inertias, momenta, sure, tides, impulses, velocity, whitener))
        self._time = time
        if len(self._samples) >= _MOST_SAMPLES:
            self._samples, self._interval = self._samples[::2], 2 * self._interval

    def fit(self, previous: Fit | None = None) -> Fit | None:
        """The best parameters so far. None if there are too few samples, or none fit them."""
        if len(self._samples) < _LEAST_SAMPLES:
            return None
        samples = _Sample(*map(np.array, zip(*self._samples, strict=True)))
        identity = np.eye(len(self._mean))
        solution = previous.solution if previous else np.zeros(len(identity))
        for _ in range(12):
            residuals, slopes = self._linearised(samples, self._mean + self._root.dot(solution))
            # Residuals beyond the noise show what the model lacks, and weigh the samples down.
            misfit = _misfit(residuals)
            weight = 1 / min(max(1.0, misfit), _MISFIT)
            information = weight * slopes.T.dot(slopes) + identity
            step = np.linalg.solve(information, weight * residuals.dot(slopes) - solution)
            settled = step.dot(information).dot(step) < 0.05
            while np.isfinite(step).all() and not self._massive(solution + step):
                step /= 2
            solution = solution + step
            if settled:
                return self._result(solution, information) if misfit < _MISFIT else None
        return None

    def _linearised(self, samples: _Sample, unknowns: Array) -> tuple[Array, Array]:
        """The whitened residuals, and the slopes of what is predicted."""
        inertias, momenta, sure, tides, impulses, velocities, whiteners = samples
        parameters, scales, bias = unknowns[:-13], unknowns[-13:-6], unknowns[-6:]
        mobility = np.linalg.inv(np.einsum("npij,p->nij", inertias, parameters))

        def velocity(joint_momenta: Array) -> Array:
            left = impulses.dot(scales) + parameters @ (tides - joint_momenta)
            return np.einsum("nij,nj->ni", mobility, left)

        residuals = np.einsum("nij,nj->ni", whiteners, velocities - bias - velocity(momenta))
        by_parameter = tides - sure - np.einsum("npij,nj->npi", inertias, velocity(sure))
        by_momentum = np.concatenate((by_parameter.transpose(0, 2, 1), impulses), 2)
        slopes = np.concatenate((whiteners @ mobility @ by_momentum, whiteners), 2)
        return residuals.ravel(), slopes.reshape(-1, len(unknowns)).dot(self._root)

    def _regressors(self, joints: Array, rates: Array) -> tuple[Array, Array]:
        """Each parameter's spatial inertia, and its momentum for each row of joint `rates`."""
        model, data = self._model, self._data
        columns = pin.computeJointJacobians(model, data, np.concatenate((_ORIGIN, joints)))[:, 6:]
        maps = np.array([place.dualAction for place in data.oMi])[self._carriers]
        inertias = maps @ self._units @ maps.transpose(0, 2, 1)
        twists = (rates[:, None] * self._moved_by) @ columns.T
        return inertias, np.einsum("pij,rpj->rpi", inertias, twists)

    def _tide_on(self, inertias: Array, pose: pin.SE3) -> Array:
        """The tide's wrench on each of these spatial inertias, all in the base's frame."""
        masses, moments = inertias[:, 0, 0], inertias[:, (5, 3, 4), (1, 2, 0)]
        rotation = pose.rotation
        field, up = rotation.T.dot(_TIDE[:, None] * rotation), rotation[0]
        at_base = (_TIDE * pose.translation).dot(rotation)
        forces = np.outer(masses, at_base) + moments.dot(field)
        torques = moments.dot(pin.skew(at_base)) - 3 * inertias[:, 3:, 3:].dot(up).dot(pin.skew(up))
        return self._rate**2 * np.hstack((forces, torques))

    def _massive(self, solution: Array) -> bool:
        """Whether every body keeps some of its mass."""
        unknowns, own = self._mean + self._root.dot(solution), self._own
        masses = unknowns[own : -13 : len(UNITS)] / self._mean[own : -13 : len(UNITS)]
        return bool(min(unknowns[:own].min(), masses.min()) > 0.01)

    def _result(self, solution: Array, information: Array) -> Fit:
        unknowns, own = self._mean + self._root.dot(solution), self._own
        root = np.linalg.solve(np.linalg.cholesky(information), self._root.T).T
        own_mass = float(self._masses.dot(unknowns[:own]))
        payloads, ratio_errors = {}, {}
        for index, (name, prior) in enumerate(self._priors.items()):
            rows = slice(own + len(UNITS) * index, own + len(UNITS) * (index + 1))
            mean, square = unknowns[rows], np.linalg.qr(root[rows].T)[1].T
            payloads[name] = Payload(prior.frame, mean, square)
            share = root[rows][0] / mean[0] - self._masses.dot(root[:own]) / own_mass
            ratio_errors[name] = float(np.linalg.norm(share) * mean[0] / own_mass)
        return Fit(payloads, ratio_errors, own_mass, solution)


def _misfit(residuals: Array) -> float:
    """The mean square of the whitened residuals, or of their means over blocks if that is more."""
    blocks = residuals[len(residuals) % (6 * _BLOCK) :].reshape(-1, _BLOCK, 6)
    return float(max(np.mean(residuals**2), _BLOCK * np.mean(blocks.mean(1) ** 2)))
