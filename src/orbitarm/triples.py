"""Three-vectors and rotations as plain floats, for code that runs in every control period.

At this size the arithmetic is nothing, and a call of NumPy costs as much as twenty products.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pinocchio as pin

Triple = Sequence[float]
Rows = Sequence[Triple]


def minus(a: Triple, b: Triple) -> Triple:
    """The difference a - b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def crossed(a: Triple, b: Triple) -> Triple:
    """The cross product a x b."""
    (x, y, z), (p, q, r) = a, b
    return y * r - z * q, z * p - x * r, x * q - y * p


def turned(rotation: Rows, vector: Triple) -> Triple:
    """The product of a matrix and a vector."""
    ((xx, xy, xz), (yx, yy, yz), (zx, zy, zz)), (x, y, z) = rotation, vector
    return xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z


def rotation_of(x: float, y: float, z: float, w: float) -> Rows:
    """The matrix of a unit quaternion."""
    x2, y2, z2 = x + x, y + y, z + z
    return (
        (1 - y * y2 - z * z2, x * y2 - w * z2, x * z2 + w * y2),
        (x * y2 + w * z2, 1 - x * x2 - z * z2, y * z2 - w * x2),
        (x * z2 - w * y2, y * z2 + w * x2, 1 - x * x2 - y * y2),
    )


def gibbs_vector(rotation: Rows, least_eta: float) -> Triple:
    """ε/η, for the Euler parameters of a rotation. Near half a turn, |η| counts as `least_eta`."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation
    four_eta_squared = 1 + xx + yy + zz
    if four_eta_squared < 4 * least_eta**2:
        *epsilon, eta = pin.Quaternion(np.array(rotation)).coeffs().tolist()
        return [part / math.copysign(least_eta, eta) for part in epsilon]
    scale = 1 / four_eta_squared
    return scale * (zy - yz), scale * (xz - zx), scale * (yx - xy)
