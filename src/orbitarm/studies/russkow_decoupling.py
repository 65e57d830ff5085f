"""A free-flyer's base moves without disturbing its tip."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.control.gains import spread_poses
from orbitarm.control.operational.decomposition import consistent_inverse
from orbitarm.model.dynamics import frame_jacobian
from orbitarm.planning.trajectory import BASE, PEAK_SPEED
from orbitarm.results.page import Plot, Series
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._histories import History

SOURCE = "Russkow and Khatib, A New Control Structure for Free-Flying Space Robots"
OWN_ROBOT = "The paper gives no masses, lengths, gains or tolerances, so all of them are our own."
CASE = "russkow_planar"
_PLANAR = [0, 1, 5]
_STEP = 0.05  # m


def run(findings: Findings) -> None:
    """The paper's Figures 2 and 3, its first two internal behaviours, and its algebra."""
    findings.source = SOURCE
    findings.assumptions += [
        OWN_ROBOT,
        "The law is evaluated continuously, on an exact model, and no actuator saturates.",
        "As printed, configuration control has almost no restoring action on a heavy base. The law "
        "gives the joints the accelerations that they ask for instead.",
    ]
    _base_slew(findings)
    _steps(findings)
    _internal_goals(findings)
    _algebra(findings)


def _move(time: float, **pose: Any) -> dict[str, Any]:
    return {"relative": True, "waypoints": [{"time": time, **pose}]}


def _base_slew(findings: Findings) -> None:
    path = _move(2.0, position=[0, 0.2 * 2.0 / PEAK_SPEED, 0], rpy=[0, 0, 0])
    changes = {"duration": 6, "mission.paths.base": path, "controller.kp": {"tool": 400}}
    runs = {
        inverse: History(CASE, {**changes, "controller.inverse": inverse})
        for inverse in ("dynamic", "pseudo")
    }
    ours, baseline = (run.error("tool").max() for run in runs.values())
    speed = runs["dynamic"].of(lambda tick, _: tick.observation.servicer.linear_velocity[1]).max()
    findings.near("the base's peak speed, m/s", "Fig. 2", "stated", speed, 0.2, 0.002)
    findings.within("tip error in that slew, m", "Fig. 2", "stated", ours, most=1e-6)
    check = "the same with the pseudo-inverse, m"
    findings.within(check, "Fig. 2", "stated", baseline, least=100 * max(ours, 1e-6))
    check, left = (
        "the share of that which is left 4 s after the slew",
        runs["pseudo"].error("tool")[-1],
    )
    findings.within(check, "", "physics", left / baseline, most=0.05)
    curves = [run.series(f"{name} inverse", run.error("tool")) for name, run in runs.items()]
    findings.exhibits.append(Plot("Tip error while the base slews", "m", curves))


def _steps(findings: Findings) -> None:
    """The tip at 3 rad/s and critically damped, the base at 1 rad/s with half of that damping."""
    step = _move(0.0, position=[_STEP, 0, 0], rpy=[0, 0, 0])
    changes = {
        "duration": 10,
        "step": 0.025,
        "mission.paths": {"tool": {**step, "axes": ["x", "y", "rz"]}, BASE: step},
        "controller.kp": {"tool": 9, BASE: 1},
        "controller.kd": {"tool": 6, BASE: 1},
    }
    run = History(CASE, changes)
    t, ringing = run.time, np.sqrt(0.75)
    ideal = {
        "tool": 1 - (1 + 3 * t) * np.exp(-3 * t),
        "bus": 1 - np.exp(-t / 2) * (np.cos(ringing * t) + np.sin(ringing * t) / (2 * ringing)),
    }
    curves, settled = [], []
    for colour, (frame, label) in enumerate((("tool", "tip"), ("bus", "base"))):
        moved = (run.position(frame) - run.position(frame)[0])[:, 0] / _STEP
        check = f"the {label}'s step response against the second-order one, % of the step"
        findings.within(check, "Fig. 3", "stated", 100 * np.abs(moved - ideal[frame]).max(), most=1)
        settled.append(t[np.abs(moved - 1) > 0.02].max())
        curves += [
            Series(label, t, moved, colour=colour),
            Series(f"{label}, ideal", t, ideal[frame], "dashed", colour),
        ]
    check = "the tip's settling time over the base's"
    findings.within(check, "Fig. 3", "stated", settled[0] / settled[1], most=1)
    findings.exhibits.append(Plot("Step responses", "of the step", curves))


def _internal_goals(findings: Findings) -> None:
    slow = {"duration": 8, "step": 0.02, "controller.kp": {"posture": 2.25}}
    path = _move(0.0, position=[0.1, -0.15, 0], rpy=[0, 0, 0.3])
    run, where = History(CASE, {**slow, "mission.paths.base": path}), "macro navigation"
    for kind, unit in (("position", "m"), ("angle", "rad")):
        check = f"the base's final {kind} error, {unit}"
        findings.within(check, where, "stated", run.error(BASE, kind)[-1], most=1e-3)
    findings.within("tip error meanwhile, m", where, "stated", run.error("tool").max(), most=1e-6)

    goal = {"shoulder": 1.1, "elbow": -1.9, "wrist": 0.4}
    posture = {"waypoints": [{"time": 0, "joints": goal}]}
    run = History(
        CASE, {**slow, "controller.internal": "configuration", "mission.posture": posture}
    )
    miss, where = np.abs(run.joints()[-1] - list(goal.values())).max(), "configuration control"
    findings.within("the joints' final error, rad", where, "physics", miss, most=1e-3)
    check = "tip error while the joints move, m"
    findings.within(check, where, "physics", run.error("tool").max(), most=1e-6)


def _algebra(findings: Findings) -> None:
    """The law's own inverse at regular poses, against the identities that define it."""
    robot, rng = load_case(CASE).scene.servicer, np.random.default_rng(0)
    found = defaultdict(list)
    for state in spread_poses(robot, 60):
        a = pin.crba(robot.model, robot.model.createData(), state.q)
        j = frame_jacobian(robot, state, "tool")[_PLANAR]
        if abs(np.sin(state.joints[1])) < 0.2:
            continue
        j_bar, arm_inverse = consistent_inverse(j, a, 1e-3), np.linalg.inv(j[:, 6:])
        n, mobility = np.eye(len(a)) - j_bar @ j, np.linalg.inv(a)
        for name, residual in (
            ("J J̄ - 1", j @ j_bar - np.eye(3)),
            ("N N - N", n @ n - n),
            ("J A⁻¹ N'", j @ mobility @ n.T),
            ("A⁻¹ N' A - N", mobility @ n.T @ a - n),
        ):
            found[name].append(np.abs(residual).max())
        fixed = arm_inverse.T @ a[6:, 6:] @ arm_inverse
        found["lighter"].append(np.linalg.eigvalsh(fixed - j_bar.T @ a @ j_bar)[0])
        least = j_bar @ rng.normal(size=3)
        others = least + rng.normal(0, 0.01, (20, len(a))) @ (
            np.eye(len(a)) - np.linalg.pinv(j) @ j
        )
        found["energy"].append(((others @ a) * others).sum(1).min() - least @ a @ least)
    check, least = "least eigenvalue of Λ on a fixed base less Λ", min(found.pop("lighter"))
    findings.within(check, "effective inertia", "stated", least, least=-1e-9)
    check = "least excess of v' A v over that of J̄ ẋ, for the same ẋ"
    findings.within(check, "", "physics", min(found.pop("energy")), least=0)
    for name, residuals in found.items():
        findings.within(f"largest entry of {name}", "", "physics", max(residuals), most=1e-10)
