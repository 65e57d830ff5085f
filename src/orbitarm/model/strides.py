"""One step of the eighth order for rigid-body trees, with an estimate of its error.

The method is DOP853 of Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I"
(1993). Quaternions are integrated as four numbers. A chart of the group would need the derivative
of the logarithm, which Pinocchio has to only 1e-9 at small angles.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.integrate import Acceleration
from orbitarm.model.scene import Scene


class Stride(NamedTuple):
    """The q and v of each stage after the first in rows, and last those after `length` seconds.

    `error` is the estimated length of the error of all coordinates and rates together.
    """

    length: float
    configurations: Array
    velocities: Array
    error: float


@cache
def _dormand_prince() -> tuple[Array, Array]:
    """The weights of the later stages and of the end, then those of the two error estimates."""
    from scipy.integrate import DOP853

    return np.vstack((DOP853.A[1:], DOP853.B)), np.array((DOP853.E5[:-1], DOP853.E3[:-1]))


class Strider:
    """Takes strides under an `acceleration` that depends on neither the time nor a base's pose."""

    def __init__(self, scene: Scene, acceleration: Acceleration) -> None:
        self._model, self._acceleration = scene.model, acceleration
        self._tableau, self._estimators = _dormand_prince()
        nq, count = scene.model.nq, len(self._tableau)
        self._members = [
            (
                slice(q.start + 3, q.start + 7),
                slice(v.start, v.start + 6),
                slice(v.start + 6, v.stop),
            )
            for _, _, q, v in scene.members.values()
        ]
        # A state is q and v. Below the stages' slopes stands the start, with a weight of 1.
        self._weights = np.ones((count, count + 1))
        self._states = np.zeros((count, nq + scene.model.nv))
        self._slopes = np.zeros((count + 1, nq + scene.model.nv))
        rows = zip(self._weights, self._states, self._slopes[1:-1], strict=False)
        self._stages = [(w, x, x[:nq], x[nq:], slope[:nq], slope[nq:]) for w, x, slope in rows]

    def stride(self, q: Array, v: Array, a: Array, length: float) -> Stride:
        """Advance (q, v), whose acceleration is `a`, by `length` seconds."""
        slopes, nq = self._slopes, len(q)
        np.multiply(self._tableau, length, out=self._weights[:, :-1])
        slopes.fill(0.0)
        slopes[0, :nq], slopes[0, nq:], slopes[-1, :nq], slopes[-1, nq:] = (
            self._rates(q, v),
            a,
            q,
            v,
        )
        for weights, state, q, v, rates, change in self._stages:
            weights.dot(slopes, state)
            rates[...], change[...] = self._rates(q, v), self._acceleration(0, q, v)
        self._states[-1] = self._weights[-1].dot(slopes)
        states = self._states.copy()
        states[-1, :nq] = pin.normalize(self._model, states[-1, :nq])
        fifth, third = (math.hypot(*row) for row in self._estimators.dot(slopes[:-1]).tolist())
        error = length * fifth * fifth / (math.hypot(fifth, third / 10) + 1e-300)
        return Stride(length, states[:, :nq], states[:, nq:], error)

    def _rates(self, q: Array, v: Array) -> list[float]:
        """The time derivative of `q`."""
        positions, velocities = q.tolist(), v.tolist()
        rates: list[float] = []
        for quaternion, twist, joints in self._members:
            (x, y, z, w), (a, b, c, p, r, s) = positions[quaternion], velocities[twist]
            i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
            rates += (
                a + w * i + y * k - z * j,  # The linear velocity, turned into the world's axes.
                b + w * j + z * i - x * k,
                c + w * k + x * j - y * i,
                (w * p + y * s - z * r) / 2,  # Half the product of the quaternion and the spin.
                (w * r + z * p - x * s) / 2,
                (w * s + x * r - y * p) / 2,
                (x * p + y * r + z * s) / -2,
            )
            rates += velocities[joints]
        return rates
