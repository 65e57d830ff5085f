"""Drafts a scenario for a robot, and tries it before it is handed over."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.arms import Arm, find_arms, footing, lacks_spacecraft
from orbitarm.model.description import Description
from orbitarm.model.robot import Robot
from orbitarm.settings import validate
from orbitarm.simulation.bodies import describe, load_robot, make_ports
from orbitarm.simulation.body_settings import ServicerSettings
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.scenario import FORMAT
from orbitarm.simulation.setup import load_scenario
from orbitarm.starter.layout import Designer, Layout, radian_time

_TRIALS = 6
_STEADIED_TRIALS = 2
_PROMPT = 0.6  # Of the duration.
_COARSE = {"control_rate": 25, "step": 0.04, "log_rate": 1}  # Enough to try a plan.
_DENSITY = 250.0  # kg/m³, of the bundled bodies.
_TARGET, _FIXTURE = "box_satellite", "grapple"


class Draft(NamedTuple):
    """A scenario's keys, and a sentence on what it does and why."""

    keys: dict[str, Any]
    purpose: str


def draft_scenario(source: Mapping[str, Any]) -> Draft:
    """A capture that succeeded in a trial or, failing that, a motion that the robot can make.

    `source` has the keys `urdf`, and perhaps `xacro_args` and `packages`.
    """
    bare = load_robot(**source)
    servicer = _on_a_bus(source, bare) if lacks_spacecraft(bare.description) else dict(source)
    description = describe(validate(ServicerSettings, servicer), Path.cwd())
    arms = find_arms(description)
    if not arms:
        servicer["angular_velocity"] = ["1 deg/s", "2 deg/s", "3 deg/s"]
        keys = {"duration": 30, "servicer": servicer, "controller": "none", "mission": "drift"}
        return _draft(bare, "tumbles", keys, "It has no arm, so it only tumbles.")

    arm = arms[0]
    servicer["end_effectors"] = [_tool_entry(arm, description)]
    ports = make_ports(validate(ServicerSettings, servicer).end_effectors or (), description)
    robot = Robot(description, ports)
    designer = Designer(robot, arm, ports[0].name)
    if designer.flies_in:
        servicer["base_mode"] = "free_flying"
    target = _target(robot)
    fixture = load_robot(**target).description
    proposals = designer.layouts(fixture.rigid_body(fixture.root)[_FIXTURE])
    layouts = list(itertools.islice(proposals, _TRIALS))
    trouble = "No posture was found from which its arm can approach a target"
    if designer.flies_in:
        ways = [(servicer, layouts, "The arm has under six joints, so the base flies it in. ")]
    else:  # A light base gives way so much that the arm cannot steer its tool.
        steadied = {**servicer, "base_mode": "free_flying"}
        why = "A floating base did not capture, so the base holds still. "
        ways = [(servicer, layouts, ""), (steadied, layouts[:_STEADIED_TRIALS], why)]
    for flown, tried, how in ways:
        slow = None  # A capture that works, but waits long for the fixture to come round.
        for layout in tried:
            keys = _capture(robot, arm, flown, target, layout)
            draft = _draft(bare, "captures a tumbling target", keys, f"{how}A trial succeeded.")
            outcome = _trial(draft.keys)
            if isinstance(outcome, str):
                trouble = f"No trial of a capture succeeded ({outcome})"
            elif outcome < _PROMPT * draft.keys["duration"]:
                return draft
            else:
                slow = slow or draft
        if slow:
            return slow
    keys = _unfolding(robot, arm, servicer, designer.postures()[0][7:])
    return _draft(bare, "moves its arm", keys, f"{trouble}, so it only moves the arm.")


def _draft(robot: Robot, deed: str, keys: dict[str, Any], purpose: str) -> Draft:
    heading = {"format": FORMAT, "description": f"{robot.description.name} {deed}"}
    return Draft({**heading, **keys}, purpose)


def _on_a_bus(source: Mapping[str, Any], arm: Robot) -> dict[str, Any]:
    """The bundled bus, eight times as heavy as the arm at least, with the arm on its deck."""
    size = max(0.25 * arm.reach, (8 * arm.mass / _DENSITY) ** (1 / 3))
    links = arm.description.links
    prefix = {"prefix": "arm_"} if set(links) & set(load_robot("bus").description.links) else {}
    mount = {**source, **prefix, "link": "deck", **_pose_keys(footing(arm.description))}
    return {"urdf": "bus", "xacro_args": _sized(size, _DENSITY * size**3), "arms": [mount]}


