"""A circular orbit, whose local frame is the world: x points up, y ahead, and z along the pole.

Gravity is linearised about the origin, as in Clohessy and Wiltshire, "Terminal Guidance System for
Satellite Rendezvous" (1960). Velocities and spins are relative to this turning frame.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitarm.linalg import Array, cross


class Orbit(NamedTuple):
    """The world turns about its z axis at `rate`, in rad/s."""

    rate: float

    def acceleration(self, position: Array, velocity: Array) -> Array:
        """That of a centre of mass on which nothing but gravity acts."""
        n, (x, _, z), (vx, vy, _) = self.rate, position.tolist(), velocity.tolist()
        return np.array((3 * n * n * x + 2 * n * vy, -2 * n * vx, -n * n * z))

    def transition(self, duration: float) -> Array:
        """The map from such a centre's position and velocity to those `duration` later."""
        n, angle = self.rate, self.rate * duration
        s, c, versine = math.sin(angle), math.cos(angle), 2 * math.sin(angle / 2) ** 2
        return np.array(
            [
                [4 - 3 * c, 0, 0, s / n, 2 * versine / n, 0],
                [6 * (s - angle), 1, 0, -2 * versine / n, (4 * s - 3 * angle) / n, 0],
                [0, 0, c, 0, 0, s / n],
                [3 * n * s, 0, 0, c, 2 * s, 0],
                [-6 * n * versine, 0, 0, -2 * s, 4 * c - 3, 0],
                [0, 0, -n * s, 0, 0, c],
            ]
        )

    def coast(self, start: Array, duration: float) -> Array:
        """Position, velocity and acceleration as rows, `duration` after the state `start`."""
        x, v = self.transition(duration).dot(start).reshape(2, 3)
        return np.array((x, v, self.acceleration(x, v)))

    def angular_acceleration(self, rotation: Array, spin: Array, inertia: Array) -> Array:
        """That of a rigid body under the gravity gradient, in its own axes, as `spin` is.

        `rotation` takes those axes to the world's, and `inertia` is about the centre of mass.
        """
        up, pole = self.rate * rotation[0], self.rate * rotation[2]
        inertial = spin + pole
        torque = 3 * cross(up, inertia.dot(up)) - cross(inertial, inertia.dot(inertial))
        return np.linalg.solve(inertia, torque) + cross(spin, pole)
