"""From the accelerations that tasks ask for to those of the servicer's freedoms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from orbitarm.control.tasks import Task
from orbitarm.linalg import Array, lapack
from orbitarm.model.dynamics import Actuation
from orbitarm.planning.trajectory import BASE

_identity = cache(np.eye)


class Resolver:
    """Inverts the generalized Jacobian, exactly while its singular values exceed `threshold`.

    Lengths count in units of `reach`. Along a direction that is weaker than that, the tasks yield,
    and what they ask for is capped near `insistence` times the threshold. So a pose that is out of
    reach stretches the arm and leaves it still.
    """

    def __init__(self, reach: float, threshold: float, insistence: float) -> None:
        self._weights = np.repeat([1 / reach, 1.0], 3)
        self._floor, self._cap = threshold**2, insistence * threshold

    def accelerations(
        self,
        actuation: Actuation,
        terms: Callable[[], tuple[Array, Array]],
        tasks: Sequence[Task],
        demands: Sequence[Array],
        preferred: Array,
    ) -> Array:
        """The feasible acceleration nearest to `preferred` that meets each task's J a = demand.

        `terms` gives the inertia matrix and the bias, which only freedoms that react need.
        """
        if len(tasks) == 1 and tasks[0].name == BASE:
            # The base's Jacobian is a rotation, so its transpose inverts it.
            task, u, tasks = tasks[0], demands[0], ()
            preferred = preferred + _chosen(u, task).dot(_chosen(task.jacobian, task))
        free, driven, reacting = actuation.reacting, len(actuation.driven), len(actuation.free)
        a = preferred * (actuation.limits > 0) if driven < len(preferred) else preferred
        if reacting:
            # The free freedoms only react: their acceleration is -(coupling a + drift).
            inertia, bias = terms()
            rows = inertia[free]
            reaction = lapack.dposv(rows[:, free], np.concatenate((rows, bias[free, None]), 1))[1]
            coupling, drift = reaction[:, :-1], reaction[:, -1]
        if tasks:
            jacobian, wanted = self._stacked(tasks, demands)
            if reacting:
                carried = jacobian[:, free]
                jacobian, wanted = jacobian - carried.dot(coupling), wanted + carried.dot(drift)
            if reacting + driven < len(a):  # A fixed base.
                jacobian[:, :6] = 0.0
            a = a + self._inverted(jacobian, wanted - jacobian.dot(a))
        if reacting:
            a[free] -= coupling.dot(a) + drift
        return a

    def _stacked(self, tasks: Sequence[Task], demands: Sequence[Array]) -> tuple[Array, Array]:
        weights = self._weights
        jacobians = [_chosen(weights[:, None] * task.jacobian, task) for task in tasks]
        wanted = [_chosen(weights * u, task) for task, u in zip(tasks, demands, strict=True)]
        if len(demands) == 1:
            return jacobians[0], wanted[0]
        return np.concatenate(jacobians), np.concatenate(wanted)

    def _inverted(self, jacobian: Array, wanted: Array) -> Array:
        """The least x with J x = `wanted`, as far as J is not singular."""
        square = jacobian.dot(jacobian.T)
        _, inverse, failed = lapack.dposv(square, _identity(len(wanted)))
        if not failed and sum(inverse.diagonal().tolist()) * self._floor < 1:
            return inverse.dot(wanted).dot(jacobian)
        squares, directions, _ = lapack.dsyev(square)
        cap = self._cap / np.maximum(1 - squares / self._floor, 1e-100)
        parts = wanted.dot(directions).clip(-cap, cap) / np.maximum(squares, self._floor)
        return directions.dot(parts).dot(jacobian)


def _chosen(rows: Array, task: Task) -> Array:
    return rows if len(task.rows) == 6 else rows.take(task.rows, 0)
