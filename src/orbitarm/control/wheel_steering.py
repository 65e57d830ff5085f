"""Shares a torque among reaction wheels, and unloads them when they are nearly full."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.actuators import Wheel, axis_matrix

_FULL, _UNLOADED = 0.8, 0.2  # Shares of the momentum limit, at which unloading begins and ends.
_UNLOADING_SHARE = 0.5  # Of the torque limit.


def wheel_authority(wheels: Sequence[Wheel]) -> float:
    """The torque that wheels with room give along each axis of the root link."""
    axes = axis_matrix(wheels)
    if len(wheels) < 3 or np.linalg.matrix_rank(axes, 1e-6) < 3:
        return 0.0
    limits = np.array([wheel.torque_limit for wheel in wheels])
    return float(1 / np.abs(np.linalg.pinv(axes * limits)).max())


class WheelSteering:
    """Keeps its own account of the wheels' `momenta`, and of their sum in the root's axes."""

    def __init__(self, wheels: Sequence[Wheel], momenta: Array, can_unload: bool) -> None:
        self.axes = axis_matrix(wheels)
        self.momenta, self.stored = momenta, self.axes.dot(momenta)
        self._torque_limits = np.array([wheel.torque_limit for wheel in wheels])
        self._momentum_limits = np.array([wheel.momentum_limit for wheel in wheels])
        self.can_unload, self._unloading = can_unload, False
        self._inverse = self._inverse_of(np.ones(len(wheels), bool))

    def steer(self, torque: Array, period: float) -> tuple[Array, Array | None]:
        """The motors' torques on the wheels, for as much of `torque` on the base as they can give.

        The second result is the torque from outside that balances the unloading among them.
        """
        fullest = max(map(abs, (self.momenta / self._momentum_limits).tolist()))
        self._unloading = self.can_unload and fullest > (_UNLOADED if self._unloading else _FULL)
        share, relief, balance = 1.0, None, None
        if self._unloading:
            pace = _UNLOADING_SHARE / np.abs(self.momenta / self._torque_limits).max()
            share, relief = 1 - _UNLOADING_SHARE, -min(pace, 0.5 / period) * self.momenta
            balance = self.axes.dot(relief)
        inverse, free = self._inverse, True
        while True:
            efforts = inverse.dot(torque)  # As shares of the limits.
            busiest = max(map(abs, efforts.tolist()))
            torques = efforts * self._torque_limits * (-share / max(busiest, share))
            if relief is not None:
                torques += relief
            after = self.momenta + period * torques
            full = np.abs(after) > self._momentum_limits
            if not any(full.tolist()):
                break
            free = free & ~full
            inverse = self._inverse_of(free)
        self.momenta, self.stored = after, self.axes.dot(after)
        return torques, balance

    def _inverse_of(self, free: Array) -> Array:
        return free[:, None] * np.linalg.pinv(self.axes * (free * self._torque_limits), 1e-6)
