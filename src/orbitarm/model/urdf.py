"""Reads a URDF into a `Description`, repairing what can be repaired and saying so.

Pinocchio's own parser is not used, because it refuses files that people rely on (a revolute joint
without limits), accepts ones that cannot be simulated, and does not name the culprit.
"""

from __future__ import annotations

import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from orbitarm import limits
from orbitarm.errors import InputError, located, unknown
from orbitarm.model.description import Description, Joint, Link
from orbitarm.model.expand import expand
from orbitarm.model.inertias import mend_point_masses
from orbitarm.model.markup import end, number, parse_robot
from orbitarm.model.packages import Packages
from orbitarm.model.repairs import Repairs
from orbitarm.model.stand_ins import fitted_capsule
from orbitarm.model.urdf_actuators import with_actuators
from orbitarm.model.urdf_joints import JointReader
from orbitarm.model.urdf_links import LinkReader

_WORLD = "world"


class Source(NamedTuple):
    """A file's URDF text, where its addresses lead, and what xacro had to say."""

    text: str
    packages: Packages
    remarks: tuple[str, ...] = ()


def read_source(
    path: Path,
    arguments: Mapping[str, str] | None = None,
    packages: Mapping[str, Path] | None = None,
) -> Source:
    """Expand a URDF or xacro file. `arguments` go to xacro; `packages` gives packages' folders."""
    if not path.is_file():
        raise InputError("no such file", file=path)
    finder = Packages(path.resolve().parent, packages or {})
    with located(file=path):
        text, remarks = expand(path, arguments or {}, finder)
    return Source(text, finder, remarks)


def parse_description(
    text: str, packages: Packages | None = None, remarks: Sequence[str] = ()
) -> Description:
    """Read URDF text. `remarks` go before its own warnings."""
    robot, repairs = parse_robot(text), Repairs()
    if len(robot.findall("link")) > limits.LINKS:
        raise InputError(f"has more than {limits.LINKS:,} links")
    release(robot, repairs)
    link_reader = LinkReader(robot, packages or Packages(Path.cwd()), repairs)
    links = {name: link_reader.read(element) for name, element in _named(robot, "link").items()}
    joints = JointReader(robot, _named(robot, "joint"), repairs).read()
    if sum(joint.kind != "fixed" for joint in joints) > limits.MOVING_JOINTS:
        raise InputError(f"has more than {limits.MOVING_JOINTS} moving joints")
    root, ordered = _order_tree(links, joints)
    ET.indent(robot)
    urdf = ET.tostring(robot, encoding="unicode")
    description = Description(robot.get("name", "robot"), root, links, ordered, urdf, ())
    description = with_actuators(description, robot)

    links = {**links, **mend_point_masses(description, repairs)}
    for name in link_reader.lost_collisions:
        capsule = fitted_capsule(description, links[name])
        links[name] = replace(links[name], collisions=(*links[name].collisions, capsule))
    return replace(description, links=links, warnings=(*remarks, *repairs.warnings()))


def release(robot: ET.Element, repairs: Repairs) -> None:
    """Free a robot from the link that stands for the world: here the base always floats.

    That is a link named `world`, or a massless root that holds the rest by a floating joint.
    """
    links, joints = _named(robot, "link"), robot.findall("joint")
    held = {end(joint, "child") for joint in joints}
    floating = (end(joint, "parent") for joint in joints if joint.get("type") == "floating")
    for name in dict.fromkeys((_WORLD, *floating)):
        link = links.get(name)
        anchors = [joint for joint in joints if end(joint, "parent") == name]
        bare = name not in held and (link is None or not number(link.find("*/mass"), "value"))
        if bare and [anchor.get("type") for anchor in anchors] in (["fixed"], ["floating"]):
            repairs.note("links that stand for the world are dropped, and the base floats", name)
            robot[:] = [element for element in robot if element not in (link, anchors[0])]
        elif name == _WORLD and link is not None:
            repairs.note("a link named 'world' is part of the robot, and is renamed", "world_link")
            link.set("name", "world_link")
            for reference in robot.findall(f"joint/*[@link='{_WORLD}']"):
                reference.set("link", "world_link")


def _named(robot: ET.Element, tag: str) -> dict[str, ET.Element]:
    elements = robot.findall(tag)
    names = [element.get("name", "") for element in elements]
    if "" in names:
        raise InputError(f"a <{tag}> has no name")
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {tag}s are named '{name}'")
    return dict(zip(names, elements, strict=True))


def _order_tree(links: dict[str, Link], joints: list[Joint]) -> tuple[str, tuple[Joint, ...]]:
    """The root link, and the joints depth first with siblings in the file's order."""
    children: dict[str, list[Joint]] = {name: [] for name in links}
    held: set[str] = set()
    for joint in joints:
        for link in (joint.parent, joint.child):
            if link not in links:
                raise unknown("link", link, links, key=f"joint '{joint.name}'")
        if joint.child in held:
            raise InputError(f"the link '{joint.child}' has two parents; a URDF must be a tree")
        held.add(joint.child)
        children[joint.parent].append(joint)
    roots = [name for name in links if name not in held]
    if len(roots) != 1:
        raise InputError(f"a URDF needs one root link, but has: {', '.join(roots) or 'none'}")
    ordered, pending = [], children[roots[0]][::-1]
    while pending:
        ordered.append(pending.pop())
        pending.extend(reversed(children[ordered[-1].child]))
    if len(ordered) != len(joints):
        looped = sorted({j.name for j in joints} - {j.name for j in ordered})
        raise InputError(f"these joints form a loop: {', '.join(looped)}")
    return roots[0], tuple(ordered)
