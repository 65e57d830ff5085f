"""What to do when the QP has no solution: constraints give way in order (Wang 2015, 5.54)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.control.predictive.constraints import Constraints
from orbitarm.control.predictive.program import whitening
from orbitarm.control.predictive.solver import TOLERANCE, Solver
from orbitarm.linalg import Array

_SLACK = 0.01  # A unit of slack costs as much as a step of 1 / this.
_NOTICED = 10 * TOLERANCE


class Compromise(NamedTuple):
    """The first move, the names of the rows that it breaks by kind, and whether OSQP finished."""

    move: Array
    broken: dict[str, list[str]]
    converged: bool


def compromise(
    solver: Solver,
    constraints: Constraints,
    order: Sequence[str],
    best: Array,
    metric: Array,
    safe: Array,
) -> Compromise:
    """The move nearest to `best` that meets the present step's rows, kind by kind in `order`.

    A kind that contradicts those before it is widened by the least slack. `safe` must meet the
    first kind. Every move on the way meets all that has been settled, so OSQP may stop anywhere.
    """
    across = whitening(metric)
    rows, least, columns = _present(constraints, best, across)
    ranks = np.array([order.index(kind) for kind in constraints.kinds])[columns]
    step = np.linalg.solve(across, safe - best)
    bounds, converged, optimal = least.copy(), True, False
    for rank in range(len(order)):
        own, settled = ranks == rank, ranks < rank
        if not own.any() or (optimal and (rows[own].dot(step) >= least[own]).all()):
            continue
        both = own | settled
        goal, _, optimal = solver.solve(rows[both], bounds[both], np.zeros(both.sum()))
        if not optimal and rank:
            widened = np.hstack((rows[both], _SLACK * np.eye(len(rows))[both][:, own]))
            goal, _, optimal = solver.solve(widened, bounds[both], np.zeros(both.sum()))
        converged &= optimal
        if optimal:
            step = goal[: len(step)]
        elif rank:
            step = _improved(step, goal[: len(step)], rows, bounds, settled, own)
        bounds[both] = np.minimum(bounds[both], rows[both].dot(step) - TOLERANCE)

    broken: dict[str, list[str]] = {}
    for row in np.flatnonzero(least - rows.dot(step) > _NOTICED):
        kind, name = constraints.kinds[columns[row]], constraints.names[columns[row]]
        broken.setdefault(kind, []).append(str(name))
    return Compromise(best + across.dot(step), broken, converged)


def _present(constraints: Constraints, best: Array, across: Array) -> tuple[Array, Array, Array]:
    """The first move's bounds as `rows @ step >= least`, and the row of `what` behind each."""
    present, what = constraints.present, constraints.what
    scales = constraints.when[present, :1]
    values = what.dot(best)
    lower = (constraints.lower[present] / scales).max(0) - values
    upper = (constraints.upper[present] / scales).min(0) - values
    rows = what.dot(across)
    lengths = np.tile(np.linalg.norm(rows, axis=1) + 1e-9, 2)
    rows, least = np.vstack((rows, -rows)) / lengths[:, None], np.append(lower, -upper) / lengths
    bounded = np.flatnonzero(least > -1e7)
    return rows[bounded], np.minimum(least[bounded], 1e5), bounded % len(what)


def _improved(
    step: Array, goal: Array, rows: Array, bounds: Array, settled: Array, own: Array
) -> Array:
    """As far from `step` towards an unfinished `goal` as the settled rows allow, if that helps."""
    room, use = rows[settled].dot(step) - bounds[settled], rows[settled].dot(step - goal)
    share = np.min((room + _NOTICED / 4) / np.maximum(use, 1e-12), initial=1.0)
    moved = step + max(share, 0.0) * (goal - step)
    before, after = (np.maximum(bounds[own] - rows[own].dot(x), 0.0) for x in (step, moved))
    return moved if after.dot(after) < before.dot(before) else step
