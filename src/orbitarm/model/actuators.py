"""Thrusters and reaction wheels, as plain records in the root link's frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbitarm.linalg import Array, cross

STANDARD_GRAVITY = 9.80665  # m/s², which turns a specific impulse into an exhaust speed.


@dataclass(frozen=True)
class Thruster:
    """An on/off jet that pushes the base along the unit `direction`, against its exhaust."""

    name: str
    position: Array
    direction: Array
    thrust: float
    minimum_pulse: float
    specific_impulse: float

    @property
    def flow(self) -> float:
        """The propellant that it uses while it is on, in kg/s."""
        return self.thrust / (STANDARD_GRAVITY * self.specific_impulse)


@dataclass(frozen=True)
class Wheel:
    """A balanced rotor on the unit `axis`, with limits in N m and N m s."""

    name: str
    axis: Array
    torque_limit: float
    momentum_limit: float


def wrench_matrix(thrusters: Sequence[Thruster]) -> Array:
    """A column for each thruster: its force, and its torque about the root link's origin."""
    columns = [t.thrust * np.append(t.direction, cross(t.position, t.direction)) for t in thrusters]
    return np.reshape(columns, (-1, 6)).T


def axis_matrix(wheels: Sequence[Wheel]) -> Array:
    """A column for each wheel: its axis."""
    return np.reshape([wheel.axis for wheel in wheels], (-1, 3)).T
