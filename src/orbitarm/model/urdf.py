"""Reads a URDF into a `Description`, repairing what can be repaired and saying so.

Pinocchio's own parser is not used, because it refuses files that people rely on (a revolute joint
without limits), accepts ones that cannot be simulated, and does not name the culprit.
"""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.model.description import COMMAND_INTERFACES, Description, Joint, Link, Shape
from orbitarm.model.expand import expand
from orbitarm.model.packages import Packages

_JOINT_KINDS: dict[str, Any] = {
    "revolute": "revolute",
    "continuous": "revolute",
    "prismatic": "prismatic",
    "fixed": "fixed",
}
_SHAPE_SIZES = {
    "box": {"size": 3},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
    "sphere": {"radius": 1},
}


def load_description(
    path: Path,
    arguments: Mapping[str, str] | None = None,
    packages: Mapping[str, Path] | None = None,
) -> Description:
    """Read a URDF or xacro file. `arguments` go to xacro; `packages` gives packages' folders."""
    finder = Packages(path.resolve().parent, packages or {})
    if not path.is_file():
        raise InputError("no such file", file=path)
    with located(file=path):
        return parse_description(expand(path, arguments or {}, finder), finder)


def parse_description(text: str, packages: Packages | None = None) -> Description:
    """Read URDF text."""
    try:
        robot = ET.fromstring(text)
    except ET.ParseError as error:
        raise InputError(f"is not well-formed XML: {error}") from None
    if robot.tag.endswith("}robot"):  # A default namespace, which URDF readers ignore.
        namespace = robot.tag.removesuffix("robot")
        for element in robot.iter():
            element.tag = element.tag.removeprefix(namespace)
    if robot.tag != "robot":
        raise InputError(f"is not a URDF: its root element is <{robot.tag}>, not <robot>")
    return _Reader(robot, packages or Packages(Path.cwd())).read()


