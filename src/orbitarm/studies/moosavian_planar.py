"""A planar free-flyer with two arms captures a moving object."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from orbitarm.estimation.belief import Frames, TargetFrames
from orbitarm.linalg import Array, norm
from orbitarm.mission.kinds.intercept import Intercept
from orbitarm.model.dynamics import momentum
from orbitarm.model.scene import SERVICER
from orbitarm.planning.reference import desired_motion
from orbitarm.results.page import Plot
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._histories import History

_CASE = "planar_capture"
_TOOLS = ("right_tool", "left_tool")
_SECTION = "chapter 4"
_MODEL_BASED = {
    "type": "model_based",
    "kp": {"base": [70] * 3 + [100] * 3, "antenna": 70, **dict.fromkeys(("posture", *_TOOLS), 100)},
    "kd": dict.fromkeys(("base", "antenna", "posture", *_TOOLS), 15),
}


def run(findings: Findings) -> None:
    """The plan, the two laws' errors, and what a symmetric and gentle arrival saves."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "The mounts are only drawn. We put the arms at ±0.5 m on x and the antenna at -0.5 m on y.",
        "The stand-off is 1 m, and the base turns its y axis onto the target.",
        "The point target is an object with two handles 0.2 m apart.",
        "The model's masses and inertias are all 10 % too high; the thesis says 'up to 10 %'.",
        "The brake that keeps the arms folded has the end effectors' gains.",
    ]
    _plan(findings)
    nominal = _capture()
    _laws(findings, nominal)
    _arrival(findings, nominal)


def _capture(**changes: Any) -> History:
    thesis = {"controller": _MODEL_BASED, "model_error": {"servicer": 0.1, "pattern": "scale"}}
    return History(_CASE, {**thesis, "control_rate": 100, **changes}, until="grasp")


def _tip_error(run: History) -> Array:
    return 1e3 * np.fmax(*map(run.error, _TOOLS))


def _base_torque(run: History) -> Array:
    """While the arms move."""
    return run.of(lambda t, _: abs(t.applied[5]) if t.orders.phase == "reach" else np.nan)


def _plan(findings: Findings) -> None:
    setup = load_case(_CASE)
    state, target = setup.states[SERVICER], setup.states["object"]
    place = state.q[:2] - momentum(setup.scene.servicer, state).centre_of_mass[:2]
    for axis, ours, printed in zip("xy", place, (-0.0485, -0.0659), strict=True):
        check = f"the base's {axis} from the system's centre of mass, m"
        findings.near(check, _SECTION, "stated", ours, printed, 1e-4)

    simulation = Simulation(setup)
    simulation.step()
    assert isinstance(simulation.mission, Intercept) and simulation.mission.flight
    flight = simulation.mission.flight
    findings.near("the arms start, s", _SECTION, "stated", flight.reach_start, 11.0, 0.3)
    # These are the roots of the thesis's quadratic, which the planner does not use.
    for axis, profile, roots in zip(
        "xy", flight.profiles, ((1.301, 9.744), (2.207, 6.465)), strict=False
    ):
        for label, ours, root in zip(("t1", "t2"), (profile.t1, profile.t2), roots, strict=True):
            findings.near(f"{label} along {axis}, s", "equation 4.4", "physics", ours, root, 0.002)
    ahead = target.q[:3] + 15 * target.linear_velocity - state.q[:3]
    end = flight.base.at(15.0)
    miss = norm(end.position - (state.q[:3] + ahead - ahead / norm(ahead)))
    findings.within("the plan's miss of x_f, m", "equation 4.2", "physics", miss, most=1e-9)
    miss = norm(end.linear_velocity - target.linear_velocity)
    findings.within("the plan's miss of v_f, m/s", "equation 4.1", "physics", miss, most=1e-9)

    verdict = Simulation(load_case(_CASE, {"mission.standoff": 0})).step().orders.verdict
    reason = verdict.reason if verdict else "accepted"
    check = "a plan without a stand-off"
    findings.claim(check, "equation 4.4", "physics", "refused for y", reason, "y axis" in reason)


