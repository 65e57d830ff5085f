"""Fits a capsule to a link whose collision mesh is missing."""

from __future__ import annotations

import itertools
import math

import coal
import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.description import Description, Link, Shape

_DENSITIES = (8000.0, 100.0)  # kg/m³. An inertia that implies one beyond these is a placeholder.
_SLENDER = 1.5  # The ratio of two principal moments from which an inertia shows a long axis.
_THINNEST = 0.01  # m


def fitted_capsule(description: Description, link: Link) -> Shape:
    """A capsule round the link's visual meshes or, without any, one from its inertia and joints."""
    points = [each for shape in link.visuals if shape.mesh and len(each := outline(shape))]
    if points:
        return _enclosing(np.vstack([*points, *map(outline, link.visuals)]))
    return _from_mass(description, link)


def outline(shape: Shape) -> Array:
    """Points in the link's frame, one in each row, whose convex hull holds `shape`."""
    if shape.mesh is not None:
        try:
            points = coal.MeshLoader().load(str(shape.mesh), np.array(shape.size)).vertices()
        except (ValueError, RuntimeError):
            return np.empty((0, 3))
    else:
        solid = getattr(coal, shape.kind.capitalize())(*shape.size)
        solid.computeLocalAABB()
        box = solid.aabb_local
        points = np.array(list(itertools.product(*zip(box.min_, box.max_, strict=True))))
    return points @ shape.link_from_shape.rotation.T + shape.link_from_shape.translation


def _enclosing(points: Array) -> Shape:
    """A capsule along the points' longest principal axis that holds them all."""
    axes = np.linalg.eigh(np.cov(points.T))[1]
    local = points @ axes
    middle = (local.min(0) + local.max(0)) / 2
    across = np.linalg.norm((local - middle)[:, :2], axis=1)
    radius = max(across.max(), _THINNEST)
    along, within_cap = local[:, 2] - middle[2], np.sqrt(radius**2 - across**2)
    start, stop = sorted(((along + within_cap).min(), (along - within_cap).max()))
    return _capsule(axes @ middle, axes[:, 2], start, stop, radius)


def _from_mass(description: Description, link: Link) -> Shape:
    """A capsule through the centre of mass, as thick as a uniform cylinder of the same inertia.

    It reaches from the link's joint towards the next ones, and leaves those to the next links. The
    last link of a chain reaches as far beyond its centre of mass as its joint lies before it.
    """
    mass = link.inertia.mass
    ends = [joint.parent_from_child.translation for joint in description.joints_from(link.name)]
    farthest = max(ends, key=norm, default=np.zeros(3))
    centre = link.inertia.lever if mass else farthest / 2
    moments, axes = np.linalg.eigh(link.inertia.inertia)
    axis = max(farthest, 2 * centre, key=norm)
    if not axis.any() or (mass and moments[1] > _SLENDER * moments[0]):
        axis = axes[:, 0]
    axis = axis / norm(axis)

    start = -float(centre @ axis)
    stops = [float((point - centre) @ axis) for point in ends]
    span = float(np.ptp([start, 0.0, *stops]))
    radius = max(0.25 * span, _THINNEST)
    if mass:
        least, most = (_radius(mass / density, span) for density in _DENSITIES)
        radius = min(max(math.sqrt(2 * max(moments[0], 0.0) / mass), least), most)
    reached = [start, 0.0, *(math.copysign(max(abs(x) - 2 * radius, 0.0), x) for x in stops)]
    if norm(farthest) < 0.9 * norm(centre):
        reached.append(-math.copysign(max(abs(start) - radius, 0.0), start))
    if mass and link.name == description.root:  # No joint tells its length, but its inertia does.
        half = math.sqrt(3 * (moments[2] - moments[0] / 2) / mass)
        reached = [sign * max(half - radius, 0.0) for sign in (-1, 1)]
    return _capsule(centre, axis, min(reached), max(reached), radius)


def _radius(volume: float, length: float) -> float:
    """The radius of a cylinder of this volume and length, but at most that of a ball."""
    ball = (3 * volume / (4 * math.pi)) ** (1 / 3)
    return min(ball, math.sqrt(volume / (math.pi * length))) if length else ball


def _capsule(centre: Array, axis: Array, start: float, stop: float, radius: float) -> Shape:
    rotation = pin.Quaternion.FromTwoVectors(np.eye(3)[2], axis).matrix()
    pose = pin.SE3(rotation, centre + axis * (start + stop) / 2)
    return Shape("capsule", (float(radius), float(stop - start)), pose)
