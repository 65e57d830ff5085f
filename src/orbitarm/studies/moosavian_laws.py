"""What Moosavian's control laws promise: linear errors, MTJ's kinship with TJ, and their cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.control.memory import FACTORS, regulating_factor
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState
from orbitarm.results.page import Plot, Series, Table
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings, load_case

_RATE = 2.0  # rad/s. The scenario's gains damp the base's error critically at this frequency.
_ERRORS = (10, 90, 170)  # deg
_AXIS = np.array([0.2, 0.1, 1.0]) / math.sqrt(1.05)

# Multiplications and additions for N freedoms, and the thesis's figures for N = 14.
_COUNTS: dict[str, tuple[Callable[[int], tuple[int, int]], tuple[int, int]]] = {
    "TJ": (lambda n: (3 * n**2, 3 * n**2 - 2 * n), (588, 560)),
    "MTJ": (lambda n: (3 * n**2 + n + 2, 3 * n**2 - n + 1), (604, 575)),
    "MB1": (lambda n: (2 * n**3 + 7 * n**2, 2 * n**3 + 5 * n**2 - 4 * n), (6860, 6412)),
}


def run(findings: Findings) -> None:
    """Check each law against its own equation."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "The Euler angles are roll, pitch and yaw about fixed axes.",
        "The operation counts are the thesis's formulas for full gain matrices, not a count of "
        "what this package computes.",
    ]
    _linear_errors(findings)
    _quaternion_sign(findings)
    _kinship(findings)
    for law, (formula, stated) in _COUNTS.items():
        for kind, ours, theirs in zip(("products", "sums"), formula(14), stated, strict=True):
            findings.near(f"{law}: {kind} for 14 freedoms", "Table 4.1", "stated", ours, theirs, 0)
    rows = [
        [law, *("{} / {}".format(*f(n)) for n in (2, 8, 14))] for law, (f, _) in _COUNTS.items()
    ]
    findings.exhibits.append(Table(["Products / sums", "N = 2", "N = 8", "N = 14"], rows))


def _euler_error(actual: FrameState, desired: FrameState) -> tuple[Array, Array]:
    """The error in Euler angles, and its rate."""
    angles = [pin.rpy.matrixToRpy(frame.rotation) for frame in (actual, desired)]
    ours, wanted = (
        pin.rpy.computeRpyJacobianInverse(delta) @ frame.angular_velocity
        for delta, frame in zip(angles, (actual, desired), strict=True)
    )
    return angles[1] - angles[0], wanted - ours


def _parameter_error(actual: FrameState, desired: FrameState) -> tuple[Array, Array]:
    """The vector part of the error's Euler parameters, and its rate (equations 4.28 to 4.30)."""
    turn = desired.rotation.T @ actual.rotation
    coefficients = pin.Quaternion(turn).coeffs().copy()
    eps, eta = np.split(coefficients * np.sign(coefficients[3]), [3])
    e_w = actual.angular_velocity - turn.T @ desired.angular_velocity
    return eps, (eta * e_w + np.cross(eps, e_w)) / 2


def _linear_errors(findings: Findings) -> None:
    laws = (
        ("MB1", "model_based_euler", "equation 4.15", _euler_error),
        ("MB2", "model_based", "equation 4.32", _parameter_error),
    )
    series = []
    for name, law, where, attitude_error in laws:
        worst = 0.0
        for degrees in _ERRORS:
            rpy = pin.rpy.matrixToRpy(pin.exp3(math.radians(degrees) * _AXIS))
            setup = load_case("moosavian_laws", {"controller.type": law, "servicer.rpy": rpy})
            times, errors, rates = [], [], []
            for tick in Simulation(setup):
                if tick.sample:
                    state = tick.observation.servicer
                    actual = FrameState.at(state.world_from_root, state.linear_velocity)
                    actual = actual._replace(angular_velocity=state.angular_velocity)
                    desired = tick.orders.reference.poses[0].at(tick.time)
                    turn, turn_rate = attitude_error(actual, desired)
                    times.append(tick.time)
                    errors.append([*(desired.position - actual.position), *turn])
                    rates.append([*(desired.linear_velocity - actual.linear_velocity), *turn_rate])
            t, e, e_d = np.array(times)[:, None], np.array(errors), np.array(rates)
            solution = (e[0] + (e_d[0] + _RATE * e[0]) * t) * np.exp(-_RATE * t)
            worst = max(worst, np.abs(e - solution).max())
        check = f"{name}: distance from the linear error, starting up to 170° off"
        findings.within(check, where, "physics", worst, most=1e-6)
        series.append(Series(name, times, np.linalg.norm(e[:, 3:], axis=1)))
        series.append(Series("solution", times, np.linalg.norm(solution[:, 3:], axis=1), "dashed"))
    findings.exhibits.append(Plot("Each law's own attitude error, from 170°", "", series))


def _quaternion_sign(findings: Findings) -> None:
    """A reference holds rotation matrices, so only the measured quaternion has a sign."""
    simulation = Simulation(load_case("moosavian_laws", {"servicer.rpy": [0.4, -0.7, 2.5]}))
    _, observation, orders, *_ = simulation.step()
    q = observation.servicer.q.copy()
    q[3:7] *= -1
    negated = observation._replace(servicer=observation.servicer._replace(q=q))
    plain, other = (
        simulation.manager.evaluate(o, orders.reference) for o in (observation, negated)
    )
    check = "MB2: change of the command when the quaternion is negated"
    findings.within(check, "equation 4.25", "physics", np.abs(plain - other).max(), most=1e-9)


def _torques(controller: dict[str, Any], **servicer: Any) -> Array:
    """The two-link arm's torques over its first half second, at 500 Hz."""
    changes = {f"servicer.{key}": value for key, value in servicer.items()}
    changes |= {"controller": {"kp": 30, "kd": 60, **controller}, "control_rate": 500}
    simulation = Simulation(load_case("moosavian_two_link", {**changes, "duration": 0.5}))
    torques = np.array([tick.applied[6:] for tick in simulation])
    return torques if simulation.manager.fault is None else np.full_like(torques, np.nan)


def _kinship(findings: Findings) -> None:
    remembering = {"type": "mtj", "factor": "smooth", "e_max": 1, "ed_max": 10}
    tj, mtj = _torques({"type": "tj"}), _torques(remembering)
    gaps = np.abs(mtj - tj).max(1)
    findings.near("MTJ less TJ, first step (N m)", "equation 5.13", "physics", gaps[0], 0, 0)
    findings.within("MTJ less TJ, later (N m)", "equation 5.13", "physics", gaps.max(), least=1)
    gap = np.abs(_torques({"type": "mtj", "factor": "switched", "e_max": 1e-9}) - tj).max()
    findings.near("MTJ less TJ while k = 0 (N m)", "equation 5.14", "physics", gap, 0, 0)

    errors = np.random.default_rng(0).normal(size=(2, 6)) * np.logspace(-9, 9, 200)[:, None, None]
    k = np.hstack([regulating_factor(kind, *pair) for kind in FACTORS for pair in errors])
    span = f"{k.min():g} to {k.max():g}"
    inside = k.min() >= 0 and k.max() <= 1
    findings.claim("Range of k", "equations 5.14 and 5.15", "physics", "0 to 1", span, inside)
    for name, law in (("TJ", {"type": "tj"}), ("MTJ", remembering)):
        peak = np.abs(_torques(law, joints={"shoulder": 0.8, "elbow": 0})).max()
        check = f"{name}: peak torque from the stretched pose (N m)"
        findings.claim(check, "chapter 5", "physics", "finite", peak, np.isfinite(peak))
