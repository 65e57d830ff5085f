"""The key figures of a run's summary."""

from __future__ import annotations

import math
from typing import Any

from orbitarm.results.actuators import actuator_figures
from orbitarm.results.estimation import estimation_figures
from orbitarm.results.figures import Figure, amount, degrees


def key_figures(summary: dict[str, Any]) -> list[Figure]:
    """What a reader wants to know first, after the verdict."""
    figures = [_grasp(grasp) for grasp in summary["grasps"]]
    if hybrid := summary.get("hybrid"):
        figures += _hybrid(hybrid)
    for name, state in summary["final"]["targets"].items():
        rates = state["angular_velocity"]
        spin = None if None in rates else math.hypot(*rates)
        figures.append(Figure("final spin", degrees(spin, "deg/s"), f"of {name}"))
    loads = summary["peak_loads"]
    if summary["grasps"] or loads["wrist_force"]:
        torque = f"and {amount(loads['wrist_torque'], 'N m')}"
        figures.append(Figure("peak wrist load", amount(loads["wrist_force"], "N"), torque))
    if contacts := summary.get("contacts"):
        hardest = max(contacts, key=lambda contact: contact["peak_force"] or 0.0)
        force, links = amount(hardest["peak_force"], "N"), " on ".join(hardest["links"])
        figures.append(Figure("peak contact force", force, links))
    saturated = summary["saturated_time"]
    note = f"at a limit for {amount(saturated, 's')}" if saturated else "never at a limit"
    figures.append(Figure("peak joint effort", amount(loads["joint_effort"], "N m"), note))
    figures += [*actuator_figures(summary), *estimation_figures(summary)]
    return [*figures, _clearance(summary), _limits(summary["limit_violations"])]


def _grasp(grasp: dict[str, Any]) -> Figure:
    speed = amount(grasp["relative_speed"], "mm/s", 1e3)
    note = f"{degrees(grasp['angle_error'])} and {speed}, at {grasp['time']:.1f} s"
    return Figure("error at the latch", amount(grasp["position_error"], "mm", 1e3), note)


def _hybrid(hybrid: dict[str, Any]) -> list[Figure]:
    check, error, force = hybrid["check"], hybrid["tip_error"], hybrid["peak_force"]
    margin = "unbounded" if check["margin"] is None else amount(check["margin"], "")
    ratios = " to ".join(amount(ratio, "") for ratio in check["inertia_ratio"])
    off = f"and {degrees(error['angle'])} from the direct simulation"
    direct = f"{amount(force['direct'], 'N')} in the direct simulation"
    return [
        Figure("stability margin", margin, f"at inertia ratios of {ratios}", not check["stable"]),
        Figure("ground tip error", amount(error["position"], "mm", 1e3), off),
        Figure("peak probe force", amount(force["measured"], "N"), direct),
    ]


def _clearance(summary: dict[str, Any]) -> Figure:
    if summary["min_clearance"] is None:
        return Figure("least clearance", "n/a", "no pair of shapes to check")
    note = "no collision"
    if collisions := summary["collisions"]:
        note = f"{' hit '.join(collisions[0]['links'])} at {collisions[0]['time']:.1f} s"
    least = amount(summary["min_clearance"], "mm", 1e3)
    return Figure("least clearance", least, note, bool(collisions))


def _limits(violations: list[dict[str, Any]]) -> Figure:
    if not violations:
        return Figure("limits exceeded", "none", "of joint position or speed")
    first = min(violations, key=lambda violation: violation["time"])
    note = f"first the {first['kind']} of {first['joint']}, at {first['time']:.1f} s"
    return Figure("limits exceeded", str(len(violations)), note, alarming=True)
