"""The command that is always there: constraints give way in order (Wang 2015, section 5.4.2)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from orbitarm.control.predictive.constraints import Constraints
from orbitarm.control.predictive.program import whitening
from orbitarm.linalg import Array

_SLACK = 1e-3  # A unit of slack costs as much as a step of 1 / this.
_ROUNDING = 1e-7  # Of the problem's size, by which a row may be missed.
_NOTICED = 1e-3  # A row that is missed by less has not given way.


class Compromise(NamedTuple):
    """A first move, and the names of the rows that it breaks, by kind."""

    move: Array
    broken: dict[str, list[str]]


def compromise(
    constraints: Constraints, order: Sequence[str], wanted: Array, metric: Array
) -> Compromise:
    """The move nearest to `wanted` that meets the present step's rows, kind by kind in `order`.

    A kind that contradicts those before it is widened by the least slack. This problem is small and
    has an exact method of its own, so it does not matter why OSQP gave no answer.
    """
    across = whitening(metric)
    rows, least, columns = _present(constraints, wanted, across)
    step = _shortest(rows, least)
    if step is None:
        ranks = np.array([order.index(kind) for kind in constraints.kinds])[columns]
        step = _in_order(rows, least, ranks)
    broken: dict[str, list[str]] = {}
    for column in columns[least - rows.dot(step) > _NOTICED]:
        broken.setdefault(constraints.kinds[column], []).append(str(constraints.names[column]))
    return Compromise(wanted + across.dot(step), broken)


def _in_order(rows: Array, least: Array, ranks: Array) -> Array:
    step, bounds = np.zeros(rows.shape[1]), least.copy()
    for rank in np.unique(ranks):
        own, both = ranks == rank, ranks <= rank
        if (rows[own].dot(step) >= least[own]).all():
            continue
        found = _shortest(rows[both], bounds[both])
        if found is None:
            slacks = _SLACK * np.eye(len(rows))[both][:, own]
            found = _shortest(np.hstack((rows[both], slacks)), bounds[both], 1 / _SLACK)
        if found is not None:
            step = found[: len(step)]
        bounds[own] = np.minimum(least[own], rows[own].dot(step) - _NOTICED / 10)
    return step


def _present(constraints: Constraints, wanted: Array, across: Array) -> tuple[Array, Array, Array]:
    """The first move's bounds as `rows @ step >= least`, and the row of `what` behind each."""
    present, what = constraints.present, constraints.what
    scales, values = constraints.when[present, :1], what.dot(wanted)
    lower = (constraints.lower[present] / scales).max(0) - values
    upper = (constraints.upper[present] / scales).min(0) - values
    rows = what.dot(across)
    lengths = np.sqrt((rows * rows).sum(1)) + 1e-6
    rows, least = rows / lengths[:, None], (np.array((lower, -upper)) / lengths).ravel()
    bounded = np.flatnonzero(least > -1e7)
    return np.concatenate((rows, -rows))[bounded], least[bounded], bounded % len(what)


def _shortest(rows: Array, least: Array, stretch: float = 1.0) -> Array | None:
    """The shortest x with `rows @ x >= least`, if any. It is about `stretch` times `least` long.

    This is the least-distance method of Lawson and Hanson, "Solving Least Squares Problems" (1974).
    """
    size = stretch * float(least.max(initial=0.0))
    if size <= 0:
        return np.zeros(rows.shape[1])
    matrix, last = np.vstack((rows.T, least / size)), np.eye(rows.shape[1] + 1)[-1]
    try:
        residual = matrix.dot(nnls(matrix, last)[0]) - last
    except (RuntimeError, np.linalg.LinAlgError):  # It ran into its own limit on iterations.
        return None
    if residual[-1] > -1e-13:
        return None
    x = -size / residual[-1] * residual[:-1]
    return x if (least - rows.dot(x)).max() < _NOTICED / 100 + _ROUNDING * size / stretch else None
