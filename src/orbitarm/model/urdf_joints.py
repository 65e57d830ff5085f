"""Reads a URDF's joints, and what its <ros2_control> blocks say of them."""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET
from dataclasses import replace
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.model.description import COMMAND_INTERFACES, Joint
from orbitarm.model.markup import end, number, numbers, origin, set_origin
from orbitarm.model.repairs import Repairs

_KINDS: dict[str, Any] = {
    "revolute": "revolute",
    "continuous": "revolute",
    "prismatic": "prismatic",
    "fixed": "fixed",
}


class JointReader:
    """Reads the joints of `robot`, which are the `elements` by name."""

    def __init__(
        self, robot: ET.Element, elements: dict[str, ET.Element], repairs: Repairs
    ) -> None:
        self._elements, self._repairs = elements, repairs
        self._controlled = {
            joint.get("name"): [item.get("name") for item in joint.findall("command_interface")]
            for joint in robot.findall("ros2_control/joint")
        }
        for plugin in robot.findall("ros2_control/hardware/plugin"):
            if not (driver := (plugin.text or "").strip()).startswith("mock_components/"):
                repairs.note("<ros2_control> drivers are never loaded; the plant replaces", driver)

    def read(self) -> list[Joint]:
        """Every joint. A mimic joint becomes a fixed one, in its element too."""
        joints = {}
        for name, element in self._elements.items():
            with located(f"joint '{name}'"):
                joints[name] = self._joint(name, element)
        positions = {}
        for name, joint in joints.items():
            if joint.kind != "fixed" and self._elements[name].find("mimic") is not None:
                with located(f"joint '{name}'"):
                    positions[name] = self._rest_position(name, joints)
        joints.update({name: self._locked(joints[name], x) for name, x in positions.items()})
        return list(joints.values())

    def _joint(self, name: str, element: ET.Element) -> Joint:
        declared = element.get("type", "")
        if declared in ("floating", "planar"):
            raise InputError(f"a {declared} joint inside a robot must be split into single joints")
        if declared not in _KINDS:
            raise unknown("joint type", declared, _KINDS)
        kind = _KINDS[declared]
        axis = np.array(numbers(element.find("axis"), "xyz", 3, (1.0, 0.0, 0.0)))
        length = np.linalg.norm(axis)
        if kind != "fixed" and not length:
            raise InputError("its axis is zero")
        damping, friction = (number(element.find("dynamics"), k) for k in ("damping", "friction"))
        if min(damping, friction) < 0:
            raise InputError("its damping or friction is negative")
        moves = kind != "fixed" and element.find("mimic") is None
        lower, upper, velocity, effort = self._limits(name, element) if moves else (0.0,) * 4
        return Joint(
            name=name,
            kind=kind,
            parent=end(element, "parent"),
            child=end(element, "child"),
            parent_from_child=origin(element),
            axis=axis / (length or 1.0),
            lower=lower,
            upper=upper,
            velocity=velocity,
            effort=effort,
            damping=damping,
            friction=friction,
            interfaces=self._interfaces(name) if moves else (),
        )

    def _limits(self, name: str, joint: ET.Element) -> tuple[float, ...]:
        lower, upper, velocity, effort = (
            numbers(joint.find("limit"), key, 1, (0.0,), finite=False)[0]
            for key in ("lower", "upper", "velocity", "effort")
        )
        if joint.get("type") == "continuous":
            lower, upper = -math.inf, math.inf
        elif lower == upper == 0:
            self._repairs.note("joints without a range move without stops", name)
            lower, upper = -math.inf, math.inf
        if lower > upper or lower == math.inf or upper == -math.inf:
            raise InputError("its lower limit is above its upper limit")
        if min(velocity, effort) <= 0:
            repair = "effort and speed limits that are missing or zero count as unlimited"
            self._repairs.note(repair, name)
        return lower, upper, *(x if x > 0 else math.inf for x in (velocity, effort))

    def _interfaces(self, joint: str) -> tuple[str, ...]:
        if not self._controlled:
            return COMMAND_INTERFACES
        listed = self._controlled.get(joint)
        if not listed:
            self._repairs.note("joints that no <ros2_control> block commands are passive", joint)
            return ()
        return tuple(i for i in COMMAND_INTERFACES if i in ("effort", *listed))

    def _rest_position(self, name: str, joints: dict[str, Joint]) -> float:
        """Where a joint is when the one that it mimics, at whatever remove, is nearest to zero."""
        factor, offset, visited = 1.0, 0.0, {name}
        while (mimic := self._elements[name].find("mimic")) is not None:
            offset += factor * number(mimic, "offset")
            factor *= number(mimic, "multiplier", 1.0)
            name = mimic.get("joint", "")
            if name not in joints:
                raise unknown("joint to mimic", name, joints)
            if name in visited:
                raise InputError("it mimics itself")
            visited.add(name)
        return offset + factor * min(max(0.0, joints[name].lower), joints[name].upper)

    def _locked(self, joint: Joint, position: float) -> Joint:
        repair = "mimic joints are locked, as for a leader at zero or its nearest limit"
        self._repairs.note(repair, joint.name)
        twist = np.zeros(6)
        twist[slice(3) if joint.kind == "prismatic" else slice(3, 6)] = position * joint.axis
        pose = joint.parent_from_child * pin.exp6(twist)
        element = self._elements[joint.name]
        element.set("type", "fixed")
        element[:] = [child for child in element if child.tag != "mimic"]
        set_origin(element, pose)
        return replace(joint, kind="fixed", parent_from_child=origin(element))
