"""Builds a robot and its first state from a scenario's entry."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm import bundled
from orbitarm.errors import InputError, located, unknown
from orbitarm.model.description import Description
from orbitarm.model.mounting import Mount, mounted
from orbitarm.model.packages import Packages
from orbitarm.model.robot import Port, Robot
from orbitarm.model.state import Mismatch, State
from orbitarm.model.urdf import Source, parse_description, read_source
from orbitarm.settings import validate
from orbitarm.simulation.body_settings import BodySettings, SourceSettings
from orbitarm.simulation.port_settings import PortSettings
from orbitarm.textfiles import NUMBER
from orbitarm.units import UNITS, to_si

_RESERVED = ("base", "posture", "world")


def load_robot(
    urdf: str | Path,
    xacro_args: Mapping[str, Any] | None = None,
    packages: Mapping[str, str | Path] | None = None,
) -> Robot:
    """Load a URDF or xacro file, a bundled name or a `package://` address as a floating robot."""
    folders = {name: str(folder) for name, folder in (packages or {}).items()}
    entry = {"urdf": str(urdf), "xacro_args": dict(xacro_args or {}), "packages": folders}
    path, _, description = _read(validate(SourceSettings, entry), Path.cwd())
    with located(file=path):
        return Robot(description)


def find_description(address: str, packages: Packages) -> Path:
    """The file behind a path, a `package://` address or a bundled name."""
    if path := packages.existing(address):
        return path
    if address in bundled.descriptions():
        return bundled.descriptions()[address]
    if "/" in address or "." in address:
        problem = f"there is no file {packages.resolve(address)}"
        if here := Packages(Path.cwd(), packages.given).existing(address):
            problem += f"; paths are relative to the scenario's file, so give {here}"
        raise InputError(problem)
    raise unknown("description", address, bundled.descriptions())


def describe(body: BodySettings, folder: Path) -> Description:
    """The description that `body` names, with its arms on. Its paths are relative to `folder`."""
    with located("urdf"):
        _, source, description = _read(body, folder)
    if not body.arms:
        return description
    mounts = []
    for index, arm in enumerate(body.arms):
        with located(f"arms.{index}.urdf"):
            entry = arm.model_copy(update={"packages": {**body.packages, **arm.packages}})
            mounts.append(
                Mount(_read(entry, folder)[1], arm.prefix, arm.link, _pose(arm.xyz, arm.rpy))
            )
    with located("arms"):
        return parse_description(*mounted(source, mounts))


def _read(entry: SourceSettings, folder: Path) -> tuple[Path, Source, Description]:
    given = {name: Packages(folder).resolve(path) for name, path in entry.packages.items()}
    for name, path in given.items():
        if not os.path.isdir(path):  # noqa: PTH112 (`Path.is_dir` raises for an overlong name.)
            raise InputError(f"the package '{name}' is given as {path}, which is no folder")
    arguments = {
        name: str(value).lower() if isinstance(value, bool) else str(value)
        for name, value in entry.xacro_args.items()
    }
    path = find_description(entry.urdf, Packages(folder, given))
    try:
        source = read_source(path, arguments, given)
    except InputError as error:
        problem = error.problem + _unit_hint(arguments)
        raise InputError(problem, key=error.key, file=error.file) from None
    with located(file=path):
        return path, source, parse_description(*source)


def _unit_hint(arguments: Mapping[str, str]) -> str:
    """Points to an argument with a unit, which xacro takes for a text."""
    for (name, value), kind in product(arguments.items(), UNITS):
        with suppress(InputError):
            if not re.fullmatch(NUMBER, value.strip()):
                return f"; xacro knows no units, so give {name} as {to_si(value, kind):.12g}"
    return ""


def _pose(xyz: Sequence[float], rpy: Sequence[float]) -> pin.SE3:
    return pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(xyz))


def make_ports(entries: Sequence[PortSettings], description: Description) -> list[Port]:
    """End effectors or grasp frames, checked against the description's links."""
    ports: dict[str, Port] = {}
    for index, entry in enumerate(entries):
        if entry.link not in description.links:
            raise unknown("link", entry.link, description.links, key=str(index))
        offset = _pose(entry.xyz, entry.rpy)
        is_its_link = entry.name == entry.link and offset.isIdentity()
        taken = entry.name in description.links and not is_its_link
        if taken or entry.name in ports or entry.name in _RESERVED:
            problem = f"the name '{entry.name}' is taken; give this frame a name of its own"
            raise InputError(problem, key=f"{index}.name")
        latch = Mismatch(**entry.latch.model_dump()) if entry.latch else None
        ports[entry.name] = Port(entry.name, entry.link, offset, latch)
    return list(ports.values())


def first_state(body: BodySettings, robot: Robot) -> State:
    """The state at time zero. Joints that are not named start as near to zero as they can."""
    if body.orientation is not None:
        x, y, z, w = body.orientation.model_dump().values()
        rotation = pin.Quaternion(w, x, y, z).normalized().matrix()
    else:
        rotation = pin.rpy.rpyToMatrix(*(body.rpy or (0.0, 0.0, 0.0)))
    with located("joints"):
        joints = robot.joint_values(body.joints, robot.neutral().joints)
        for joint, value in zip(robot.description.moving_joints, joints, strict=True):
            if not joint.lower - 1e-9 <= value <= joint.upper + 1e-9:
                problem = f"{value:g} is outside its limits, {joint.lower:g} to {joint.upper:g}"
                raise InputError(f"{problem} (a bare number is SI)", key=joint.name)
    with located("joint_velocities"):
        rates = robot.joint_values(body.joint_velocities, np.zeros(len(joints)), rates=True)
    pose = pin.SE3(rotation, np.array(body.position))
    return State.of(pose, body.linear_velocity, body.angular_velocity, joints, rates)
