"""The condensed QP of one period (Wang 2015, equation 5.28), solved on the rows that matter."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
from scipy.linalg import lapack

from orbitarm.control.predictive.constraints import Constraints
from orbitarm.control.predictive.solver import EXACT, TOLERANCE, Solver, on_the_boundary
from orbitarm.linalg import Array, Indices

_ROUNDS = 4  # How often the rows that a solution breaks are added before giving up.

Row = tuple[int, int, str, Hashable]  # Its side, its index in `when`, its kind and its name.


def whitening(metric: Array) -> Array:
    """The matrix L for which L' `metric` L is the identity."""
    return lapack.dtrtri(lapack.dpotrf(metric)[0])[0]


class Program:
    """Finds the inputs of least cost within the constraints.

    The cost's matrix is the Kronecker product of the horizon's and the freedoms' metric. In
    coordinates w that make it the identity, the QP asks for the shortest step from the free
    optimum. Of its hundreds of rows few ever bind, so OSQP gets only those that were `active` in
    the period before or are broken now, and its answer is checked against all. That answer is
    `exact`, or else good to OSQP's tolerance.
    """

    def __init__(self, spread: Array, solver: Solver) -> None:
        self._spread, self._solver = spread, solver
        self.active: dict[Row, float] = {}
        self.exact = True

    def solve(self, best: Array, metric: Array, constraints: Constraints) -> Array | None:
        """The inputs, given the `best` ones without constraints, or None if none were found."""
        values = constraints.when.dot(best).dot(constraints.what.T)
        missing = np.array((constraints.lower - values, values - constraints.upper))
        before, self.active, self.exact = self.active, {}, True
        if missing.max() <= 0:
            return best
        across = whitening(metric)
        problem = _Whitened(
            constraints.when.dot(self._spread), constraints.what.dot(across), missing
        )
        labels = list(zip(constraints.kinds, constraints.names, strict=True))
        multipliers = _placed(before, labels, problem.least)
        step = self._search(problem, multipliers)
        if step is None:
            return None
        chosen = np.flatnonzero(multipliers)
        places = (axis.tolist() for axis in np.unravel_index(chosen, missing.shape))
        for side, when, what, value in zip(*places, multipliers[chosen].tolist(), strict=True):
            self.active[(side, when, *labels[what])] = value
        return best + self._spread.dot(step.reshape(best.shape)).dot(across.T)

    def _search(self, problem: _Whitened, multipliers: Array) -> Array | None:
        """The step w. The `multipliers` are a guess at first, and the solution's in the end."""
        least, chosen = problem.least.ravel(), np.flatnonzero(multipliers)
        step = multipliers[chosen].dot(rows := problem.rows(chosen))
        for attempt in range(_ROUNDS + 1):
            # Most often the same rows bind as before, and then no iteration is needed.
            binding = chosen[needed := multipliers[chosen] > 0]
            polished = on_the_boundary(rows[needed], least[binding])
            if polished.solved:
                multipliers[binding], step = polished.multipliers, polished.x
            shortfall = problem.shortfall(step)
            self.exact = polished.solved and shortfall.max() < EXACT
            if self.exact or (attempt and shortfall.max() < 2 * TOLERANCE):
                return step
            if attempt == _ROUNDS:
                break
            shortfall[chosen] = 1.0
            chosen = np.flatnonzero(shortfall > 0)
            answer = self._solver.solve(
                rows := problem.rows(chosen), least[chosen], multipliers[chosen]
            )
            if not answer.solved:
                break
            step, multipliers[chosen] = answer.x, answer.multipliers
        return None


class _Whitened:
    """The constraints as `row @ w >= least` with rows of unit length, lower sides first."""

    def __init__(self, when: Array, what: Array, missing: Array) -> None:
        lengths = [np.sqrt((part * part).sum(1)) + 1e-12 for part in (when, what)]
        self._when, self._what = when / lengths[0][:, None], what / lengths[1][:, None]
        self.least: Array = missing / (lengths[0][:, None] * lengths[1])
        self.size = when.shape[1] * what.shape[1]

    def rows(self, chosen: Indices) -> Array:
        side, when, what = np.unravel_index(chosen, self.least.shape)
        signed = (1 - 2 * side)[:, None] * self._when.take(when, 0)
        return (signed[:, :, None] * self._what.take(what, 0)[:, None]).reshape(-1, self.size)

    def shortfall(self, step: Array) -> Array:
        values = self._when.dot(step.reshape(self._when.shape[1], -1)).dot(self._what.T)
        return (self.least - (values, -values)).ravel()


def _placed(active: dict[Row, float], labels: list[tuple[str, Hashable]], least: Array) -> Array:
    """The multipliers of the period before, at the places that their rows have now."""
    multipliers = np.zeros(least.shape)
    columns = {label: index for index, label in enumerate(labels)}
    for (side, when, kind, name), value in active.items():
        if (what := columns.get((kind, name))) is not None:
            multipliers[side, when, what] = value
    return multipliers.ravel()
