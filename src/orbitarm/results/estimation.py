"""The estimates' errors in words and tables, for the terminal and the report."""

from __future__ import annotations

import math
from typing import Any

from orbitarm.results.figures import Figure, amount
from orbitarm.results.page import Table

# What is shown of a target: its label, its unit, and that unit's number in one of SI.
QUANTITIES = {
    "position": ("grasp frame", "mm", 1e3),
    "angle": ("attitude", "deg", 180 / math.pi),
    "angular_speed": ("spin", "deg/s", 180 / math.pi),
    "centre_of_mass": ("centre of mass", "mm", 1e3),
    "inertia_ratios": ("inertia ratios", "%", 100.0),
    "mass": ("mass", "%", 100.0),
    "mass_ratio": ("mass over the servicer's", "%", 100.0),
    "inertia_trace": ("inertia's size", "%", 100.0),
}


def estimation_figures(summary: dict[str, Any]) -> list[Figure]:
    """For each filtered target, how well it is known in the end, and its mass once it is held."""
    figures = []
    held = {grasp["target"] for grasp in summary["grasps"]}
    for name, facts in summary.get("estimation", {}).get("targets", {}).items():
        error, bound = (amount(facts["position"][key], "mm", 1e3) for key in ("error", "bound"))
        seen = facts["position"]["error"] is not None
        note = f"of {name}; the filter expects {bound}" if seen else f"{name} was never seen"
        figures.append(Figure("estimation error", error, note, not seen))
        if name in held or "mass_ratio" not in facts["unobservable"]:
            figures.append(_mass(name, facts))
    return figures


def estimation_table(summary: dict[str, Any]) -> Table:
    """Each target's errors at the end, beside those that the filter expects."""
    rows = [
        (
            name,
            label,
            *(amount(facts[quantity][key], unit, scale) for key in ("error", "bound")),
            "unobservable in this motion" if quantity in facts["unobservable"] else "",
        )
        for name, facts in summary.get("estimation", {}).get("targets", {}).items()
        for quantity, (label, unit, scale) in QUANTITIES.items()
    ]
    return Table(("target", "quantity", "true error", "expected error (rms)", "note"), rows)


def _mass(name: str, facts: dict[str, Any]) -> Figure:
    for quantity, label, unit in (
        ("mass", "identified mass", "kg"),
        ("mass_ratio", "mass ratio", ""),
    ):
        if quantity not in facts["unobservable"]:
            error, bound = (amount(facts[quantity][key], "%", 100) for key in ("error", "bound"))
            note = f"of {name}, ± {bound}; it is off by {error}"
            return Figure(label, amount(facts[quantity]["value"], unit), note)
    return Figure("identified mass", "n/a", f"the motion leaves that of {name} unobservable")