class _Reader:
    def __init__(self, robot: ET.Element, packages: Packages) -> None:
        self._robot = robot
        self._packages = packages
        self._notes: dict[str, list[str]] = {}
        self._colours = {
            material.get("name"): _numbers(colour, "rgba", 4)
            for material in robot.findall("link/visual/material") + robot.findall("material")
            if (colour := material.find("color")) is not None
        }
        self._controlled = {
            joint.get("name"): [item.get("name") for item in joint.findall("command_interface")]
            for joint in robot.findall("ros2_control/joint")
        }

    def read(self) -> Description:
        self._drop_world()
        links = {name: self._link(name, element) for name, element in self._named("link").items()}
        joints = [self._joint(name, element) for name, element in self._named("joint").items()]
        root, ordered = _order_tree(links, joints)
        ET.indent(self._robot)
        return Description(
            name=self._robot.get("name", "robot"),
            root=root,
            links=links,
            joints=ordered,
            urdf=ET.tostring(self._robot, encoding="unicode"),
            warnings=tuple(f"{note}: {', '.join(names)}" for note, names in self._notes.items()),
        )

    def _note(self, repair: str, name: str) -> None:
        names = self._notes.setdefault(repair, [])
        if name not in names:
            names.append(name)

    def _named(self, tag: str) -> dict[str, ET.Element]:
        elements = self._robot.findall(tag)
        names = [element.get("name", "") for element in elements]
        if "" in names:
            raise InputError(f"a <{tag}> has no name")
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{count} {tag}s are named '{name}'")
        return dict(zip(names, elements, strict=True))

    def _drop_world(self) -> None:
        """Remove a `world` link that only anchors the robot: here the base always floats."""
        world = self._named("link").get("world")
        if world is None:
            return
        anchors = [j for j in self._robot.findall("joint") if _end(j, "parent") == "world"]
        if [anchor.get("type") for anchor in anchors] not in (["fixed"], ["floating"]):
            raise InputError("the link 'world' must hold the base by one fixed or floating joint")
        self._robot.remove(world)
        self._robot.remove(anchors[0])

    def _link(self, name: str, element: ET.Element) -> Link:
        with located(f"link '{name}'"):
            inertia = self._inertia(name, element.find("inertial"))
            visuals, collisions = (
                tuple(filter(None, (self._shape(name, item) for item in element.findall(tag))))
                for tag in ("visual", "collision")
            )
        return Link(name, inertia, visuals, collisions)

    def _inertia(self, link: str, inertial: ET.Element | None) -> pin.Inertia:
        if inertial is None:
            return pin.Inertia.Zero()
        (mass,) = _numbers(inertial.find("mass"), "value", 1, (0.0,))
        tensor = inertial.find("inertia")
        xx, xy, xz, yy, yz, zz = (
            _numbers(tensor, key, 1, (0.0,))[0]
            for key in ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
        )
        matrix = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        least, middle, greatest = np.linalg.eigvalsh(matrix)
        if mass < 0 or least < -1e-9 * abs(greatest):
            raise InputError("its mass or a principal moment of inertia is negative")
        if least + middle < greatest * (1 - 1e-6):
            self._note("inertias that break the triangle inequality are used as given", link)
        return _origin(inertial).act(pin.Inertia(mass, np.zeros(3), matrix))

    def _shape(self, link: str, element: ET.Element) -> Shape | None:
        geometry = element.find("geometry/*")
        if geometry is None:
            raise InputError(f"a <{element.tag}> has no geometry")
        material = element.find("material")
        rgba = None
        if material is not None:
            named = self._colours.get(material.get("name"))
            rgba = _numbers(material.find("color"), "rgba", 4, named or ()) or None
        if geometry.tag == "mesh":
            mesh = self._mesh(geometry.get("filename", ""))
            if mesh is None:
                self._note(f"{element.tag} meshes that cannot be found are left out", link)
                return None
            scale = _numbers(geometry, "scale", 3, (1.0, 1.0, 1.0))
            return Shape("mesh", scale, _origin(element), rgba, mesh)
        if geometry.tag not in _SHAPE_SIZES:
            raise unknown("shape", geometry.tag, [*_SHAPE_SIZES, "mesh"])
        counts = _SHAPE_SIZES[geometry.tag]
        size = tuple(x for key, count in counts.items() for x in _numbers(geometry, key, count))
        if min(size) < 0:
            raise InputError(f"a <{geometry.tag}> has a negative size")
        kind: Any = geometry.tag
        return Shape(kind, size, _origin(element), rgba)

    def _mesh(self, address: str) -> Path | None:
        try:
            path = self._packages.resolve(address)
        except InputError:
            return None
        return path if path.is_file() else None

    def _joint(self, name: str, element: ET.Element) -> Joint:
        with located(f"joint '{name}'"):
            declared = element.get("type", "")
            if declared not in _JOINT_KINDS:
                raise unknown("joint type", declared, _JOINT_KINDS)
            kind = _JOINT_KINDS[declared]
            if kind != "fixed" and element.find("mimic") is not None:
                self._note("mimic joints are locked at zero", name)
                kind = "fixed"
                element.set("type", kind)
            axis = np.array(_numbers(element.find("axis"), "xyz", 3, (1.0, 0.0, 0.0)))
            if kind != "fixed" and not axis.any():
                raise InputError("its axis is zero")
            damping, friction = (
                _numbers(element.find("dynamics"), key, 1, (0.0,))[0]
                for key in ("damping", "friction")
            )
            if min(damping, friction) < 0:
                raise InputError("its damping or friction is negative")
            lower, upper, velocity, effort = self._limits(name, element)
            return Joint(
                name=name,
                kind=kind,
                parent=_end(element, "parent"),
                child=_end(element, "child"),
                parent_from_child=_origin(element),
                axis=axis / (np.linalg.norm(axis) or 1.0),
                lower=lower,
                upper=upper,
                velocity=velocity,
                effort=effort,
                damping=damping,
                friction=friction,
                interfaces=self._interfaces(name) if kind != "fixed" else (),
            )

    def _limits(self, name: str, joint: ET.Element) -> tuple[float, float, float, float]:
        lower, upper, velocity, effort = (
            _numbers(joint.find("limit"), key, 1, (0.0,), finite=False)[0]
            for key in ("lower", "upper", "velocity", "effort")
        )
        if joint.get("type") == "fixed":
            return 0.0, 0.0, 0.0, 0.0
        if joint.get("type") == "continuous":
            lower, upper = -math.inf, math.inf
        elif lower == upper == 0:
            self._note("joints without a range move without stops", name)
            lower, upper = -math.inf, math.inf
        if lower > upper:
            raise InputError("its lower limit is above its upper limit")
        if min(velocity, effort) <= 0:
            self._note("effort and speed limits that are missing or zero count as unlimited", name)
        return lower, upper, *(x if x > 0 else math.inf for x in (velocity, effort))  # type: ignore[return-value]

    def _interfaces(self, joint: str) -> tuple[str, ...]:
        if not self._controlled:
            return COMMAND_INTERFACES
        listed = self._controlled.get(joint)
        if not listed:
            self._note("joints that no <ros2_control> block commands are passive", joint)
            return ()
        return tuple(i for i in COMMAND_INTERFACES if i in ("effort", *listed))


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


def _end(joint: ET.Element, tag: str) -> str:
    element = joint.find(tag)
    return "" if element is None else element.get("link", "")


def _origin(parent: ET.Element) -> pin.SE3:
    xyz, rpy = (_numbers(parent.find("origin"), key, 3, (0.0, 0.0, 0.0)) for key in ("xyz", "rpy"))
    return pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(xyz))


def _numbers(
    element: ET.Element | None,
    key: str,
    count: int,
    default: tuple[float, ...] | None = None,
    *,
    finite: bool = True,
) -> tuple[float, ...]:
    text = None if element is None else element.get(key)
    if text is None and default is not None:
        return default
    try:
        values = tuple(float(word) for word in (text or "").split())
    except ValueError:
        values = ()
    if len(values) != count or any(math.isnan(x) or (finite and math.isinf(x)) for x in values):
        amount = "a finite number" if count == 1 else f"{count} finite numbers"
        hint = "; write decimals with a point" if "," in (text or "") else ""
        raise InputError(f'{key}="{text or ""}" must be {amount}{hint}')
    return values
