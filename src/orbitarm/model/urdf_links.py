"""Reads a URDF's links: their inertias and their shapes."""

from __future__ import annotations

import re
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.model.description import Link, Shape
from orbitarm.model.inertias import mend_moments
from orbitarm.model.markup import number, numbers, origin
from orbitarm.model.packages import Packages
from orbitarm.model.repairs import Repairs

_SHAPE_SIZES = {
    "box": {"size": 3},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
    "sphere": {"radius": 1},
}
_LOST = {
    "visual": "visual meshes that cannot be found are left out",
    "collision": "collision meshes that cannot be found are replaced by a capsule for each link",
}


class LinkReader:
    """Reads the links of `robot`. `lost_collisions` gathers those that miss a collision mesh."""

    def __init__(self, robot: ET.Element, packages: Packages, repairs: Repairs) -> None:
        self.lost_collisions: dict[str, None] = {}
        self._packages, self._repairs = packages, repairs
        self._colours = {
            material.get("name"): numbers(colour, "rgba", 4)
            for material in robot.findall("link/visual/material") + robot.findall("material")
            if (colour := material.find("color")) is not None
        }

    def read(self, element: ET.Element) -> Link:
        """One <link>."""
        name = element.get("name", "")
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
        mass = number(inertial.find("mass"), "value")
        tensor = inertial.find("inertia")
        xx, xy, xz, yy, yz, zz = (
            number(tensor, key) for key in ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
        )
        matrix = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        matrix = mend_moments(link, mass, matrix, self._repairs)
        return origin(inertial).act(pin.Inertia(mass, np.zeros(3), matrix))

    def _shape(self, link: str, element: ET.Element) -> Shape | None:
        geometry = element.find("geometry/*")
        if geometry is None:
            raise InputError(f"a <{element.tag}> has no geometry")
        material = element.find("material")
        rgba = None
        if material is not None:
            named = self._colours.get(material.get("name"))
            rgba = numbers(material.find("color"), "rgba", 4, named or ()) or None
        if geometry.tag == "mesh":
            return self._mesh(link, element, geometry, rgba)
        if geometry.tag not in _SHAPE_SIZES:
            raise unknown("shape", geometry.tag, [*_SHAPE_SIZES, "mesh"])
        counts = _SHAPE_SIZES[geometry.tag]
        size = tuple(x for key, count in counts.items() for x in numbers(geometry, key, count))
        if min(size) < 0:
            raise InputError(f"a <{geometry.tag}> has a negative size")
        kind: Any = geometry.tag
        return Shape(kind, size, origin(element), rgba)

    def _mesh(
        self, link: str, element: ET.Element, mesh: ET.Element, rgba: tuple[float, ...] | None
    ) -> Shape | None:
        address = mesh.get("filename", "")
        path = self._packages.existing(address)
        if path is None:
            self._repairs.note(_LOST[element.tag], link)
            if element.tag == "collision":
                self.lost_collisions[link] = None
            return None
        unit = _unit(path)
        scale = tuple(unit * factor for factor in numbers(mesh, "scale", 3, (1.0, 1.0, 1.0)))
        return Shape("mesh", scale, origin(element), rgba, path, address)


def _unit(mesh: Path) -> float:
    """The metres in a mesh's unit. COLLADA declares one, which RViz applies and coal does not."""
    if mesh.suffix.lower() != ".dae":
        return 1.0
    with mesh.open("rb") as file:
        declared = re.search(rb"<unit\s[^>]*?meter=[\"']([^\"']*)", file.read(65536))
    unit = ET.Element("unit", {"meter": declared[1].decode("latin-1")} if declared else {})
    with located(file=mesh):
        return number(unit, "meter", 1.0)
