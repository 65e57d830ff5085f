"""Small dense linear algebra for the control loop, where NumPy's call overhead would dominate."""

from __future__ import annotations

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]
Indices = NDArray[np.intp]


def cross(a: Array, b: Array) -> Array:
    """The cross product of two 3-vectors."""
    return pin.skew(a).dot(b)


def norm(vector: Array) -> float:
    """The Euclidean length."""
    return float(vector.dot(vector)) ** 0.5


def solve_positive(matrix: Array, right: Array) -> Array:
    """Solve a symmetric system that is positive definite, or in least squares if it is not."""
    factor, solution, failed = lapack.dposv(matrix, right)
    pivots = factor.diagonal().tolist()
    if failed or min(pivots) < 1e-7 * max(pivots):
        if not np.isfinite(matrix).all():
            return np.full(right.shape, np.nan)
        scale = np.maximum(matrix.diagonal(), np.finfo(float).tiny) ** -0.5
        weights = np.outer(scale, scale)
        return (weights * np.linalg.pinv(weights * matrix, 1e-12, hermitian=True)).dot(right)
    return solution


def damped_inverse(jacobian: Array, threshold: float) -> Array:
    """The pseudo-inverse, with each singular value s below `threshold` inverted as s/threshold².

    It is exact away from singularities, continuous through them, and bounded by 1/threshold.
    """
    squares, directions, _ = lapack.dsyev(jacobian.dot(jacobian.T))
    return jacobian.T.dot((directions / np.maximum(squares, threshold**2)).dot(directions.T))
