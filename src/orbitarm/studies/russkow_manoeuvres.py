"""A free-flyer presses on a surface, makes its tip light, and slews to a distant goal."""

from __future__ import annotations

import numpy as np

from orbitarm.results.page import Plot
from orbitarm.studies._findings import Findings
from orbitarm.studies._histories import History
from orbitarm.studies.russkow_decoupling import CASE, OWN_ROBOT, SOURCE

_FORCE = 5.0  # N
_BASE_STARTS = 2.0  # s, by when the tip has found the surface.
_GOAL = 3.0  # m
_BENT = 20.0  # deg at the elbow, below which the arm counts as straight.


def run(findings: Findings) -> None:
    """The paper's Figures 4 and 5, and its third internal behaviour."""
    findings.source = SOURCE
    findings.assumptions += [
        OWN_ROBOT,
        "The paper gives no formula for the force law or for either potential. They are those of "
        "docs/operational_space.md.",
        "The tip itself presses, through a ball, on a frictionless wall of 10 kN/m.",
    ]
    _press(findings)
    _lighten(findings)
    _slew(findings)


def _press(findings: Findings) -> None:
    waypoints = [{"time": _BASE_STARTS}, {"time": 4, "position": [0.1, 0.1, 0], "rpy": [0, 0, 0.2]}]
    changes = {
        "duration": 5,
        "control_rate": 400,
        "log_rate": 100,
        "obstacles": [{"name": "wall", "box": [0.2, 2, 1], "position": [1.115, 0, 0]}],
        "contact": {"stiffness": 1e4, "friction": 0},
        "collisions.intended": [["tool", "wall/shape"]],
        "controller.press.tool": {"direction": [1, 0, 0], "force": _FORCE},
        "mission.paths.base": {"waypoints": waypoints},
    }
    run = History(CASE, changes)
    force = run.of(lambda _, sample: sum(sample.contact_forces.values()))
    miss = 100 * np.abs(force[run.time >= _BASE_STARTS] / _FORCE - 1).max()
    check = "error of the contact force while the base moves, %"
    findings.within(check, "Fig. 4", "stated", miss, most=1)
    travel = np.linalg.norm(run.position("bus"), axis=1)
    findings.near("the base's travel meanwhile, m", "", "physics", travel[-1], 0.1414, 1e-3)
    curves = [run.series("contact force, N", force), run.series("base travel, dm", 10 * travel)]
    findings.exhibits.append(Plot("Pressing while the base moves", "N, dm", curves))


def _lighten(findings: Findings) -> None:
    nearly_straight = {"shoulder": 0.2, "elbow": -0.4, "wrist": 0.2}
    changes = {"servicer.joints": nearly_straight, "controller.internal": "inertia"}
    run = History(CASE, {**changes, "duration": 8, "step": 0.02, "controller.normal": [1, 0, 0]})
    inertia = run.of(lambda tick, _: tick.telemetry["effective_inertia"])
    check, where = "effective inertia at the end over that of the straight arm", "effective inertia"
    findings.within(check, where, "assumed", inertia[-1] / inertia[0], most=0.5)
    findings.within("tip error meanwhile, m", where, "physics", run.error("tool").max(), most=1e-6)
    findings.exhibits.append(Plot("Effective inertia along x", "kg", [run.series("tip", inertia)]))


def _slew(findings: Findings) -> None:
    changes = {
        "duration": 38,
        "control_rate": 50,
        "step": 0.02,
        "servicer.base_limits": {"force": 4, "torque": 2},
        "mission.paths.tool.relative": True,
        "mission.paths.tool.waypoints": [{"time": 0, "position": [_GOAL, 0, 0]}],
        "mission.paths.base": {"axes": ["rx", "ry", "rz"]},
    }
    run = History(CASE, {**changes, "controller.slew": True})
    plain = History(CASE, {**changes, "duration": 3})
    bend, unguarded = (np.degrees(-each.joints()[:, 1]) for each in (run, plain))
    findings.within("least bend of the elbow, deg", "Fig. 5", "stated", bend.min(), least=_BENT)
    check = "the same without the potential, deg"
    findings.within(check, "", "physics", unguarded.min(), most=_BENT)
    findings.within(
        "the tip's final error, m", "Fig. 5", "stated", run.error("tool")[-1], most=1e-3
    )

    tip, base = (run.position(f)[:, 0] - run.position(f)[0, 0] for f in ("tool", "bus"))
    arrival = np.argmax(tip > _GOAL - 0.01)
    check = "the base's travel after the tip is within 1 cm of its goal, m"
    findings.within(check, "Fig. 5", "stated", base[-1] - base[arrival], least=0.01)
    overshoot = base.max() - base[-1]
    findings.within("the base's overshoot, m", "long slews", "stated", overshoot, most=0.01)
    curves = [run.series("tip", tip), run.series("base", base)]
    findings.exhibits.append(Plot("Travel in a long slew", "m", curves, [("goal", _GOAL)]))
    curves = [run.series("with the potential", bend), plain.series("without", unguarded)]
    findings.exhibits.append(Plot("Bend of the elbow", "deg", curves))
