"""The points at which two shapes are kept apart, and how their distances change."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.model.distances import Distances
from orbitarm.model.pairs import PairFilter
from orbitarm.model.scene import SERVICER, Scene

_TILT = 0.15  # rad. Two shapes that are this near to parallel get a second control point.
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(9, 3)  # Takes a ⊗ b to their product.

_Witness = tuple[Array, Array, float]


class Points(NamedTuple):
    """Control points, one in each row, with the indices of their pairs of `shapes`.

    A point lies on one of the two shapes, in the world, and has a distance from the other. Its
    normal is the direction in which the pair's first shape must move to escape.
    """

    shapes: list[int]
    positions: Array
    normals: Array
    distances: Array


class ControlPoints(Distances):
    """Measures every pair of shapes on its own. `links` names the two links of each."""

    def __init__(self, scene: Scene, pair_filter: PairFilter) -> None:
        super().__init__(scene, pair_filter)
        solids = self._solids.solids
        self.links = [self.pairs[index] for index in self._pair_of_row]
        self._shapes = [solid.geometry for solid in solids]
        # A sphere's closest point never jumps, which a radius of 0 stands for.
        self._radii = [0.0 if isinstance(s, coal.Sphere) else s.aabb_radius for s in self._shapes]
        self._poses = list(self._solids.placed.oMg)
        self._measured = pin.neutral(scene.model)
        self._request, self._probe = coal.DistanceRequest(), coal.Sphere(1e-6)

    def between_shapes(self, q: Array) -> Array:
        """The distance of each pair of shapes at the scene's `q`. `of` then refers to this `q`."""
        self._measured, distances = q, self._solids.distances(q)
        for rows in self._docking():
            exempt = np.zeros(len(self.pairs), bool)
            exempt[rows] = True
            distances[exempt[self._pair_of_row]] = np.inf
        return distances

    def of(self, shapes: Sequence[int], doubled: Iterable[int] = ()) -> Points:
        """The closest points of these pairs, then the points to which the `doubled` could jump.

        Along a flat or straight side the closest point jumps from end to end as the shapes pass
        through parallel. With both ends guarded the constraints stay the same through the jump
        (Wang 2015, Table 4.1). Shapes without such sides get one point, and exactly parallel ones,
        whose closest point may lie anywhere between the ends, three.
        """
        shapes = list(shapes)
        found = [_witness(self._solids.results[index]) for index in shapes]
        for index in doubled:
            for far in self._far_ends(index, *found[shapes.index(index)]):
                shapes.append(index)
                found.append(far)
        positions, normals, distances = map(np.array, zip(*found, strict=True))
        return Points(shapes, positions, normals, distances)

    def movers(self, held: Mapping[str, str]) -> Array:
        """For each pair, 1 or -1 for the freedoms that move only its first or its second shape.

        `held` maps targets to the end effectors that carry them.
        """
        model = self._scene.model
        moved = np.zeros((model.njoints, model.nv))
        for index in range(1, model.njoints):
            joint = model.joints[index]
            moved[index] = moved[model.parents[index]]
            moved[index, joint.idx_v : joint.idx_v + joint.nv] = 1.0
        carriers = [
            model.frames[self._scene.frames[held[owner]]].parentJoint if owner in held else body
            for _, owner, body, _, _ in self._solids.solids
        ]
        first, second = np.array(self._solids.rows, int).reshape(-1, 2).T
        return moved[carriers][first] - moved[carriers][second]

    def gradients(self, points: Points, movers: Array) -> Array:
        """The rows that give the rates of the points' distances from the scene's v."""
        products = points.positions[:, :, None] * points.normals[:, None]
        lines = np.concatenate((points.normals, products.reshape(-1, 9).dot(_CROSS)), 1)
        jacobian = pin.computeJointJacobians(self._scene.model, self._solids.data, self._measured)
        return movers.take(points.shapes, 0) * lines.dot(jacobian)

    def gaps_by_design(self, home: Array) -> Array:
        """The gap of each pair that has to come close, and infinity for the others.

        Those are the servicer's own at the joints `home`, and a gripper and a target in a grasp.
        """
        scene, model = self._scene, self._scene.model
        q = pin.neutral(model)
        q[scene.members[SERVICER].q][7:] = home
        owners = np.array([second.member for _, second in self._solids.sides], str)
        carriers = np.array([first.body for first, _ in self._solids.sides], int)
        gaps = np.where(owners == SERVICER, self._solids.distances(q), np.inf)
        data = model.createData()
        pin.framesForwardKinematics(model, data, q)
        for target, fixture in scene.grasp_frames():
            for port in scene.servicer.ports:
                gripper, grasp = scene.frames[port], scene.frames[f"{target}/{fixture}"]
                docked, pose = q.copy(), data.oMf[gripper] * data.oMf[grasp].inverse()
                docked[scene.members[target].q][:7] = pin.SE3ToXYZQUAT(pose)
                each = self._solids.distances(docked)
                own = (owners == target) & (carriers == model.frames[gripper].parentJoint)
                gaps = np.where(own & (each > 1e-6), np.minimum(gaps, each), gaps)
        return np.maximum(gaps, 0.0)

    def _far_ends(self, index: int, origin: Array, away: Array, gap: float) -> Iterator[_Witness]:
        """Tilt the smaller shape both ways about the closest point, and see where that goes."""
        small, large = self._solids.rows[index]
        if gap <= 0 or not (self._radii[small] and self._radii[large]):
            return
        sign = 1.0
        if self._radii[small] > self._radii[large]:
            small, large = large, small
            origin, away, sign = origin - gap * away, -away, -1.0
        solid, other, radius = self._shapes[small], self._shapes[large], self._radii[small]
        pose, fixed = self._poses[small], _transform(self._poses[large])
        axis = cross(away, pose.act(solid.aabb_center) - origin)
        if norm(axis) < 1e-6 * radius:  # The centre is right above, so take the longest side.
            box = solid.aabb_local
            axis = max(pin.skew(away).dot(pose.rotation * (box.max_ - box.min_)).T, key=norm)
        lifted = origin + 2 * math.sin(_TILT) * radius * away
        turn = pin.exp3(_TILT / (norm(axis) + 1e-12) * axis)
        for rotation in (turn, turn.T):
            tilt = pin.SE3(rotation, lifted - rotation.dot(origin))
            result = self._between(solid, _transform(tilt * pose), other, fixed)
            far = tilt.actInv(result.getNearestPoint1())
            if norm(far - origin) > radius / 4:
                probed = self._between(self._probe, coal.Transform3s(far), other, fixed)
                _, normal, distance = _witness(probed)
                yield far, sign * normal, max(distance, gap)

    def _between(self, *placed_shapes: object) -> coal.DistanceResult:
        result = coal.DistanceResult()
        coal.distance(*placed_shapes, self._request, result)
        return result


def _transform(pose: pin.SE3) -> coal.Transform3s:
    return coal.Transform3s(pose.rotation, pose.translation)


def _witness(result: coal.DistanceResult) -> _Witness:
    """The first shape's closest point, its way of escape (zero if unknown), and the distance."""
    point, distance = result.getNearestPoint1().copy(), result.min_distance
    if distance > 1e-6:
        return point, (point - result.getNearestPoint2()) / distance, distance
    return np.nan_to_num(point), -np.nan_to_num(result.normal), distance
