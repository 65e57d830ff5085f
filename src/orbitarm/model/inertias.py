"""Mends the inertias that planar and point-mass models leave out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.model.description import Description, Link
from orbitarm.model.repairs import Repairs

_NEGLIGIBLE = 1e-9  # Of the greatest moment.
_DENSITY = 1000.0  # kg/m³


def mend_moments(link: str, mass: float, matrix: Array, repairs: Repairs) -> Array:
    """A link's inertia matrix, checked. One with a single moment becomes a thin disc's."""
    least, middle, greatest = np.linalg.eigvalsh(matrix)
    if mass < 0 or least < -_NEGLIGIBLE * abs(greatest):
        raise InputError("its mass or a principal moment of inertia is negative")
    if middle < _NEGLIGIBLE * greatest:
        repairs.note("planar inertias get half of their one moment about the other axes", link)
        return (matrix + greatest * np.eye(3)) / 2
    if least + middle < greatest * (1 - 1e-6):
        repairs.note("inertias that break the triangle inequality are used as given", link)
    return matrix


def mend_point_masses(description: Description, repairs: Repairs) -> dict[str, Link]:
    """New links for the rigid bodies that have mass, but can turn without moving any.

    Other point masses are sound physics, and stay. If the base resists every rotation and each
    body resists its own joint, no pose makes the robot's inertia singular.
    """
    mended = {}
    turning = (joint for joint in description.joints if joint.kind == "revolute")
    for first, axis in ((description.root, None), *((j.child, j.axis) for j in turning)):
        body = description.rigid_body(first)
        inertia = description.body_inertia(first)
        if axis is None:
            moments = np.linalg.eigvalsh(inertia.inertia)
            resistance, scale = moments[0], moments[-1]
        else:
            about_joint = inertia.matrix()[3:, 3:]
            resistance, scale = axis @ about_joint @ axis, np.trace(about_joint)
        if inertia.mass > 0 and resistance <= _NEGLIGIBLE * scale:
            link = max((description.links[name] for name in body), key=lambda x: x.inertia.mass)
            repair = "masses that could turn without inertia get that of a ball as dense as water"
            repairs.note(repair, link.name)
            mended[link.name] = replace(link, inertia=_with_extent(link.inertia))
    return mended


def _with_extent(inertia: pin.Inertia) -> pin.Inertia:
    """`inertia` with a ball's moment in place of each zero, but no more than a rod's others."""
    radius = (3 * inertia.mass / (4 * math.pi * _DENSITY)) ** (1 / 3)
    moments, axes = np.linalg.eigh(inertia.inertia)
    ball = min(0.4 * inertia.mass * radius**2, moments[-1] or math.inf)
    return pin.Inertia(inertia.mass, inertia.lever, axes * np.maximum(moments, ball) @ axes.T)
