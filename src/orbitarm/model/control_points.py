"""The points at which two shapes are kept apart, and how their distances change."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.model.distances import Distances
from orbitarm.model.pairs import PairFilter
from orbitarm.model.scene import SERVICER, Scene

_TILT = 0.15  # rad. Two shapes that are this near to parallel get a second control point.


class ControlPoint(NamedTuple):
    """A `position` on one of two shapes, in the world, and its `distance` from the other.

    The unit vector `normal` is the way in which the pair's first shape must move to escape.
    """

    position: Array
    normal: Array
    distance: float


class ControlPoints(Distances):
    """Measures every pair of shapes on its own. `links` names the two links of each."""

    def __init__(self, scene: Scene, pair_filter: PairFilter) -> None:
        super().__init__(scene, pair_filter)
        counts = np.diff([*self._first_of_pair, len(self._results)])
        self._pair_of = np.repeat(np.arange(len(self.pairs)), counts)
        self.links = [self.pairs[index] for index in self._pair_of]
        self._members = [(pair.first, pair.second) for pair in self._geometry.collisionPairs]
        self._solids = [item.geometry for item in self._geometry.geometryObjects]
        self._carriers = [item.parentJoint for item in self._geometry.geometryObjects]
        self._request, self._probe = coal.DistanceRequest(), coal.Sphere(1e-6)

    def between_shapes(self, q: Array) -> Array:
        """The distance of each pair of shapes at the scene's `q`. `of` then refers to this `q`."""
        self._q = q
        distances = self._each(q)
        for rows in self._docking():
            exempt = np.zeros(len(self.pairs), bool)
            exempt[rows] = True
            distances[exempt[self._pair_of]] = np.inf
        return distances

    def of(self, index: int, both: bool = True) -> list[ControlPoint]:
        """A pair's closest point and, if `both`, the point to which that one could jump.

        Along a flat or straight side the closest point jumps from end to end as the shapes pass
        through parallel. With both ends guarded the constraints stay the same through the jump
        (Wang 2015, Table 4.1). Shapes that have no such sides facing each other get one point.
        """
        result = self._results[index]
        first = ControlPoint(result.getNearestPoint1().copy(), _escape(result), result.min_distance)
        second = self._far_end(index, first) if both and first.distance > 0 else None
        return [first, second] if second else [first]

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
            model.frames[self._scene.frames[held[owner]]].parentJoint if owner in held else carrier
            for owner, carrier in zip(self._owners, self._carriers, strict=True)
        ]
        first, second = np.array(self._members, int).reshape(-1, 2).T
        return moved[carriers][first] - moved[carriers][second]

    def gradients(self, points: Sequence[ControlPoint], movers: Array) -> Array:
        """The rows that give the rates of the points' distances from the scene's v."""
        x, y, z = np.array([point.position for point in points]).T
        a, b, c = np.array([point.normal for point in points]).T
        lines = np.array((a, b, c, y * c - z * b, z * a - x * c, x * b - y * a))
        return movers * lines.T.dot(
            pin.computeJointJacobians(self._scene.model, self._data, self._q)
        )

    def gaps_by_design(self, home: Array) -> Array:
        """The gap of each pair that has to come close, and infinity for the others.

        Those are the servicer's own at the joints `home`, and a gripper and a target in a grasp.
        """
        scene, model = self._scene, self._scene.model
        q = pin.neutral(model)
        q[scene.members[SERVICER].q][7:] = home
        owners = np.array([self._owners[second] for _, second in self._members], str)
        carriers = np.array([self._carriers[first] for first, _ in self._members], int)
        gaps = np.where(owners == SERVICER, self._each(q), np.inf)
        data = model.createData()
        pin.framesForwardKinematics(model, data, q)
        for target, fixture in scene.grasp_frames():
            for port in scene.servicer.ports:
                gripper, grasp = scene.frames[port], scene.frames[f"{target}/{fixture}"]
                docked, pose = q.copy(), data.oMf[gripper] * data.oMf[grasp].inverse()
                docked[scene.members[target].q][:7] = pin.SE3ToXYZQUAT(pose)
                each = self._each(docked)
                own = (owners == target) & (carriers == model.frames[gripper].parentJoint)
                gaps = np.where(own & (each > 1e-6), np.minimum(gaps, each), gaps)
        return np.maximum(gaps, 0.0)

    def _far_end(self, index: int, closest: ControlPoint) -> ControlPoint | None:
        """Tilt the smaller shape both ways about the closest point, and see where that goes."""
        small, large = self._members[index]
        origin, away, sign = closest.position, closest.normal, 1.0
        if self._solids[small].aabb_radius > self._solids[large].aabb_radius:
            small, large = large, small
            origin, away, sign = origin - closest.distance * away, -away, -1.0
        solid, other = self._solids[small], self._solids[large]
        if isinstance(solid, coal.Sphere) or isinstance(other, coal.Sphere):
            return None
        pose, fixed = self._placed.oMg[small], _transform(self._placed.oMg[large])
        axis = cross(away, pose.act(solid.aabb_center) - origin)
        if (length := norm(axis)) < 1e-9:
            return None
        lift = 2 * math.sin(_TILT) * solid.aabb_radius * away
        far, farthest = None, solid.aabb_radius / 4
        for angle in (_TILT, -_TILT):
            turn = pin.exp3(angle / length * axis)
            tilt = pin.SE3(turn, origin + lift - turn.dot(origin))
            result = coal.DistanceResult()
            coal.distance(solid, _transform(tilt * pose), other, fixed, self._request, result)
            point = tilt.actInv(result.getNearestPoint1())
            if (span := norm(point - origin)) > farthest:
                far, farthest = point, span
        if far is None:
            return None
        result = coal.DistanceResult()
        coal.distance(
            self._probe, coal.Transform3s(np.eye(3), far), other, fixed, self._request, result
        )
        return ControlPoint(far, sign * _escape(result), max(result.min_distance, closest.distance))


def _transform(pose: pin.SE3) -> coal.Transform3s:
    return coal.Transform3s(pose.rotation, pose.translation)


def _escape(result: coal.DistanceResult) -> Array:
    """The direction in which the first shape gains distance, or zero where coal knows none."""
    if result.min_distance > 1e-6:
        return (result.getNearestPoint1() - result.getNearestPoint2()) / result.min_distance
    return -np.nan_to_num(result.normal)
