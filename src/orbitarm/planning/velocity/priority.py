"""Task-priority inverse kinematics: each task moves only in what the higher ones leave free."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from orbitarm.linalg import Array
from orbitarm.planning.velocity.inverses import Inverse

Jacobians = Callable[[Array], Sequence[Array]]
"""The tasks' Jacobians, highest first, with the joints displaced by the argument."""

_ZERO = 1e-9  # A smaller singular value is a direction in which the task cannot move at all.
_PROBE = 1e-7  # rad, the step of a finite difference.
_NUDGE = 1e-4  # rad, by which an exactly singular pose is left.


class Resolution(NamedTuple):
    """Joint `rates`, the projector onto the motions that no task feels, and the tasks' health.

    `least` has the least singular value of each task's projected Jacobian, apart from those that
    are zero in every pose. It is NaN for a task that has no freedom left.
    """

    rates: Array
    null_space: Array
    least: list[float]


class _Level(NamedTuple):
    """A task's Jacobian J, and the SVD of J N without its zeros, the vectors as rows."""

    jacobian: Array
    left: Array
    values: Array
    right: Array


class TaskPriority:
    """The tasks at one pose. Only the `free` joints, a mask, may serve them."""

    def __init__(self, jacobians: Jacobians, free: Array) -> None:
        self._jacobians = jacobians
        self._free = np.diag(free.astype(float))
        self._offset = np.zeros(len(free))
        self._levels = list(self._decompose(self._offset))
        ranks = [len(level.values) for level in self._levels]
        if sum(ranks) < min(free.sum(), sum(len(level.jacobian) for level in self._levels)):
            # In a stretched arm the lost direction has no sign, so that no inverse would leave it.
            offset = _NUDGE * np.sin(np.arange(1, len(free) + 1))
            nearby = list(self._decompose(offset))
            if [len(level.values) for level in nearby] > ranks:
                self._offset, self._levels = offset, nearby

    def resolve(
        self, velocities: Sequence[Array], inverse: Inverse, given: Array, speeds: Array
    ) -> Resolution:
        """Add to the `given` rates what each task needs for its velocity (equation 4.21).

        A task that would take a joint beyond its entry of `speeds` is slowed, and those above it
        are not.
        """
        rates, null_space = given, self._free
        for index, (level, velocity) in enumerate(zip(self._levels, velocities, strict=True)):
            unmet = level.left.dot(velocity - level.jacobian.dot(rates))
            along = [
                inverse(value, unmet[k], partial(self._slope, index, k))
                for k, value in enumerate(level.values.tolist())
            ]
            rates = add_within(rates, np.dot(along, level.right), speeds)
            null_space = null_space - level.right.T.dot(level.right)
        least = [float(level.values[-1]) if len(level.values) else np.nan for level in self._levels]
        return Resolution(rates, null_space, least)

    def _decompose(self, offset: Array) -> Iterator[_Level]:
        null_space = self._free
        for jacobian in self._jacobians(offset):
            left, values, right = np.linalg.svd(jacobian.dot(null_space), full_matrices=False)
            rank = np.count_nonzero(values > _ZERO)
            yield _Level(jacobian, left.T[:rank], values[:rank], right[:rank])
            null_space = null_space - right[:rank].T.dot(right[:rank])

    def _slope(self, index: int, k: int) -> float:
        """The derivative of a level's singular value k along its own right vector: u' dJ v."""
        level = self._levels[index]
        u, v = level.left[k], level.right[k]
        moved = list(self._decompose(self._offset + _PROBE * v))[index]
        value = (moved.left.dot(u) * moved.values).dot(moved.right.dot(v))
        return float(value - level.values[k]) / _PROBE


def add_within(rates: Array, step: Array, speeds: Array) -> Array:
    """`rates` plus as much of `step` as keeps every joint within `speeds`."""
    total = rates + step
    over = np.abs(total) > speeds
    if not over.any():
        return total
    room = np.maximum(speeds - np.sign(step) * rates, 0.0)[over]
    return rates + step * min(1.0, (room / np.maximum(np.abs(step[over]), 1e-12)).min())
