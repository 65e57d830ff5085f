"""Finds the shortest vector that meets linear constraints, with OSQP."""

from __future__ import annotations

import signal
from typing import NamedTuple

import numpy as np
import osqp
from scipy import sparse
from scipy.linalg import lapack

from orbitarm.linalg import Array

TOLERANCE = 1e-3  # By which OSQP may miss a row.
EXACT = 1e-6
_SLOTS = 8  # Problems are padded to a multiple of this many rows.
_SETTINGS = {
    "verbose": False,
    "eps_abs": TOLERANCE,
    "eps_rel": 1e-6,
    "eps_prim_inf": 1e-5,
    "scaling": 0,  # The cost is the identity, and the rows have unit length.
    "rho": 1.0,
    "adaptive_rho_interval": 25,  # Counted in iterations, so that the clock has no say.
    "check_termination": 25,
    "check_dualgap": False,
    "polishing": False,  # It writes to standard output. `on_the_boundary` does the same work.
}


class Answer(NamedTuple):
    """The vector and the rows' multipliers. They mean nothing unless it is `solved`."""

    x: Array
    multipliers: Array
    solved: bool


class Solver:
    """Minimises |x|² / 2 subject to `rows @ x >= least`, in at most `limit` iterations.

    OSQP is set up once for each size, with every entry of the matrix in its sparsity pattern.
    `iterations` counts all that it has taken.
    """

    def __init__(self, limit: int) -> None:
        self.iterations = 0
        self._limit = limit
        self._workspaces: dict[tuple[int, int], osqp.OSQP] = {}

    def solve(self, rows: Array, least: Array, guess: Array) -> Answer:
        """The rows should have unit length. `guess` has multipliers to start from."""
        count, size = rows.shape
        slots = _SLOTS * (count // _SLOTS + 1)
        matrix, lower, duals = np.zeros((size, slots)), np.full(slots, -1.0), np.zeros(slots)
        matrix[:, :count], lower[:count], duals[:count] = rows.T, least, -guess
        workspace = self._workspace(slots, size)
        workspace.update(Ax=matrix.ravel(), l=lower)
        workspace.warm_start(guess.dot(rows), duals)
        result = workspace.solve(raise_error=False)
        self.iterations += result.info.iter
        status = result.info.status_val
        if status == osqp.SolverStatus.OSQP_SIGINT:  # OSQP takes the signal for itself.
            signal.raise_signal(signal.SIGINT)
        if status != osqp.SolverStatus.OSQP_SOLVED:
            return Answer(np.zeros(size), np.zeros(count), False)
        multipliers = np.maximum(-result.y[:count], 0.0)
        return Answer(result.x.copy(), np.where(multipliers > 1e-9, multipliers, 0.0), True)

    def _workspace(self, slots: int, size: int) -> osqp.OSQP:
        if (slots, size) not in self._workspaces:
            self._workspaces[slots, size] = workspace = osqp.OSQP(algebra="builtin")
            cost, pattern = sparse.identity(size, format="csc"), np.ones((slots, size))
            bounds = np.full(slots, -1.0), np.full(slots, np.inf)
            settings = {**_SETTINGS, "max_iter": self._limit}
            workspace.setup(cost, np.zeros(size), sparse.csc_matrix(pattern), *bounds, **settings)
        return self._workspaces[slots, size]


def on_the_boundary(rows: Array, least: Array) -> Answer:
    """The shortest x that meets every row exactly. It is `solved` if all of them are needed."""
    if not len(rows):
        return Answer(np.zeros(rows.shape[1]), least, True)
    _, multipliers, failed = lapack.dposv(rows.dot(rows.T) + 1e-11 * np.eye(len(rows)), least)
    x = multipliers.dot(rows)
    exact = not failed and np.abs(rows.dot(x) - least).max() < EXACT
    return Answer(x, multipliers, bool(exact and multipliers.min() >= 0))
