"""The keys of flexible joints and sprung hinges, and what they come to in the plant."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from orbitarm.errors import InputError, located, unknown
from orbitarm.model.robot import Robot
from orbitarm.model.scene import Scene
from orbitarm.plant.flexibility import JointSpring
from orbitarm.settings import NonNegative, Number, Positive, Settings

T = TypeVar("T")


class SpringSettings(Settings):
    """A spring and a damper side by side. On a prismatic joint, read m for rad and N for N m."""

    stiffness: Positive[Number] = Field(description="In N m/rad.")
    damping: NonNegative[Number] = Field(default=0.0, description="In N m s/rad.")


class FlexibleJointSettings(SpringSettings):
    """A motor that drives its link through a spring."""

    motor_inertia: Positive[Number] = Field(description="In kg m², as seen at the link.")


class HingeSettings(SpringSettings):
    """A passive joint with a spring."""

    rest: Any = Field(default=None, description="Where it is relaxed. By default, where it starts.")


class FlexibilitySettings(Settings):
    """Springs by the joint's name, or by a pattern with *. A later entry replaces an earlier."""

    joints: dict[str, FlexibleJointSettings] = Field(
        default={}, description="The servicer's actuated joints."
    )
    hinges: dict[str, HingeSettings] = Field(
        default={}, description="Passive joints. A target's is named <target>/<joint>."
    )


def springs_of(settings: FlexibilitySettings, scene: Scene) -> tuple[JointSpring, ...]:
    """The plant's springs, in the order of the scene's joints."""
    owners = {
        member.prefix + joint: (member.robot, joint)
        for member in scene.members.values()
        for joint in member.robot.joint_names
    }
    driven = [j.name for j in scene.servicer.description.moving_joints if j.interfaces]
    springs = {}
    with located("joints"):
        for name, _, joint in _matches(settings.joints, driven, owners, "passive", "hinges"):
            springs[name] = JointSpring(name, joint.stiffness, joint.damping, joint.motor_inertia)
    passive = [name for name in owners if name not in driven]
    with located("hinges"):
        for name, key, hinge in _matches(settings.hinges, passive, owners, "actuated", "joints"):
            rest, (robot, own) = None, owners[name]
            if hinge.rest is not None:
                try:
                    values = robot.joint_values({own: hinge.rest}, robot.neutral().joints)
                except InputError as error:
                    raise InputError(error.problem, key=f"{key}.rest") from None
                rest = float(values[robot.joint(own)])
            springs[name] = JointSpring(name, hinge.stiffness, hinge.damping, rest=rest)
    return tuple(springs[name] for name in owners if name in springs)


def with_motors(servicer: Robot, springs: Sequence[JointSpring]) -> Robot:
    """The servicer as a controller takes it: rigid, with each motor's inertia on its joint."""
    motors = {s.joint: s.motor_inertia for s in springs if np.isfinite(s.motor_inertia)}
    if not motors:
        return servicer
    rigid = copy.copy(servicer)
    rigid.model = servicer.model.copy()
    rigid.model.armature = np.array([0.0] * 6 + [motors.get(j, 0.0) for j in rigid.joint_names])
    return rigid


def _matches(
    entries: Mapping[str, T], names: list[str], every: Collection[str], wrong: str, home: str
) -> Iterator[tuple[str, str, T]]:
    """Each of `names` that an entry is for, with the entry's key and value."""
    for key, entry in entries.items():
        found = [name for name in names if name == key or fnmatchcase(name, key)]
        if not found and key in every:
            raise InputError(f"this joint is {wrong}, so it belongs under '{home}'", key=key)
        if not found:
            raise unknown("joint", key, names, key=key)
        yield from ((name, key, entry) for name in found)
