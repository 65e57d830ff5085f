"""Reads XML within the limits, and the numbers in its attributes."""

from __future__ import annotations

import math
import re
import xml.etree.ElementTree as ET
from typing import Any
from xml.parsers import expat

import numpy as np
import pinocchio as pin

from orbitarm import limits
from orbitarm.errors import InputError
from orbitarm.textfiles import spacing_hint

_ZERO = (0.0, 0.0, 0.0)


def check_xml(text: str) -> None:
    """Refuse text that is not well formed, is nested too deeply, or has entities that explode."""
    depth, size = 0, len(text)

    def enter(*_: Any) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.NESTING:
            raise InputError(f"is nested more than {limits.NESTING} levels deep")

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def declare(name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        nonlocal size
        if is_parameter or value is None or re.search(r"&(?!#|(lt|gt|amp|quot|apos);)", value):
            raise InputError(f"the entity '{name}' refers to a file or to other entities")
        size += len(value) * text.count(f"&{name};")
        if size > limits.FILE_BYTES:
            raise InputError(f"its entities expand to more than {limits.FILE_BYTES:,} characters")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = declare
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        hint = spacing_hint(text, error.lineno, tabs=False)
        raise InputError(f"is not well-formed XML: {error}{hint}") from None


def parse_robot(text: str) -> ET.Element:
    """The <robot> element of URDF text."""
    check_xml(text)
    try:
        robot = ET.fromstring(text)
    except ET.ParseError as error:  # Only a namespace can still be wrong.
        raise InputError(f"is not well-formed XML: {error}") from None
    if robot.tag.endswith("}robot"):  # A default namespace, which URDF readers ignore.
        namespace = robot.tag.removesuffix("robot")
        for element in robot.iter():
            element.tag = element.tag.removeprefix(namespace)
    if robot.tag != "robot":
        raise InputError(f"is not a URDF: its root element is <{robot.tag}>, not <robot>")
    return robot


def numbers(
    element: ET.Element | None,
    key: str,
    count: int,
    default: tuple[float, ...] | None = None,
    *,
    finite: bool = True,
) -> tuple[float, ...]:
    """The `count` numbers of an attribute, or the `default` if it or its element is absent."""
    text = None if element is None else element.get(key)
    if text is None and default is not None:
        return default
    try:
        values = tuple(map(float, (text or "").replace("\N{MINUS SIGN}", "-").split()))
    except ValueError:
        values = ()
    if len(values) != count or any(math.isnan(x) or (finite and math.isinf(x)) for x in values):
        amount = "a finite number" if count == 1 else f"{count} finite numbers"
        hint = "; write decimals with a point" if "," in (text or "") else ""
        raise InputError(f'{key}="{text or ""}" must be {amount}{hint}')
    if finite and max(map(abs, values)) > limits.MAGNITUDE:
        raise InputError(f'{key}="{text}" is too large')
    return values


def number(element: ET.Element | None, key: str, default: float = 0.0) -> float:
    """The one finite number of an attribute."""
    return numbers(element, key, 1, (default,))[0]


def origin(parent: ET.Element) -> pin.SE3:
    """The pose that an element's <origin> gives."""
    xyz, rpy = (numbers(parent.find("origin"), key, 3, _ZERO) for key in ("xyz", "rpy"))
    return pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(xyz))


def set_origin(parent: ET.Element, pose: pin.SE3) -> None:
    """Give an element the <origin> `pose`."""
    element = parent.find("origin")
    element = ET.SubElement(parent, "origin") if element is None else element
    for key, values in (("xyz", pose.translation), ("rpy", pin.rpy.matrixToRpy(pose.rotation))):
        element.set(key, " ".join(map(repr, values.tolist())))


def end(joint: ET.Element, tag: str) -> str:
    """The name of a joint's "parent" or "child" link."""
    element = joint.find(tag)
    return "" if element is None else element.get("link", "")
