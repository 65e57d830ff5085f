"""The points at which two shapes touch.

coal gives the deepest point alone, on which a flat face would rock. So where a face, or the side of
a cylinder, meets the other shape squarely, that shape's nearest feature is clipped to its outline
(Sutherland and Hodgman, "Reentrant polygon clipping", 1974), and each corner has its own depth.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.plant.proximity import MESH_SKIN, Proximity

_SQUARELY = math.cos(math.radians(3))
_CORNERS = np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
_RIM = np.array([[math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)] for k in range(8)])
_ENDS = np.array([[-1.0], [1.0]])


class Manifold(NamedTuple):
    """Points in the world, their normals from the first shape to the second, and their depths.

    A negative depth is a gap.
    """

    points: Array
    normals: Array
    depths: Array


class _Feature(NamedTuple):
    """A face or a line of a shape: its `corners` in order, and a face's outward `normal`."""

    corners: Array
    normal: Array | None


def manifold(proximity: Proximity, row: int) -> Manifold:
    """Where a row's shapes touch, or are nearest, as they are placed."""
    if proximity.skins[row] and (contacts := proximity.mesh_contacts(row)):
        found = ((c.pos, c.normal, MESH_SKIN - c.penetration_depth) for c in contacts)
        return Manifold(*map(np.array, zip(*found, strict=True)))
    result = proximity.separation(row)
    depth, normal = proximity.skins[row] - result.min_distance, result.normal.copy()
    on_first, on_second = result.getNearestPoint1(), result.getNearestPoint2()
    if proximity.skins[row]:
        normal = (on_second - on_first) / max(result.min_distance, 1e-12)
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
    (outline, outward), (corners, _) = (second, first) if swapped else (first, second)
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
    return Manifold(points + depths[:, None] / 2 * outward, normals, depths)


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
