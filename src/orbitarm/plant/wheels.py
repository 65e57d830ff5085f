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
from orbitarm.triples import rotation_of

_MOST_NUTATION = 0.02  # rad in one step


class Wheels(ForceElement):
    """Turns the servicer's base. `momenta` and `peaks` have each wheel's, in N m s.

    `mobility` is the most angular acceleration that a unit torque gives the base, and the world
    turns about its z axis at `orbit_rate`.
    """

    def __init__(
        self, wheels: Sequence[Wheel], momenta: Array, mobility: float, orbit_rate: float = 0.0
    ) -> None:
        self.momenta: list[float] = momenta.tolist()
        self.peaks = [abs(momentum) for momentum in self.momenta]
        self.torque = 0.0, 0.0, 0.0  # Of the motors on the base.
        self._axes = axis_matrix(wheels)
        self._wheels = [(w.torque_limit, w.momentum_limit, *w.axis.tolist()) for w in wheels]
        self._mobility, self._orbit_rate = mobility, orbit_rate
        self._since, self._stored = 0.0, tuple(self._axes.dot(momenta).tolist())

    def drive(self, time: float, period: float, torques: Array | None) -> None:
        """Hold the motors' `torques` on the wheels for a period, as far as the limits allow.

        `momenta` become those at its end. Without torques, the wheels keep their speeds.
        """
        if torques is None and not any(self.torque):
            return
        asked = [0.0] * len(self._wheels) if torques is None else torques.tolist()
        hx = hy = hz = tx = ty = tz = 0.0
        for index, (most, room, x, y, z) in enumerate(self._wheels):
            before, torque = self.momenta[index], asked[index]
            after = before + period * (
                torque if abs(torque) < most else math.copysign(most, torque)
            )
            if abs(after) > self.peaks[index]:
                after = min(max(after, -room), room)
                self.peaks[index] = abs(after)
            self.momenta[index], reaction = after, (before - after) / period
            hx, hy, hz = hx + before * x, hy + before * y, hz + before * z
            tx, ty, tz = tx + reaction * x, ty + reaction * y, tz + reaction * z
        self._since, self._stored, self.torque = time, (hx, hy, hz), (tx, ty, tz)

    def prepare(self, stage: Stage, horizon: float) -> float | None:
        """A step must follow the nutation. Wheels at rest do nothing."""
        stored = math.hypot(*self._stored) + horizon * math.hypot(*self.torque)
        return _MOST_NUTATION / (self._mobility * stored) if stored else None

    def act(self, stage: Stage) -> None:
        """Only the world's own turning counts as a torque from outside."""
        elapsed, (tx, ty, tz), (hx, hy, hz) = stage.time - self._since, self.torque, self._stored
        hx, hy, hz = hx - elapsed * tx, hy - elapsed * ty, hz - elapsed * tz
        wx, wy, wz = stage.v[3:6].tolist()
        if self._orbit_rate:
            (rxx, rxy, rxz), (ryx, ryy, ryz), (rzx, rzy, rzz) = rotation_of(*stage.q[3:7].tolist())
            rate = self._orbit_rate
            wx, wy, wz = wx + rate * rzx, wy + rate * rzy, wz + rate * rzz
            stage.outside[3] += rate * (ryx * hx + ryy * hy + ryz * hz)
            stage.outside[4] -= rate * (rxx * hx + rxy * hy + rxz * hz)
        forces = stage.forces
        forces[3] += tx - wy * hz + wz * hy
        forces[4] += ty - wz * hx + wx * hz
        forces[5] += tz - wx * hy + wy * hx

    def momentum(self, q: Array) -> Array:
        """The wheels' spin, between two periods."""
        world_from_root = pin.XYZQUATToSE3(q[:7]).rotation
        return np.concatenate((np.zeros(3), world_from_root.dot(self._axes.dot(self.momenta))))
