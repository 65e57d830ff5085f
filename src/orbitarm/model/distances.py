"""Distances between the collision shapes of a scene, computed by coal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

import coal
import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.linalg import Array, norm
from orbitarm.model.description import Shape
from orbitarm.model.pairs import PairFilter, in_final_approach
from orbitarm.model.scene import Scene

_TOUCHING = 1e-9  # m


class Distances:
    """Measures the `pairs` of links that a filter checks."""

    def __init__(self, scene: Scene, pair_filter: PairFilter) -> None:
        self.pairs = pair_filter.checked
        self._scene = scene
        self._data = scene.model.createData()
        self._geometry = pin.GeometryModel()
        self._shapes: dict[str, list[int]] = {}
        self._owners: list[str] = []
        for owner, member in scene.members.items():
            for name, link in member.robot.description.links.items():
                for shape in link.collisions:
                    self._add(owner, member.prefix + name, shape)
        self._first_of_pair = []
        for a, b in self.pairs:
            self._first_of_pair.append(len(self._geometry.collisionPairs))
            for first in self._shapes[a]:
                for second in self._shapes[b]:
                    self._geometry.addCollisionPair(pin.CollisionPair(first, second))
        self._placed = pin.GeometryData(self._geometry)
        self._results = list(self._placed.distanceResults)
        row = {pair: index for index, pair in enumerate(self.pairs)}
        self._dockings = [
            (scene.frames[d.end_effector], scene.frames[d.grasp_frame], [row[p] for p in d.pairs])
            for d in pair_filter.dockings
        ]

    def _add(self, owner: str, link: str, shape: Shape) -> None:
        index = self._scene.frames[link]
        frame = self._scene.model.frames[index]
        placement = frame.placement * shape.link_from_shape
        name = f"{link}#{len(self._owners)}"
        item = pin.GeometryObject(name, frame.parentJoint, index, placement, solid_of(shape))
        self._shapes.setdefault(link, []).append(self._geometry.addGeometryObject(item))
        self._owners.append(owner)

    def measure(self, q: Array) -> Array:
        """The distance of each of `pairs` at the scene's `q`, in m: 0 or less where they touch.

        It is infinite between a gripper and its fixture in the final approach.
        """
        if not self.pairs:
            return np.empty(0)
        distances = np.minimum.reduceat(self._each(q), self._first_of_pair)
        for rows in self._docking():
            distances[rows] = np.inf
        return distances

    def _each(self, q: Array) -> Array:
        """The distance of every pair of shapes."""
        pin.computeDistances(self._scene.model, self._data, self._geometry, self._placed, q)
        return np.array([result.min_distance for result in self._results])

    def _docking(self) -> Iterator[list[int]]:
        """The rows of `pairs` of each gripper that was in its final approach when last measured."""
        model, data = self._scene.model, self._data
        for gripper, fixture, rows in self._dockings:
            world_from_fixture = pin.updateFramePlacement(model, data, fixture)
            world_from_gripper = pin.updateFramePlacement(model, data, gripper)
            if in_final_approach(world_from_fixture.actInv(world_from_gripper)):
                yield rows

    def corners(self, q: Array, member: str) -> Array:
        """Points in the world, one in each row, whose convex hull holds a member at `q`."""
        pin.updateGeometryPlacements(self._scene.model, self._data, self._geometry, self._placed, q)
        points = [q[self._scene.members[member].q][None, :3]]
        for index, owner in enumerate(self._owners):
            if owner == member:
                box = self._geometry.geometryObjects[index].geometry.aabb_local
                local = np.stack(np.meshgrid(*zip(box.min_, box.max_, strict=True)), -1)
                pose = self._placed.oMg[index]
                points.append(local.reshape(8, 3) @ pose.rotation.T + pose.translation)
        return np.vstack(points)

    def radius(self, q: Array, member: str, centre: Array) -> float:
        """The radius of a sphere about `centre` that holds a member at `q`."""
        return max(norm(point - centre) for point in self.corners(q, member))


def filter_pairs(scene: Scene, q: Array, ignore: Iterable[Sequence[str]] = ()) -> PairFilter:
    """The scene's filter, which also exempts a robot's own pairs that overlap at the start, `q`."""
    pair_filter = PairFilter(scene, ignore)
    data = scene.model.createData()
    pin.framesForwardKinematics(scene.model, data, q)
    overlapping = set()
    for member in scene.members.values():
        placed = [
            (link, solid_of(shape), data.oMf[scene.frames[link]] * shape.link_from_shape)
            for name, entry in member.robot.description.links.items()
            for link in [member.prefix + name]
            for shape in entry.collisions
        ]
        # Only shapes whose bounding spheres meet are worth measuring.
        centres = np.reshape([pose.act(solid.aabb_center) for _, solid, pose in placed], (-1, 3))
        radii = np.array([solid.aabb_radius for _, solid, _ in placed])
        gaps = np.linalg.norm(centres[:, None] - centres, axis=2) - radii[:, None] - radii
        for i, j in np.argwhere(np.triu(gaps <= _TOUCHING, 1)):
            if _distance(*placed[i][1:], *placed[j][1:]) <= _TOUCHING:
                overlapping.add((placed[i][0], placed[j][0]))
    pair_filter.excuse(overlapping)
    return pair_filter


def _distance(
    a: coal.CollisionGeometry, at: pin.SE3, b: coal.CollisionGeometry, bt: pin.SE3
) -> float:
    first, second = (coal.Transform3s(pose.rotation, pose.translation) for pose in (at, bt))
    return coal.distance(a, first, b, second, coal.DistanceRequest(), coal.DistanceResult())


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
