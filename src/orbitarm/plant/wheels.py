"""Reaction wheels, which make the base a gyrostat.

With the wheels' momentum h relative to the base, and the base's rate w among the stars, the base
feels -h' - w x h. The rotors' masses and inertias at rest are part of the description's links.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.actuators import Wheel, axis_matrix
from orbitarm.plant.elements import ForceElement, Stage

_MOST_NUTATION = 0.02  # rad in one step


class Wheels(ForceElement):
    """Turns the servicer's base. `momenta` and `peaks` have each wheel's, in N m s.

    `mobility` is the most angular acceleration that a unit torque gives the base, and the world
    turns about its z axis at `orbit_rate`.
    """

    def __init__(
        self, wheels: Sequence[Wheel], momenta: Array, mobility: float, orbit_rate: float = 0.0
    ) -> None:
        self.momenta, self.peaks = momenta, np.abs(momenta)
        self.torque = np.zeros(3)  # Of the motors on the base.
        self._axes = axis_matrix(wheels)
        self._torque_limits = np.array([wheel.torque_limit for wheel in wheels])
        self._momentum_limits = np.array([wheel.momentum_limit for wheel in wheels])
        self._mobility, self._orbit_rate = mobility, orbit_rate
        self._since = 0.0
        self._stored: list[float] = self._axes.dot(momenta).tolist()
        self._change = [0.0, 0.0, 0.0]

    def drive(self, time: float, period: float, torques: Array | None) -> None:
        """Hold the motors' `torques` on the wheels for a period, as far as the limits allow.

        `momenta` become those at its end. Without torques, the wheels keep their speeds.
        """
        if torques is None and not any(self._change):
            return
        before, most, room = self.momenta, self._torque_limits, self._momentum_limits
        if torques is not None:
            after = before + period * np.minimum(np.maximum(torques, -most), most)
            self.momenta = np.minimum(np.maximum(after, -room), room)
            self.peaks = np.maximum(self.peaks, np.abs(self.momenta))
        self.torque = self._axes.dot(before - self.momenta) / period
        self._since, self._stored = time, self._axes.dot(before).tolist()
        self._change = [-x for x in self.torque.tolist()]

    def prepare(self, stage: Stage, horizon: float) -> float | None:
        """A step must follow the nutation. Wheels at rest do nothing."""
        stored = math.hypot(*self._stored) + horizon * math.hypot(*self._change)
        return _MOST_NUTATION / (self._mobility * stored) if stored else None

    def act(self, stage: Stage) -> None:
        """Only the world's own turning counts as a torque from outside."""
        elapsed, (dx, dy, dz), (hx, hy, hz) = stage.time - self._since, self._change, self._stored
        hx, hy, hz = hx + elapsed * dx, hy + elapsed * dy, hz + elapsed * dz
        wx, wy, wz = stage.v[3:6].tolist()
        if rate := self._orbit_rate:
            x, y, z, w = stage.q[3:7].tolist()
            xx, yy, zz, twice = x * x, y * y, z * z, 2 * rate
            wx += twice * (x * z - y * w)
            wy += twice * (y * z + x * w)
            wz += twice * (0.5 - xx - yy)
            outside = stage.outside
            outside[3] += twice * (
                hx * (x * y + z * w) + hy * (0.5 - xx - zz) + hz * (y * z - x * w)
            )
            outside[4] -= twice * (
                hx * (0.5 - yy - zz) + hy * (x * y - z * w) + hz * (x * z + y * w)
            )
        forces = stage.forces
        forces[3] -= dx + wy * hz - wz * hy
        forces[4] -= dy + wz * hx - wx * hz
        forces[5] -= dz + wx * hy - wy * hx

    def momentum(self, q: Array) -> Array:
        """The wheels' spin, between two periods."""
        world_from_root = pin.XYZQUATToSE3(q[:7]).rotation
        return np.concatenate((np.zeros(3), world_from_root.dot(self._axes.dot(self.momenta))))
