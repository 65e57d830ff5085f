"""Kinematics and dynamics of a planar robot with two arms."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm import bundled
from orbitarm.linalg import Array
from orbitarm.model.dynamics import generalized_jacobian, momentum, reduced_dynamics
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.simulation.bodies import load_robot
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._raina import GEOMETRY, HANDS, PLANAR, SOURCE, motion, tips


def run(findings: Findings) -> None:
    """The tables' poses, the reduced dynamics, and the inertia matrix of Appendix B."""
    findings.source = SOURCE
    findings.assumptions += [
        GEOMETRY,
        "In the closed loop the contacts are in the middle of the last links: at their ends, "
        "Table 4.5 misses Table 4.6 by 0.48 m.",
        "Appendix B has no numbers, so they are ours. Its entries 14, 24, 33 and 34 are corrected.",
    ]
    setup = load_case("raina_approach")
    miss = _miss(tips(setup, setup.states), [[2.9, 0.05], [-2.9, 0.05]])
    findings.within(
        "first tips of the open loop, off by (m)", "Table 4.4", "stated", miss, most=0.01
    )
    closed = load_case("raina_closed_loop")
    first = State.of(pin.SE3.Identity(), joints=[0.785, -1.571, 1.571, 2.356, 1.571, -1.571])
    for which, state, expected in (
        ("first", first, [[2.3, 0.35], [-2.3, 0.35]]),
        ("last", closed.states[SERVICER], [[0.5, 1.35], [-0.5, 1.35]]),
    ):
        miss = _miss(tips(closed, {**closed.states, SERVICER: state}), expected)
        check = f"{which} tips of the closed loop, off by (m)"
        findings.within(check, "Table 4.6", "assumed", miss, most=0.11)

    rng = np.random.default_rng(0)
    errors = np.array([_reduction_errors(setup, rng) for _ in range(10)])
    for check, where, error in (
        ("generalized Jacobian against the tips' motion", "equation 2.4", errors[:, 0]),
        ("reduced against full dynamics", "equation 2.8", errors[:, 1]),
        ("asymmetry of the reduced inertia", "equation 2.8", errors[:, 2]),
    ):
        findings.within(check, where, "physics", error.max(), most=1e-10)
    least = errors[:, 3].min()
    check = "least eigenvalue of the reduced inertia (kg m²)"
    findings.claim(check, "equation 2.8", "physics", "> 0", least, least > 0)

    robot = load_robot(bundled.share_directory() / "urdf/studies/raina_appendix.urdf.xacro")
    worst = 0.0
    for angles in rng.uniform(-3, 3, (10, 4)):
        state = State.of(pin.SE3(pin.exp3(angles[0] * np.eye(3)[2]), np.ones(3)), joints=angles[1:])
        to_body = np.eye(9)
        to_body[:3, :3] = state.world_from_root.rotation.T
        basis = to_body[:, [*PLANAR, 6, 7, 8]]
        inertia = basis.T @ pin.crba(robot.model, robot.model.createData(), state.q) @ basis
        worst = max(worst, np.abs(np.triu(inertia) - _appendix_inertia(*angles)).max())
    findings.within(
        "inertia matrix against its closed form", "Appendix B", "physics", worst, most=1e-9
    )


def _miss(positions: Array, expected: list[list[float]]) -> float:
    return np.linalg.norm(positions - expected, axis=1).max()


def _reduction_errors(setup: Setup, rng: np.random.Generator) -> list[float]:
    robot = setup.scene.servicer
    angles, rates, efforts = rng.uniform(-2, 2, (3, 6))
    drift, spin = rng.normal(size=(2, 3))
    state = State.of(pin.exp6(rng.normal(size=6)), drift, spin, angles, rates)
    inertia, bias = reduced_dynamics(robot, state)
    full = pin.aba(robot.model, robot.model.createData(), *state, np.append(np.zeros(6), efforts))

    # The base's twist that leaves no momentum, from the momentum of each unit twist.
    units = [np.hstack(momentum(robot, State(state.q, v))[:2]) for v in np.eye(12)]
    by_base, by_joints = np.split(np.transpose(units), 2, axis=1)
    floating = State(state.q, np.append(-np.linalg.solve(by_base, by_joints @ rates), rates))
    slips = []
    for hand in HANDS:
        tip = motion(setup, {SERVICER: floating}, hand)
        twist = np.append(tip.linear_velocity, tip.rotation @ tip.angular_velocity)
        slips.append(generalized_jacobian(robot, floating, hand) @ rates - twist)
    errors = slips, inertia @ full[6:] + bias - efforts, inertia - inertia.T
    return [*(np.abs(error).max() for error in errors), np.linalg.eigvalsh(inertia)[0]]


def _minus_cos(angle: float) -> float:
    return -math.cos(angle)


def _appendix_inertia(t0: float, t1: float, t2: float, t3: float) -> Array:
    """The upper triangle, for the base's x, y and angle and the three joints."""
    m0, m1, m2, m3 = 90, 7, 5, 4
    i0, i1, i2, i3 = 17, 0.6, 0.3, 0.45
    a0, a1, d1, d2, d3 = 1.3, 0.9, 0.45, 0.35, 0.55
    m = np.zeros((6, 6))
    m[0, 0] = m[1, 1] = m0 + m1 + m2 + m3
    for row, wave in enumerate((math.sin, _minus_cos)):
        m[row, 5] = m3 * d3 * wave(t0 + t3)
        m[row, 4] = -m2 * d2 * wave(t0 + t1 + t2)
        m[row, 3] = m[row, 4] - (m1 * d1 + m2 * a1) * wave(t0 + t1)
        m[row, 2] = m[row, 3] + m[row, 5] - (m1 + m2 - m3) * a0 * wave(t0) / 2
    m[5, 5], m[4, 4] = i3 + m3 * d3**2, i2 + m2 * d2**2
    m[3, 4] = m[4, 4] + m2 * a1 * d2 * np.cos(t2)
    m[3, 3] = i1 + i2 + m1 * d1**2 + m2 * (a1**2 + d2**2 + 2 * a1 * d2 * np.cos(t2))
    k = a0 * ((m1 * d1 + m2 * a1) * np.cos(t1) + m2 * d2 * np.cos(t1 + t2))
    m[2, 3] = m[3, 3] + k / 2
    m[2, 4] = m[3, 4] + m2 * a0 * d2 * np.cos(t1 + t2) / 2
    m[2, 5] = m[5, 5] + m3 * a0 * d3 * np.cos(t3) / 2
    m[2, 2] = i0 + m[3, 3] + m[5, 5] + (m1 + m2 + m3) * a0**2 / 4 + k + m3 * a0 * d3 * np.cos(t3)
    return m
