"""Distances between the collision shapes of a scene, computed by coal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.pairs import PairFilter, in_final_approach
from orbitarm.model.scene import Scene
from orbitarm.model.solids import SolidPairs, solid_of
from orbitarm.model.speed_bounds import SpeedBounds

_TOUCHING = 1e-9  # m
_DOUBT = 1e-4  # m by which coal may err in a distance.


class Distances:
    """Measures the `pairs` of links that a filter checks."""

    def __init__(self, scene: Scene, pair_filter: PairFilter) -> None:
        self.pairs = pair_filter.checked
        self._scene, self._solids = scene, SolidPairs(scene, self.pairs)
        self._pair_of_row = np.array(self._solids.pair_of_row, np.intp)
        self._first_of_pair = self._pair_of_row.searchsorted(range(len(self.pairs)))
        row = {pair: index for index, pair in enumerate(self.pairs)}
        self._dockings = [
            (scene.frames[d.end_effector], scene.frames[d.grasp_frame], [row[p] for p in d.pairs])
            for d in pair_filter.dockings
        ]
        # No two solids are closer than their floor, at the q that was looked at last.
        self._q, self._floors = pin.neutral(scene.model), np.full(len(self._pair_of_row), -np.inf)

    def measure(self, q: Array) -> Array:
        """The distance of each of `pairs` at the scene's `q`, in m: 0 or less where they touch.

        It is infinite between a gripper and its fixture in the final approach.
        """
        if not self.pairs:
            return np.empty(0)
        self._q, self._floors = q.copy(), self._solids.distances(q)
        distances = np.minimum.reduceat(self._floors, self._first_of_pair)
        for rows in self._docking():
            distances[rows] = np.inf
        return distances

    def too_close(self, q: Array, margins: Array) -> tuple[str, str] | None:
        """The pair that falls furthest short of its margin at `q`, if any does.

        Along a motion this is several times as fast as `measure`: it leaves out the solids that
        have not moved far enough to matter since they were last measured.
        """
        self._floors -= self._bounds.travel(self._q, q)
        self._q, needed = q.copy(), np.maximum(margins, 0.0).take(self._pair_of_row) + _DOUBT
        due = (~(self._floors >= needed)).nonzero()[0].tolist()
        if not due:
            return None
        if 2 * len(due) < len(needed):
            self._solids.place(q)
            self._floors[due] = [self._solids.separation(row).min_distance for row in due]
            if (self._floors >= needed).all():
                return None
        spare = self.measure(q) - margins
        return None if spare.min() >= 0 else self.pairs[int(spare.argmin())]

    @cached_property
    def _bounds(self) -> SpeedBounds:
        return SpeedBounds(self._scene, self._solids.sides)

    def _docking(self) -> Iterator[list[int]]:
        """The rows of `pairs` of each gripper that was in its final approach when last measured."""
        model, data = self._scene.model, self._solids.data
        for gripper, fixture, rows in self._dockings:
            world_from_fixture = pin.updateFramePlacement(model, data, fixture)
            world_from_gripper = pin.updateFramePlacement(model, data, gripper)
            if in_final_approach(world_from_fixture.actInv(world_from_gripper)):
                yield rows

    def corners(self, q: Array, member: str) -> Array:
        """Points in the world, one in each row, whose convex hull holds a member at `q`."""
        self._solids.place(q)
        points = [q[self._scene.members[member].q][None, :3]]
        for index, solid in enumerate(self._solids.solids):
            if solid.member == member:
                box = solid.geometry.aabb_local
                local = np.stack(np.meshgrid(*zip(box.min_, box.max_, strict=True)), -1)
                pose = self._solids.placed.oMg[index]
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
