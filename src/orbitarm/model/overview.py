"""What was understood of a description, as plain data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.model.actuators import Thruster, Wheel
from orbitarm.model.arms import Arm, find_arms, lacks_spacecraft
from orbitarm.model.description import Joint, Link
from orbitarm.model.robot import Port, Robot

FORMAT = 1
_POSTURES = 64


def overview(robot: Robot) -> dict[str, Any]:
    """The tree, masses, limits, arms, actuators and warnings, in SI. An absent limit is None."""
    description = robot.description
    locked = robot.locked_inertia(robot.neutral())
    held_by = {joint.child: joint for joint in description.joints}
    coupling = base_coupling(robot)
    arms = [_arm(robot, arm) for arm in find_arms(description)]
    return {
        "format": FORMAT,
        "name": description.name,
        "root": description.root,
        "mass": robot.mass,
        "base_mass": description.body_inertia(description.root).mass,
        "centre_of_mass": locked.lever.tolist(),
        "inertia": locked.inertia.tolist(),
        "reach": max((arm["reach"] for arm in arms), default=0.0),
        "lacks_spacecraft": lacks_spacecraft(description),
        "arms": arms,
        "joints": [_joint(*each) for each in zip(description.moving_joints, coupling, strict=True)],
        "links": [
            _link(description.links[name], held_by.get(name))
            for name in description.subtree(description.root)
        ],
        "thrusters": [_actuator(thruster) for thruster in description.thrusters],
        "wheels": [_actuator(wheel) for wheel in description.wheels],
        "warnings": list(description.warnings),
    }


def base_coupling(robot: Robot) -> list[float]:
    """For each joint, the most that a floating base turns for one unit of its travel, in rad.

    These are the angular rows of -H_b⁻¹ H_bm, at the neutral posture and at seeded ones.
    """
    data, q = robot.model.createData(), robot.neutral().q
    lower = np.maximum(robot.joints.lower, q[7:] - np.pi)
    upper = np.minimum(robot.joints.upper, q[7:] + np.pi)
    most = np.zeros(len(lower))
    for joints in (q[7:], *np.random.default_rng(0).uniform(lower, upper, (_POSTURES, len(lower)))):
        inertia = pin.crba(robot.model, data, np.concatenate((q[:7], joints)))
        reaction = np.linalg.solve(inertia[:6, :6], inertia[:6, 6:])
        most = np.maximum(most, np.linalg.norm(reaction[3:], axis=0))
    return most.tolist()


def _arm(robot: Robot, arm: Arm) -> dict[str, Any]:
    tool = arm.link_from_tool
    return {
        "joints": [joint.name for joint in arm.joints],
        "reach": robot.length_to(Port("", arm.link, tool)),
        "tool": {
            "link": arm.link,
            "xyz": tool.translation.tolist(),
            "rpy": pin.rpy.matrixToRpy(tool.rotation).tolist(),
        },
    }


def _joint(joint: Joint, coupling: float) -> dict[str, Any]:
    bounds = {key: getattr(joint, key) for key in ("lower", "upper", "velocity", "effort")}
    return {
        "name": joint.name,
        "type": joint.kind,
        "parent": joint.parent,
        "child": joint.child,
        "axis": joint.axis.tolist(),
        **{key: bound if math.isfinite(bound) else None for key, bound in bounds.items()},
        "damping": joint.damping,
        "friction": joint.friction,
        "interfaces": list(joint.interfaces),
        "base_coupling": coupling,
    }


def _actuator(actuator: Thruster | Wheel) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in vars(actuator).items()}


def _link(link: Link, joint: Joint | None) -> dict[str, Any]:
    return {
        "name": link.name,
        "parent": joint and joint.parent,
        "joint": joint and joint.name,
        "mass": link.inertia.mass,
        "collision_shapes": [shape.kind for shape in link.collisions],
    }
