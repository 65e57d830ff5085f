"""Small dense linear algebra for the control loop, where NumPy's call overhead would dominate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module, util
from importlib.machinery import PathFinder
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

Array = NDArray[Any]
Indices = NDArray[np.intp]


def _load_lapack() -> Any:
    """SciPy's LAPACK wrappers, if possible without the 0.2 s that all of `scipy.linalg` takes."""
    with suppress(ImportError):
        folders = [f"{folder}/linalg" for folder in import_module("scipy").__path__]
        if (spec := PathFinder.find_spec("scipy.linalg._flapack", folders)) and spec.loader:
            wrappers = util.module_from_spec(spec)
            spec.loader.exec_module(wrappers)
            return wrappers
    return import_module("scipy.linalg.lapack")


lapack = _load_lapack()


def as_slice(indices: Indices) -> slice | Indices:
    """The slice that selects the same, which is faster, if there is one."""
    if len(indices) and (np.diff(indices) == 1).all():
        return slice(int(indices[0]), int(indices[-1]) + 1)
    return indices


def cross(a: Array, b: Array) -> Array:
    """The cross product of two 3-vectors."""
    return pin.skew(a).dot(b)


def norm(vector: Array) -> float:
    """The Euclidean length."""
    return math.hypot(*vector.tolist())


def entries(*vectors: Array) -> Iterator[tuple[float, ...]]:
    """The first entry of each vector, then the second of each, and so on to the shortest's end."""
    return zip(*map(np.ndarray.tolist, vectors), strict=False)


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
