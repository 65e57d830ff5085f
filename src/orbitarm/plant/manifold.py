"""The points at which two shapes touch.

coal gives the deepest point alone, on which a flat face would rock. So where a face, or the side of
a cylinder, meets the other shape squarely, that shape's nearest feature is clipped to its outline
(Sutherland and Hodgman, "Reentrant polygon clipping", 1974), and each corner has its own depth.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.plant.proximity import Proximity

_SQUARELY = math.cos(math.radians(3))
_CORNERS = np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
_RIM = np.array([[math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)] for k in range(8)])
_ENDS = np.array([[-1.0], [1.0]])


class Manifold(NamedTuple):
    """Points in the world, their normals from the first shape to the second, and their depths.

    A negative depth is a gap. Where two faces meet, `face` is the shape, 0 or 1, on whose face the
    other's corners rest.
    """

    points: Array
    normals: Array
    depths: Array
    face: int | None = None

    def moved(self, moves: Sequence[pin.SE3]) -> Manifold:
        """The same corners on the same face, after each shape's small move in the world."""
        assert self.face is not None
        sign = 1 - 2 * self.face
        outward, of_corners = sign * self.normals[0], moves[1 - self.face]
        corners = self.points - self.depths[:, None] * (outward / 2)
        corners = corners.dot(of_corners.rotation.T) + of_corners.translation
        on_face = moves[self.face].act(self.points[0] + self.depths[0] / 2 * outward)
        normals = self.normals.dot(moves[self.face].rotation.T)
        outward = sign * normals[0]
        depths = (on_face - corners).dot(outward)
        return Manifold(corners + depths[:, None] * (outward / 2), normals, depths, self.face)


class _Feature(NamedTuple):
    """A face or a line of a shape: its `corners` in order, and a face's outward `normal`."""

    corners: Array
    normal: Array | None


def manifold(proximity: Proximity, row: int) -> Manifold:
    """Where a row's shapes touch, or are nearest, as they are placed."""
    result, skin = proximity.separation(row), proximity.skins[row]
    depth, normal = skin - result.min_distance, result.normal.copy()
    on_first, on_second = result.getNearestPoint1(), result.getNearestPoint2()
    if skin:
        normal = (on_second - on_first) / (result.min_distance or 1.0)
        # Between triangles coal's contacts are rough, so none counts as deeper than the distance.
        found = [
            (contact.pos, contact.normal, min(skin - contact.penetration_depth, depth))
            for contact in (proximity.mesh_contacts(row) if depth > 0 else ())
        ]
        if found:
            found.append(((on_first + on_second) / 2, normal, depth))  # The list may be cut short.
            points, normals, depths = map(np.array, zip(*found, strict=True))
            return Manifold(points, normals, depths)
    i, j = proximity.rows[row]
    solids, poses = proximity.solids, proximity.placed.oMg
    first = _feature(solids[i].geometry, poses[i], normal)
    second = first and _feature(solids[j].geometry, poses[j], -normal)
    patch = first and second and _patch(first, second, normal)
    if patch and abs(patch.depths.max() - depth) < 0.5 * abs(depth) + 1e-5:
        return patch
    return Manifold((on_first + on_second)[None] / 2, normal[None], np.array([depth]))


def _feature(shape: coal.CollisionGeometry, pose: pin.SE3, towards: Array) -> _Feature | None:
    """The face or the line of a shape that lies furthest `towards`, if it has any."""
    axes, centre = pose.rotation.T, pose.translation
    along = axes.dot(towards).tolist()
    if isinstance(shape, coal.Box):
        k = max(range(3), key=lambda axis: abs(along[axis]))
        half, sign = axes * shape.halfSide[:, None], math.copysign(1.0, along[k])
        corners = _CORNERS.dot(half.take((k - 2, k - 1), 0)) + (centre + sign * half[k])
        return _Feature(corners, sign * axes[k])
    if not isinstance(shape, coal.Cylinder | coal.Capsule):
        return None
    sideways = towards - along[2] * axes[2]
    sideways = sideways / norm(sideways) if norm(sideways) > 1e-9 else axes[0]
    if isinstance(shape, coal.Cylinder) and abs(along[2]) > 0.7:
        outward = math.copysign(1.0, along[2]) * axes[2]
        rim = shape.radius * _RIM.dot([sideways, cross(outward, sideways)])
        return _Feature(rim + (centre + shape.halfLength * outward), outward)
    bulge = shape.radius * (sideways if isinstance(shape, coal.Cylinder) else towards)
    return _Feature(_ENDS * (shape.halfLength * axes[2]) + (centre + bulge), None)


def _patch(first: _Feature, second: _Feature, normal: Array) -> Manifold | None:
    squareness = [0.0 if f.normal is None else abs(f.normal.dot(normal)) for f in (first, second)]
    swapped = squareness[1] > squareness[0]
    (outline, outward), (corners, facing) = (second, first) if swapped else (first, second)
    if outward is not None and max(squareness) > _SQUARELY:
        inward = (outline + outline.take(range(-1, len(outline) - 1), 0)) / 2
        inward = outline.sum(0) / len(outline) - inward  # From each edge's middle to the centre.
    elif len(outline) == len(corners) == 2 and _parallel(outline, corners):
        outward, inward = normal, outline[::-1] - outline
    else:
        return None
    points = _clip(corners, inward, (inward * outline).sum(1))
    if not len(points):
        return None
    depths = (outline[0] - points).dot(outward)
    normals = np.repeat([-outward if swapped else outward], len(points), 0)
    face = None if facing is None else int(swapped)
    return Manifold(points + depths[:, None] / 2 * outward, normals, depths, face)


def _parallel(first: Array, second: Array) -> bool:
    a, b = first[1] - first[0], second[1] - second[0]
    return bool(abs(a.dot(b)) > _SQUARELY * norm(a) * norm(b))


def _clip(corners: Array, inward: Array, offsets: Array) -> Array:
    """The part of a polygon or a line in which `inward @ point >= offsets`."""
    if (corners.dot(inward.T) - offsets).min() > -1e-12:
        return corners
    for direction, offset in zip(inward, offsets.tolist(), strict=True):
        inside = (corners.dot(direction) - (offset - 1e-12)).tolist()
        if min(inside) >= 0:
            continue
        kept = []
        for k, here in enumerate(inside):
            before = inside[k - 1]
            if (before < 0) != (here < 0) and (k or len(inside) > 2):  # A line has one edge.
                kept.append(corners[k] + here / (here - before) * (corners[k - 1] - corners[k]))
            if here >= 0:
                kept.append(corners[k])
        corners = np.array(kept)
        if not kept:
            break
    return corners