def _quintics(findings: Findings, run: History) -> None:
    """At its start a quintic moves with the folded arm, and at its end with the target."""
    belief = run.simulation.setup.belief
    frames, fixtures = Frames(belief.servicer), TargetFrames(belief.targets)
    tick = next(tick for tick in run.ticks if tick.orders.phase == "reach")
    base, *paths = tick.orders.reference.poses
    state, targets, misses = tick.observation.servicer, tick.observation.targets, []
    planned = base.at(tick.time)
    change = np.zeros(len(state.v))
    change[:3] = state.world_from_root.rotation.T @ planned.linear_acceleration
    change[:3] -= np.cross(state.v[3:6], state.v[:3])
    change[3:6] = planned.angular_acceleration
    for path in paths[: len(_TOOLS)]:
        ends = {
            tick.time: frames.moving(state, path.frame, change),
            15.0: fixtures.at(path.parent, targets),
        }
        for time, expected in ends.items():
            ours = desired_motion(path, time, fixtures, targets)
            misses += [norm(a - b) for a, b in zip(ours[::2], expected[::2], strict=True)]
    check = "the quintics' miss of position, velocity and acceleration at both ends"
    findings.within(check, "chapter 4", "physics", max(misses), most=1e-9)


def _laws(findings: Findings, nominal: History) -> None:
    def gains(moving: float, others: float) -> dict[str, Any]:
        tools = {tool: [others, others, 0, 0, 0, 0] for tool in _TOOLS}
        base, antenna = [moving] * 3 + [others] * 3, [0] * 5 + [others]
        return {"base": base, "antenna": antenna, "posture": [others] * 4 + [0], **tools}

    tj = {"type": "tj", "kp": gains(100, 80), "kd": gains(150, 100)}
    runs = {"TJ": _capture(controller=tj, control_rate=400), "model-based": nominal}
    worse, better = (np.nanmax(_tip_error(run)) for run in runs.values())
    check = "TJ's peak error over the model-based law's (about 40 in the thesis)"
    findings.within(check, _SECTION, "stated", worse / better, least=10, most=80)
    _quintics(findings, nominal)
    curves = [run.series(name, _tip_error(run)) for name, run in runs.items()]
    findings.exhibits.append(Plot("End effector error", "mm", curves))


def _arrival(findings: Findings, nominal: History) -> None:
    runs = {"symmetric": nominal}
    for angle in (-5, 5):
        facing = [math.sin(math.radians(angle)), math.cos(math.radians(angle)), 0]
        runs[f"{angle:+} deg"] = run = _capture(**{"mission.facing": facing})
        share = np.nanmax(_base_torque(nominal)) / np.nanmax(_base_torque(run))
        check = f"peak base torque of a symmetric grasp over one {angle:+} deg off"
        findings.within(check, _SECTION, "stated", share, most=0.6)
    curves = [run.series(name, _base_torque(run)) for name, run in runs.items()]
    findings.exhibits.append(Plot("Base torque while the arms move", "N m", curves))

    abrupt = _capture(**{"mission.deceleration": 0.2, "servicer.base_limits.force": 22})
    thrust = abrupt.of(lambda tick, _: np.abs(tick.applied[:3]).max()).max()
    findings.assumptions.append(
        f"With a2 = a1 the thrust may reach 22 N, and peaks at {thrust:.1f} N. With the thesis's "
        "20 N the planner refuses that flight, since its model is 10 % too heavy."
    )
    share = np.nanmax(_tip_error(nominal)) / np.nanmax(_tip_error(abrupt))
    check = "peak error with a2 = 0.2 a1 over that with a2 = a1"
    findings.within(check, _SECTION, "stated", share, least=0.35, most=0.7)
