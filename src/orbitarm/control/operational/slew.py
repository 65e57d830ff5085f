"""Long slews: the tip leads, a potential keeps the arm bent, and the base follows."""

from __future__ import annotations

import math

import numpy as np

from orbitarm.control.operational.settings import SlewSettings
from orbitarm.control.tasks import Task
from orbitarm.linalg import Array, norm
from orbitarm.model.kinematics import arm_to
from orbitarm.model.robot import Robot
from orbitarm.model.state import State

_THRUST_SHARE = 0.5  # Of the base's greatest force, with which it plans to brake.
_DEEPEST = 0.25  # Of the zone's width. Nearer to the edge, the repulsion grows no more.


class Slew:
    """One arm's part in a slew. Velocities count relative to that of the tip's goal.

    With r the distance from shoulder to tip and d = r_max - r, the potential is
    U = η (1/d - 1/d0)² / 2 for d < d0. η makes it balance the goal's pull at d = d0 / 2.
    """

    def __init__(self, robot: Robot, frame: str, settings: SlewSettings) -> None:
        self._shoulder, length = arm_to(robot, frame)
        self._edge, self._width = settings.edge * length, settings.width * length
        self._standoff = settings.standoff * length
        self._braking = _THRUST_SHARE * robot.base_limits[0] / robot.mass
        self._base_speed = math.sqrt(2 * self._braking * length)
        self._tip_speed = settings.speed or self._base_speed

    def tip_acceleration(self, state: State, task: Task, pull: Array, kd: Array) -> Array:
        """What to add to the tip's linear acceleration: a bound on the goal's `pull`, and -∇U."""
        strongest = kd.max() * self._tip_speed
        excess = pull * max(0.0, 1 - strongest / (norm(pull) + 1e-12))
        r, outward = self._extension(state, task)
        depth = min(max((self._edge - r) / self._width, _DEEPEST), 1.0)
        return -excess - strongest * (1 / depth - 1) / (4 * depth**2) * outward

    def base_velocity(self, state: State, task: Task, rate: float) -> Array:
        """The velocity at which the base trails the tip, and can still halt at its stand-off."""
        r, outward = self._extension(state, task)
        return task.desired.linear_velocity + self.approach((r - self._standoff) * outward, rate)

    def approach(self, error: Array, rate: float) -> Array:
        """`rate` times `error`, but no faster than the base can brake from on the way."""
        distance = norm(error) + 1e-12
        speed = min(rate * distance, math.sqrt(2 * self._braking * distance), self._base_speed)
        return speed / distance * error

    def _extension(self, state: State, task: Task) -> tuple[float, Array]:
        arm = task.actual.position - state.world_from_root.act(self._shoulder)
        return norm(arm), arm / (norm(arm) + np.finfo(float).tiny)
