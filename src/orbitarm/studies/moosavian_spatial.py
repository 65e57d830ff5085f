"""A spatial free-flyer with 14 freedoms captures a moving object."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitarm.planning.trajectory import BASE
from orbitarm.results.page import Plot
from orbitarm.studies._findings import Findings
from orbitarm.studies._histories import History

_CASE = "spatial_capture"
_TOOLS = ("left_tool", "right_tool")
_SHORT_FLIGHT = {
    "targets.0.position": [0.4, -1.7, 1.2],
    "targets.0.rpy": [0, 0, "15 deg"],
    "mission.arrival": 12,
    "mission.acceleration": 0.04,
    "mission.deceleration": 0.02,
    "mission.angular_acceleration": 0.03,
    "mission.angular_deceleration": 0.015,
    "control_rate": 1000,
}
_GAP = (
    "MTJ gains on TJ about as much as in the thesis, but our MB is far better than the thesis's: "
    "with the printed gains, masses that are up to 5 % off leave errors of about 10 µm. A shorter "
    "memory period narrows the gap without closing it. The thesis gives neither its pattern of "
    "mass errors nor its scenario."
)


def run(findings: Findings) -> None:
    """The order of three laws' errors, and the singularity of Euler angles."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "The robot and the gains are the thesis's. It gives no initial state, target or plan, so "
        "only orderings can be checked. Our flight lasts 12 s, and the laws run at 1 kHz.",
        "MTJ has the thresholds and the memory period of the thesis's two-link case, per axis.",
        "Each link's mass is off by a seeded share within the stated bound.",
        "The Euler angles are roll, pitch and yaw; the thesis does not name its sequence.",
    ]
    _errors(findings)
    _euler_singularity(findings)


def _gains(position: float, others: float, antenna: float) -> dict[str, Any]:
    """Those of the base's position, of its attitude and the arms, and of the antenna."""
    return {
        BASE: [position] * 3 + [others] * 3,
        **dict.fromkeys(_TOOLS, [others] * 3 + [0] * 3),
        "antenna": [0] * 4 + [antenna] * 2,
        "posture": [others] * 6 + [0] * 2,
    }


def _errors(findings: Findings) -> None:
    table = {"kp": _gains(150, 150, 50), "kd": _gains(300, 300, 100)}
    memory = {"e_max": 1, "ed_max": 10, "memory_period": 0.01}
    changes: dict[str, dict[str, Any]] = {
        "MTJ": {"controller": {"type": "mtj", **table, **memory}},
        "MB": {"controller": {"type": "model_based", **table}, "model_error.servicer": 0.05},
        "TJ": {
            "controller": {"type": "tj", "kp": _gains(300, 200, 100), "kd": _gains(600, 400, 200)}
        },
    }
    curves, peaks = [], {}
    for name, change in changes.items():
        run = History(_CASE, {**_SHORT_FLIGHT, **change}, until="grasp")
        error = 1e3 * np.fmax(*map(run.error, _TOOLS))
        curves.append(run.series(name, error))
        peaks[name] = np.nanmax(error)
    for worse, better, stated in (("TJ", "MB", 10), ("TJ", "MTJ", 50), ("MB", "MTJ", 5)):
        check = f"{worse}'s peak error over {better}'s (about {stated} in the thesis)"
        ratio, gap = peaks[worse] / peaks[better], _GAP if worse == "MB" else ""
        findings.within(check, "chapter 5", "assumed", ratio, least=1, gap=gap)
    findings.exhibits.append(Plot("End effector error", "mm", curves, log_y=True))


def _euler_singularity(findings: Findings) -> None:
    """The base pitches through 90°, with the model 30 % wrong."""
    turn = {
        "relative": True,
        "waypoints": [{"time": 6, "position": [0] * 3, "rpy": [0, "20 deg", 0]}],
    }
    changes = {
        "duration": 6,
        "control_rate": 200,
        "targets": [],
        "model_error.servicer": 0.3,
        "servicer.base_mode": "free_flying",
        "servicer.rpy": [0, "80 deg", 0],
        "mission": {"type": "track", "paths": {BASE: turn}},
    }
    gains = {"kp": {BASE: 80, "posture": 80}, "kd": {BASE: 150, "posture": 150}}
    runs = {
        name: History(_CASE, {**changes, "log_rate": 200, "controller": {"type": law, **gains}})
        for name, law in (("MB1", "model_based_euler"), ("MB2", "model_based"))
    }
    errors = {name: np.degrees(run.error(BASE, "angle")) for name, run in runs.items()}
    check = "MB2's peak attitude error through a pitch of 90 deg, deg"
    findings.within(check, "chapter 4", "assumed", errors["MB2"].max(), most=0.1)
    check, ratio = "MB1's over that", errors["MB1"].max() / errors["MB2"].max()
    findings.within(check, "chapter 4", "assumed", ratio, least=10)
    curves = [run.series(name, errors[name]) for name, run in runs.items()]
    findings.exhibits.append(Plot("Attitude error of the base", "deg", curves, log_y=True))