def _target(robot: Robot) -> dict[str, Any]:
    """A target that is small beside the arm, and lighter than the servicer."""
    size = 0.3 * robot.reach
    return {"urdf": _TARGET, "xacro_args": _sized(size, min(_DENSITY * size**3, robot.mass / 4))}


def _capture(
    robot: Robot, arm: Arm, servicer: dict[str, Any], target: dict[str, Any], layout: Layout
) -> dict[str, Any]:
    pose = layout.world_from_target
    placed = {
        "name": "target",
        **target,
        "grasp_frames": [_FIXTURE],
        "position": _lengths(pose.translation),
        "rpy": [_angle(x, 0) for x in pin.rpy.matrixToRpy(pose.rotation)],
        "angular_velocity": [f"{math.degrees(x):.3g} deg/s" for x in layout.spin],
    }
    return {
        "duration": 60 * math.ceil(2 + 0.6 * radian_time(arm)),
        "servicer": {**servicer, "joints": _joints(robot, arm, layout.joints)},
        "targets": [placed],
        "controller": "model_based",
        "mission": "capture",
    }


def _unfolding(robot: Robot, arm: Arm, servicer: dict[str, Any], bent: Array) -> dict[str, Any]:
    """A short move from a well-bent posture, on a base that reacts."""
    goal = bent + np.clip(robot.neutral().joints - bent, -0.3, 0.3)
    time = math.ceil(5 + 2 * radian_time(arm))
    waypoint = {"time": time, "joints": _joints(robot, arm, goal)}
    return {
        "duration": time + 2,
        "servicer": {**servicer, "base_mode": "free_floating", "joints": _joints(robot, arm, bent)},
        "controller": "model_based",
        "mission": {"type": "track", "posture": {"waypoints": [waypoint]}},
    }


def _trial(keys: dict[str, Any]) -> float | str:
    """How long a coarse run of a capture takes, or what goes wrong in it."""
    simulation = Simulation(load_scenario(keys, _COARSE))
    for tick in simulation:
        if tick.orders.phase == "retreat" and simulation.verdict is None:
            return "the planner found no safe approach"
    assert simulation.verdict is not None
    if simulation.verdict.outcome != "captured":
        return simulation.verdict.reason
    if simulation.score.collisions or simulation.score.violations:
        return "links collided or a limit was exceeded"
    return tick.time


def _tool_entry(arm: Arm, description: Description) -> str | dict[str, Any]:
    offset = _pose_keys(arm.link_from_tool)
    names = (f"tool{number or ''}" for number in itertools.count())
    name = next(name for name in names if name not in description.links)
    return {"name": name, "link": arm.link, **offset} if offset else arm.link


def _joints(robot: Robot, arm: Arm, values: Array) -> dict[str, Any]:
    """The arm's driven joints in round figures, where those lie within the limits."""
    entries: dict[str, Any] = {}
    for joint in (joint for joint in arm.joints if joint.interfaces):
        value = float(values[robot.joint(joint.name)])
        roomy = joint.kind == "revolute" and joint.lower + 0.01 < value < joint.upper - 0.01
        entries[joint.name] = _angle(value, 0) if roomy else value
    return entries


def _pose_keys(pose: pin.SE3) -> dict[str, Any]:
    keys: dict[str, list[Any]] = {
        "xyz": _lengths(pose.translation),
        "rpy": [_angle(x, 3) for x in pin.rpy.matrixToRpy(pose.rotation)],
    }
    return {key: values for key, values in keys.items() if any(values)}


def _sized(size: float, mass: float) -> dict[str, float]:
    figures = {"size": float(f"{size:.2g}"), "mass": float(f"{mass:.2g}")}
    return {key: int(x) if x.is_integer() else x for key, x in figures.items()}


def _lengths(values: Iterable[float]) -> list[float]:
    return [round(float(x), 3) or 0 for x in values]


def _angle(value: float, digits: int) -> str | int:
    degrees = round(math.degrees(value), digits)
    return f"{degrees:g} deg" if degrees else 0
