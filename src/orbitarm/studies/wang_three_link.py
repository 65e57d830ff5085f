"""Singular task reconstruction against damped least squares, on a planar arm of three links.

The tool draws a circle that is partly out of reach. In cases C and D it should also keep its angle,
as a second task, which adds singularities that belong to the two tasks together.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.dynamics import frame_jacobian
from orbitarm.model.robot import Robot
from orbitarm.model.state import State
from orbitarm.planning.velocity.inverses import TaskReconstruction
from orbitarm.planning.velocity.priority import TaskPriority
from orbitarm.results.page import Plot, Series, Table
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._wang_rates import Trace, integrate_rates, run_on_plant

_CASE = "wang_three_link"
_METHODS = {"STR": "reconstruction", "DLS": "damped"}
_STR = TaskReconstruction(influence=0.05, unsafe=0.02, escape=20.0)
_SHORTFALL = 0.04  # m, by which the circle's far point lies beyond the arm's reach.


def run(findings: Findings) -> None:
    """Cases B, C and D."""
    findings.source = "Wang 2015"
    findings.assumptions += [
        "The source gives no start. The tool leaves (0.4, 0) m at an angle of 90°, and goes round "
        "anticlockwise at a constant speed.",
        "The source is kinematic, so the rates of resolved_rate are integrated by Euler's method. "
        "The plant's joint servo lags by 25 ms, which blunts the peak rates and, with these gains, "
        "lets a second task run through its singularity. Case B is also run on the plant.",
        "The source leaves the sign of the singular vector open. It is chosen to point away from "
        "the singularity. Equation 4.24 is read with J' for its first J⁺.",
    ]
    cases = {"B": _both(integrate_rates, {})}
    cases["B, on the plant at 200 Hz"] = _both(run_on_plant, {"control_rate": 200})
    for case, gain in (("C", 1.5), ("D", 4.0)):
        keys = {"controller.kp.tool": [gain, gain, 0, 0, 0, 0.5]}
        cases[case] = _both(integrate_rates, {**keys, "mission.paths.tool.axes": ["x", "y", "rz"]})

    for case in ("B", "B, on the plant at 200 Hz"):
        _check_one_task(findings, case, *cases[case].values())
    ours, theirs = (np.abs(trace.rates).max() for trace in cases["B"].values())
    check = "B: DLS's peak joint rate over STR's (about 4)"
    findings.within(check, "Figure 4.8", "stated", theirs / ours, least=3)
    for case, where in (("C", "Figure 4.10"), ("D", "Figure 4.12")):
        _check_two_tasks(findings, case, where, *cases[case].values())
    _check_algebra(findings, cases["B"]["STR"].joints[::50], cases["C"]["STR"].joints[::50])
    _exhibit(findings, cases)


def _both(simulate: Any, keys: dict[str, Any]) -> dict[str, Trace]:
    return {
        method: simulate(load_case(_CASE, {**keys, "controller.inverse.type": kind}))
        for method, kind in _METHODS.items()
    }


def _check_one_task(findings: Findings, case: str, ours: Trace, theirs: Trace) -> None:
    where, check = "Figures 4.7 and 4.8", f"{case}: STR's least singular value"
    findings.near(check, where, "stated", ours.least.min(), 0.02, 0.002)
    check = f"{case}: DLS's least singular value"
    findings.within(check, where, "stated", theirs.least.min(), most=0.01)
    peaks = ours.error.max(), theirs.error.max()
    check = f"{case}: difference of the peak errors (m)"
    findings.within(check, where, "stated", np.ptp(peaks), most=0.003)
    check = f"{case}: the lower peak error, which the reach bounds (m)"
    findings.within(check, "", "physics", min(peaks), least=_SHORTFALL - 1e-4)


def _check_two_tasks(findings: Findings, case: str, where: str, ours: Trace, theirs: Trace) -> None:
    for task, values in (("first", ours.least), ("second", ours.least_secondary)):
        check = f"{case}: STR's least singular value of the {task} task"
        findings.within(check, where, "stated", values.min(), least=0.018)
    check = f"{case}: DLS's least singular value of the second task"
    findings.within(check, where, "stated", theirs.least_secondary.min(), most=0.01)
    gap = (
        "Both peaks come from the 40 mm by which the circle is out of reach, and STR stops a "
        "little short of full stretch. The source does not give its start or its speed profile."
    )
    check = f"{case}: STR's peak position error over DLS's"
    findings.within(check, where, "stated", ours.error.max() / theirs.error.max(), most=1, gap=gap)


def _check_algebra(findings: Findings, poses_b: Array, poses_c: Array) -> None:
    robot, x, turn = load_case(_CASE).scene.servicer, np.array([0.3, -0.2]), np.array([0.5])
    mirrored, plain, leaks = [], [], []
    for joints in poses_b:
        rates = _rates(robot, joints, [x])
        mirrored += [_rates(robot, joints, [x], *s) - rates for s in ((-1, 1), (1, -1), (-1, -1))]
        jacobian = _jacobians(robot, joints)[0]
        if np.linalg.svd(jacobian, compute_uv=False)[-1] > _STR.influence:
            plain.append(rates - np.linalg.pinv(jacobian) @ x)
    for joints in poses_c:
        added = _rates(robot, joints, [x, turn]) - _rates(robot, joints, [x])
        leaks.append(_jacobians(robot, joints)[0] @ added)
    for check, where, errors, most in (
        ("STR with the singular vectors' signs turned (rad/s)", "equation 4.14", mirrored, 1e-12),
        ("STR against the pseudo-inverse, outside its zone (rad/s)", "equation 4.14", plain, 1e-12),
        (
            "what the second task adds to the first one's velocity (m/s)",
            "equation 4.4",
            leaks,
            1e-9,
        ),
    ):
        findings.within(check, where, "physics", np.abs(errors).max(), most=most)


def _jacobians(robot: Robot, joints: Array) -> list[Array]:
    jacobian = frame_jacobian(
        robot, State.of(robot.neutral().world_from_root, joints=joints), "tool"
    )
    return [jacobian[:2, 6:], jacobian[5:, 6:]]


def _rates(robot: Robot, joints: Array, velocities: list[Array], u: int = 1, v: int = 1) -> Array:
    """STR's rates, worked out with the task's axes times `u` and the joints' axes times `v`."""

    def jacobians(offset: Array) -> list[Array]:
        return [u * v * j for j in _jacobians(robot, joints + v * offset)[: len(velocities)]]

    resolve = partial(
        TaskPriority(jacobians, np.ones(3, bool)).resolve, [u * x for x in velocities]
    )
    return v * resolve(_STR, np.zeros(3), np.full(3, np.inf)).rates


