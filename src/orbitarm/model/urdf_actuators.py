"""Reads the thrusters and the wheels, which are <gpio> entries of <ros2_control> blocks."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.linalg import Array, norm
from orbitarm.model.actuators import Thruster, Wheel
from orbitarm.model.description import Description
from orbitarm.model.markup import numbers
from orbitarm.units import to_si

_KIND = "actuator"  # The <param> that marks an entry as ours.
_VECTORS = {"thruster": ("xyz", "direction"), "wheel": ("axis",)}
_AMOUNTS = {
    "thruster": {"thrust": "force", "minimum_pulse": "time", "specific_impulse": "time"},
    "wheel": {"torque_limit": "torque", "momentum_limit": "angular momentum"},
}


def actuator_entries(robot: ET.Element) -> list[ET.Element]:
    """The <gpio> entries that declare an actuator."""
    return robot.findall(f"ros2_control/gpio/param[@name='{_KIND}']/..")


def with_actuators(description: Description, robot: ET.Element) -> Description:
    """`description` with the actuators that its <robot> element declares."""
    found: dict[str, Thruster | Wheel] = {}
    for entry in actuator_entries(robot):
        if not (name := entry.get("name", "")):
            raise InputError("an actuator's <gpio> has no name")
        if name in found:
            raise InputError(f"two actuators are named '{name}'")
        with located(f"actuator '{name}'"):
            found[name] = _actuator(name, _parameters(entry), description)
    thrusters = tuple(each for each in found.values() if isinstance(each, Thruster))
    wheels = tuple(each for each in found.values() if isinstance(each, Wheel))
    return replace(description, thrusters=thrusters, wheels=wheels)


def _parameters(entry: ET.Element) -> dict[str, str]:
    given: dict[str, str] = {}
    for param in entry.findall("param"):
        if (key := param.get("name", "")) in given:
            raise InputError("is given twice", key=key)
        given[key] = (param.text or "").strip()
    if (kind := given[_KIND]) not in _AMOUNTS:
        raise unknown("kind of actuator", kind, _AMOUNTS)
    required = (*_VECTORS[kind], *_AMOUNTS[kind])
    for key in given:
        if key not in (_KIND, "link", *required):
            raise unknown("parameter", key, ("link", *required))
    for key in required:
        if key not in given:
            raise InputError("is required", key=key)
    return given


def _actuator(name: str, given: Mapping[str, str], description: Description) -> Thruster | Wheel:
    pose = _root_from_link(given.get("link", description.root), description)
    amounts = {}
    for key, measure in _AMOUNTS[given[_KIND]].items():
        with located(key):
            amounts[key] = to_si(given[key], measure)
            if amounts[key] <= 0:
                raise InputError(f"must be greater than 0, not '{given[key]}'")
    if given[_KIND] == "wheel":
        return Wheel(name, pose.rotation.dot(_unit(given, "axis")), **amounts)
    position = pose.act(_vector(given, "xyz"))
    return Thruster(name, position, pose.rotation.dot(_unit(given, "direction")), **amounts)


def _root_from_link(link: str, description: Description) -> pin.SE3:
    if link not in description.links:
        raise unknown("link", link, description.links)
    pose = pin.SE3.Identity()
    for joint in description.path_to(link):
        if joint.kind != "fixed":
            raise InputError(f"must be fixed to the base, but '{joint.name}' moves '{link}'")
        pose = pose * joint.parent_from_child
    return pose


def _vector(given: Mapping[str, str], key: str) -> Array:
    return np.array(numbers(ET.Element("param", {key: given[key]}), key, 3))


def _unit(given: Mapping[str, str], key: str) -> Array:
    vector = _vector(given, key)
    if not norm(vector):
        raise InputError(f"its {key} is zero")
    return vector / norm(vector)
