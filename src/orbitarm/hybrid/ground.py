"""All that passes between the emulator and a ground robot, and a simulated one."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from orbitarm.hybrid.rig import Rig
from orbitarm.linalg import Array
from orbitarm.model.scene import SERVICER
from orbitarm.plant.gravity import Gravity
from orbitarm.plant.lag import Lag
from orbitarm.plant.plant import Plant

_NOISE_STREAM = 1 << 20  # Keeps the sensor's random numbers apart from others of the same seed.


class StopError(Exception):
    """The emulation must not go on. The arguments are a stable code, and the reason in words."""


class Reading(NamedTuple):
    """The newest JointState and WrenchStamped, with their stamps in s.

    The wrench is what acts on the probe from outside, at the tip and in its axes.
    """

    time: float
    joints: Array
    rates: Array
    wrench: Array
    wrench_time: float


class GroundRobot(Protocol):
    """An arm under effort control, simulated or real."""

    def read(self) -> Reading:
        """The reading after the latest command. Raises `StopError` if none comes."""

    def send(self, efforts: Array) -> None:
        """Command the joints for one period."""


class SimulatedGround:
    """The rig on a `plant` with a fixed base. It starts at rest, carrying its weight."""

    def __init__(self, rig: Rig) -> None:
        self._tip, self._period = rig.tip, rig.period
        self._settings = ground = rig.settings.ground
        self.plant = Plant(rig.scene, rig.states.values(), "fixed", rig.step, rig.physics)
        gravity = Gravity(rig.scene.members[SERVICER], rig.gravity)
        weight = gravity.weight(self.plant.q)
        self.plant.elements.append(gravity)
        if ground.lag:
            self.plant.elements.append(Lag(1 / ground.lag, weight))
        self._on_the_way = deque([weight] * rig.delay)
        self._noise = np.repeat([ground.force_noise, ground.torque_noise], 3)
        self._random = np.random.default_rng([rig.seed, _NOISE_STREAM])
        self._periods = 0
        self._sensed = np.zeros(6), -math.inf
        self._sense()

    def read(self) -> Reading:
        """The joints' encoders are exact."""
        count = len(self.plant.applied)
        joints, rates = self.plant.q[7 : count + 1], self.plant.v[6:count]
        return Reading(self._periods * self._period, joints, rates, *self._sensed)

    def send(self, efforts: Array) -> None:
        """Move on by one period."""
        self._on_the_way.append(efforts)
        self.plant.advance(self._period, np.concatenate((np.zeros(6), self._on_the_way.popleft())))
        self._periods += 1
        self._sense()

    def _sense(self) -> None:
        time, dropout = self._periods * self._period, self._settings.sensor_dropout
        if dropout is None or time < dropout:
            noise = self._noise * self._random.standard_normal(6)
            self._sensed = self.plant.wrenches[self._tip] + noise, time