def _exhibit(findings: Findings, cases: dict[str, dict[str, Trace]]) -> None:
    header = "run", "least singular value", "peak error (m)", "peak joint rate (rad/s)"
    rows = [
        (
            f"{case}, {method}",
            *(f"{x:.3g}" for x in (t.least.min(), t.error.max(), abs(t.rates).max())),
        )
        for case, traces in cases.items()
        for method, t in traces.items()
    ]
    findings.exhibits.append(Table(header, rows))
    zones = [("influence", _STR.influence), ("unsafe", _STR.unsafe)]
    for case in "BCD":
        values, rates, errors = [], [], []
        for colour, (method, t) in enumerate(cases[case].items()):
            curve = partial(Series, x=t.time[::5], colour=colour)
            values.append(curve(method, y=t.least[::5]))
            if case != "B":
                second = t.least_secondary[::5]
                values.append(curve(f"{method}, second task", y=second, style="dashed"))
            rates.append(curve(method, y=np.abs(t.rates).reshape(len(t.time) // 5, -1).max(1)))
            errors.append(curve(method, y=t.error[::5]))
        findings.exhibits += [
            Plot(f"Case {case}: least singular value", "", values, zones, log_y=True),
            Plot(f"Case {case}: greatest joint rate", "rad/s", rates),
            Plot(f"Case {case}: position error", "m", errors, [("out of reach", _SHORTFALL)]),
        ]
