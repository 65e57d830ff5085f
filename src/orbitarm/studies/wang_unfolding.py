"""An arm unfolds under predictive and under resolved-acceleration control.

The shoulder is too weak for the reference. One law asks for the torque anyway; the other plans
within the limit.
"""

from __future__ import annotations

import numpy as np

from orbitarm.estimation.belief import Frames
from orbitarm.linalg import Array
from orbitarm.model.dynamics import generalized_jacobian, momentum
from orbitarm.results.page import Plot, Series, Table
from orbitarm.studies._findings import Findings
from orbitarm.studies._wang_runs import OUR_CHOICES, SOURCE, STIFFER, Run

_WHERE = "section 5.5.2"
_END = 400  # The period at whose start the reference arrives.
_GOAL = np.pi * np.array([0, 1 / 4, 0, 2 / 5, 0, -1 / 6, 0])


def run(findings: Findings) -> None:
    """Case F, with the torque limit and without."""
    findings.source = SOURCE
    findings.assumptions += [
        OUR_CHOICES,
        STIFFER + " The run without a torque limit has the stated 1.",
        "The resolved-acceleration gains are ours: critical damping at 10 rad/s.",
    ]
    runs = {
        law: Run("unfolding", {"controller.type": law}) for law in ("nmpc", "resolved_acceleration")
    }
    _compare(findings, runs)
    free = {"servicer.xacro_args.effort": 100, "controller.angle_weight": 1, "duration": 4.2}
    _check_free(findings, Run("unfolding", free))
    _check_conservation(findings, runs["nmpc"])


def _demands(run: Run) -> Array:
    """The commanded efforts, before the actuators clip them, in shares of their limits."""
    efforts = np.array([tick.command.effort for tick in run.ticks])
    return np.abs(efforts) / run.setup.scene.servicer.joints.effort


def _compare(findings: Findings, runs: dict[str, Run]) -> None:
    predictive, resolved = runs.values()
    check = "resolved acceleration: peak torque over its limit"
    findings.within(check, _WHERE, "assumed", _demands(resolved).max(), least=1.001)
    check = "nmpc: peak torque over its limit"
    findings.within(check, _WHERE, "assumed", _demands(predictive).max(), least=0.95, most=1.001)
    for law, each in runs.items():
        check = f"{law.replace('_', ' ')}: final error (rad)"
        findings.within(check, _WHERE, "assumed", np.abs(each.joints[-1] - _GOAL).max(), most=0.01)
    predictive.check_limits(findings, _WHERE)
    rows = [
        (law, *(f"{np.abs(x).max():.2g}" for x in (each.joints[_END] - _GOAL, each.rates[_END])))
        for law, each in runs.items()
    ]
    curves = [Series(law, each.times, 100 * _demands(each).max(1)) for law, each in runs.items()]
    findings.exhibits += [
        Table(("residual at 4 s", "angle (rad)", "rate (rad/s)"), rows),
        Plot("Torque that is asked for", "% of the limit", curves, [("limit", 100)], log_y=True),
        Plot("Joint angles under nmpc", "rad", predictive.per_joint(predictive.joints)),
    ]


def _check_free(findings: Findings, run: Run) -> None:
    posture = run.ticks[0].orders.reference.posture
    assert posture is not None
    angles, rates, accelerations = np.array([posture.at(time)[:, 1] for time in run.times]).T
    where = "equation 5.55"
    findings.near(
        "joint 2: peak reference rate (rad/s)", where, "physics", rates.max(), 1.1045, 1e-4
    )
    check = "joint 2: peak reference acceleration (rad/s²)"
    findings.near(check, where, "physics", accelerations.max(), 0.8502, 1e-4)
    error = np.abs(run.joints[:, 1] - angles).max()
    check = "joint 2: peak error at the stated weights, unconstrained (rad)"
    findings.near(check, "section 5.5.1", "physics", error, 2e-3, 2e-4)


def _check_conservation(findings: Findings, run: Run) -> None:
    robot, frames = run.setup.scene.servicer, Frames(run.setup.scene.servicer)
    states = [tick.observation.servicer for tick in run.ticks[::10]]
    totals = np.array([momentum(robot, state) for state in states])
    check = "greatest momentum (SI)"
    findings.within(check, "equation 5.5", "physics", np.abs(totals[:, :2]).max(), most=1e-6)
    check = "travel of the centre of mass (m)"
    findings.within(check, "equation 5.5", "physics", np.ptp(totals[:, 2], axis=0).max(), most=1e-6)
    misses = []
    for state in states:
        tool = frames.moving(state, "tool")
        twist = np.append(tool.linear_velocity, tool.rotation @ tool.angular_velocity)
        misses.append(generalized_jacobian(robot, state, "tool") @ state.joint_velocities - twist)
    check = "tool velocity from the generalized Jacobian: error"
    findings.within(check, "equation 5.6", "physics", np.abs(misses).max(), most=1e-8)
