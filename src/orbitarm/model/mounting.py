"""Bolts arms that have descriptions of their own onto a spacecraft, as one URDF."""

from __future__ import annotations

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from typing import NamedTuple

import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.model.description import COMMAND_INTERFACES
from orbitarm.model.markup import end, parse_robot, set_origin
from orbitarm.model.repairs import Repairs
from orbitarm.model.urdf import Source, release
from orbitarm.model.urdf_actuators import actuator_entries

# Where an arm's names stand. Other tools' elements, such as <gazebo>, are not carried over.
_NAMES = {
    "link": "name",
    "joint": "name",
    "material": "name",
    "ros2_control": "name",
    "link/visual/material": "name",
    "joint/parent": "link",
    "joint/child": "link",
    "joint/mimic": "joint",
    "ros2_control/joint": "name",
    "ros2_control/gpio": "name",
}


class Mount(NamedTuple):
    """An arm whose names get `prefix`, and whose root is fixed to `link`, by default the root."""

    arm: Source
    prefix: str
    link: str | None
    link_from_arm: pin.SE3


def mounted(spacecraft: Source, mounts: Sequence[Mount]) -> Source:
    """The spacecraft with the arms on it. An arm can also stand on a link of an earlier one."""
    robot, repairs = parse_robot(spacecraft.text), Repairs()
    release(robot, repairs)
    _spell_out_interfaces(robot)
    root, remarks = _root(robot), [*spacecraft.remarks, *repairs.warnings()]
    for index, mount in enumerate(mounts):
        with located(str(index)):
            _bolt(robot, _prefixed(mount), mount.link or root, mount.link_from_arm)
        remarks += mount.arm.remarks
    text = ET.tostring(robot, encoding="unicode")
    return Source(text, spacecraft.packages, tuple(dict.fromkeys(remarks)))


def _prefixed(mount: Mount) -> ET.Element:
    """The arm with its new names, and with addresses that hold beside any spacecraft."""
    arm = parse_robot(mount.arm.text)
    release(arm, Repairs())  # The mount takes the world's place, which is no repair.
    _spell_out_interfaces(arm)
    for place, key in _NAMES.items():
        for element in arm.findall(place):
            if name := element.get(key):
                element.set(key, mount.prefix + name)
    for entry in actuator_entries(arm):
        if (link := entry.find("param[@name='link']")) is None:
            ET.SubElement(entry, "param", name="link").text = _root(arm)
        else:
            link.text = mount.prefix + (link.text or "").strip()
    for element in arm.findall("link//*[@filename]"):
        address = element.attrib["filename"]
        if path := mount.arm.packages.existing(address):
            element.set("filename", f"file://{path.absolute()}")
        elif "://" not in address:
            element.set("filename", f"file://{mount.arm.packages.resolve(address)}")
    return arm


def _bolt(robot: ET.Element, arm: ET.Element, link: str, link_from_arm: pin.SE3) -> None:
    if link not in (links := _names(robot, "link")):
        raise unknown("link", link, links, key="link")
    root = _root(arm)
    joint = ET.SubElement(arm, "joint", name=f"{root}_mounting", type="fixed")
    ET.SubElement(joint, "parent", link=link)
    ET.SubElement(joint, "child", link=root)
    set_origin(joint, link_from_arm)
    for tag in ("link", "joint"):
        if taken := sorted(set(_names(robot, tag)) & set(_names(arm, tag))):
            problem = f"the {tag} name '{taken[0]}' is taken; give this arm a prefix of its own"
            raise InputError(problem, key="prefix")
    colours = _names(robot, "material")
    robot.extend(
        element
        for element in arm
        if element.tag in _NAMES
        and not (element.tag == "material" and element.get("name") in colours)
    )


def _spell_out_interfaces(robot: ET.Element) -> None:
    """Write the block that a file without one implies, lest another's make its joints passive."""
    moving = [joint for joint in robot.findall("joint") if joint.get("type") != "fixed"]
    if moving and robot.find("ros2_control/joint") is None:
        block = ET.SubElement(robot, "ros2_control", name="implied", type="system")
        for joint in moving:
            entry = ET.SubElement(block, "joint", name=joint.get("name", ""))
            for interface in COMMAND_INTERFACES:
                ET.SubElement(entry, "command_interface", name=interface)


def _names(robot: ET.Element, tag: str) -> list[str]:
    return [element.get("name", "") for element in robot.findall(tag)]


def _root(robot: ET.Element) -> str:
    held = {end(joint, "child") for joint in robot.findall("joint")}
    return next(name for name in _names(robot, "link") if name not in held)
