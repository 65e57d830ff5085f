"""The collision shapes of a scene as coal has them, in the pairs that are to be measured."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.linalg import Array, norm
from orbitarm.model.description import Shape
from orbitarm.model.scene import Scene


class Solid(NamedTuple):
    """A collision shape, with its `link`, the scene's `member` and the `body` that carry it."""

    link: str
    member: str
    body: int
    geometry: coal.CollisionGeometry
    radius: float  # Of a sphere about the body's origin that holds it.


class SolidPairs:
    """One row for each two `solids` of some pairs of links, in the order of those pairs.

    `rows` has the two solids' indices, `sides` the solids, and `pair_of_row` their pair's index.
    `placed`, `data` and each row's `results` are as the latest call left them.
    """

    def __init__(self, scene: Scene, pairs: Iterable[tuple[str, str]]) -> None:
        self._model, self.data = scene.model, scene.model.createData()
        self.geometry = pin.GeometryModel()
        self.solids: list[Solid] = []
        of_link = self._add_solids(scene)
        self.rows: list[tuple[int, int]] = []
        self.pair_of_row: list[int] = []
        for index, (a, b) in enumerate(pairs):
            for row in ((i, j) for i in of_link[a] for j in of_link[b]):
                self.geometry.addCollisionPair(pin.CollisionPair(*row))
                self.rows.append(row)
                self.pair_of_row.append(index)
        self.sides = [(self.solids[i], self.solids[j]) for i, j in self.rows]
        self.placed = pin.GeometryData(self.geometry)
        self.results = list(self.placed.distanceResults)

    def place(self, q: Array) -> None:
        """Move the solids to the scene's `q`."""
        pin.updateGeometryPlacements(self._model, self.data, self.geometry, self.placed, q)

    def separation(self, row: int) -> coal.DistanceResult:
        """The signed distance of a row's solids where they are placed, with its witness points."""
        return pin.computeDistance(self.geometry, self.placed, row)

    def distances(self, q: Array) -> Array:
        """Place the solids, and give the signed distance of every row."""
        pin.computeDistances(self._model, self.data, self.geometry, self.placed, q)
        return np.array([result.min_distance for result in self.results])

    def _add_solids(self, scene: Scene) -> dict[str, list[int]]:
        of_link: dict[str, list[int]] = {}
        for owner, member in scene.members.items():
            for name, link in member.robot.description.links.items():
                index = scene.frames[member.prefix + name]
                frame = scene.model.frames[index]
                for shape in link.collisions:
                    solid, placement = solid_of(shape), frame.placement * shape.link_from_shape
                    label, body = str(len(self.solids)), frame.parentJoint
                    item = pin.GeometryObject(label, body, index, placement, solid)
                    of_link.setdefault(frame.name, []).append(self.geometry.addGeometryObject(item))
                    radius = norm(placement.act(solid.aabb_center)) + solid.aabb_radius
                    self.solids.append(Solid(frame.name, owner, body, solid, radius))
        return of_link


def solid_of(shape: Shape) -> coal.CollisionGeometry:
    """A shape as coal has it, with its bounds computed."""
    if shape.mesh is not None:
        solid = _mesh(shape.mesh, shape.size, shape.mesh.stat().st_mtime_ns)
    else:
        solid = getattr(coal, shape.kind.capitalize())(*shape.size)
    solid.computeLocalAABB()
    return solid


@cache
def _mesh(path: Path, scale: tuple[float, ...], _modified: int) -> coal.CollisionGeometry:
    try:
        return coal.MeshLoader().load(str(path), np.array(scale))
    except (ValueError, RuntimeError):
        raise InputError("cannot be read as a mesh", file=path) from None
