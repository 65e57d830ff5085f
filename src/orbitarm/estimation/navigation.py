"""A Kalman filter on the errors of the base's predicted pose and velocity."""

from __future__ import annotations

from collections import deque

import numpy as np
import pinocchio as pin

from orbitarm.estimation.kalman import kalman_update
from orbitarm.estimation.measurements import DataSheet, Reading
from orbitarm.linalg import Array
from orbitarm.model.state import State

_SEEN = np.hstack((np.eye(4), np.eye(4)[:, 2:]))
_DRIFT = (1e-4, 3e-5)  # m/s and rad/s in 1 s, by forces that the model lacks.
_DOUBT = 0.3  # The share of a predicted change of velocity that may be wrong.
_SURPRISE = 40.0  # Chance takes a χ² of three freedoms beyond this once in 100 million samples.


class Navigation:
    """Its states are the position, the attitude, their two rates, and the rates' two biases.

    Each is a row of three axes of the base, which share one `covariance`.
    """

    def __init__(self, sheet: DataSheet) -> None:
        noise, biases = np.maximum(sheet.noise, 1e-9) ** 2, sheet.bias[2:] ** 2
        self._noise = np.diag(noise)
        self.covariance = np.diag(np.concatenate((noise, biases)))
        self.covariance[2:, 2:] += np.kron([[1, -1], [-1, 0]], np.diag(biases))
        self._bias = np.zeros(6)
        self._time = 0.0
        self._velocity: Array | None = None
        self._corrections: deque[tuple[float, float, Array, Array]] = deque()

    def correction(self, now: float, reading: Reading, then: State) -> tuple[Array, Array]:
        """What to add to the present pose and velocity, given the estimate at the sample's time."""
        (time, measured), pending = reading, self._corrections
        offset = pin.log6(then.world_from_root.actInv(measured.world_from_root)).vector
        velocity = then.v[:6]
        while pending and pending[0][0] <= time:
            pending.popleft()
        for _, earlier, move, change in pending:
            offset, velocity = offset - move - (time - earlier) * change, velocity + change
        residual = np.concatenate((offset, measured.v - self._bias - velocity)).reshape(4, 3)
        predicted = velocity - (measured.v if self._velocity is None else self._velocity)
        prior = self._propagated(time - self._time, predicted, residual)
        gain, self.covariance, _ = kalman_update(prior, _SEEN, self._noise)
        move, change, bias = gain.dot(residual).reshape(3, 6)
        self._time, self._velocity, self._bias = time, velocity + change, self._bias + bias
        pending.append((now, time, move, change))
        return move + (now - time) * change, change

    def variances(self, time: float) -> tuple[float, float]:
        """Those of the position and of the attitude on each axis, at a recent `time`."""
        gap, (position, angle, speed, spin, _, _) = time - self._time, self.covariance.diagonal()
        drifts = (rate**2 * abs(gap) ** 3 / 3 for rate in _DRIFT)
        return position + speed * gap**2 + next(drifts), angle + spin * gap**2 + next(drifts)

    def _propagated(self, gap: float, predicted: Array, residual: Array) -> Array:
        """The covariance after `gap`. A residual beyond it, as at a blow, widens it."""
        transition = np.eye(6)
        transition[0, 2] = transition[1, 3] = gap
        prior = transition.dot(self.covariance).dot(transition.T)
        changes = (predicted * predicted).reshape(2, 3).sum(1).tolist()
        squares = (residual * residual).sum(1).tolist()
        spreads = (_SEEN.dot(prior).dot(_SEEN.T) + self._noise).diagonal().tolist()
        for pose, rate in ((0, 2), (1, 3)):
            added = _DRIFT[pose] ** 2 * gap + _DOUBT**2 * changes[pose]
            if squares[rate] > _SURPRISE * (spreads[rate] + added):
                added += squares[rate]
            moved = added * gap * gap / 3
            if squares[pose] > _SURPRISE * (spreads[pose] + moved):
                moved += squares[pose]
            prior[pose, pose] += moved
            prior[rate, rate] += added
            prior[pose, rate] = prior[rate, pose] = prior[pose, rate] + added * gap / 2
        return prior
