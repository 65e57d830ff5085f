"""The hybrid simulator as the loop's plant: its state is that of the simulated space robot."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.control.timing import Timing
from orbitarm.hybrid.emulator import Emulator
from orbitarm.hybrid.ground import GroundRobot, Reading, StopError
from orbitarm.hybrid.rig import Rig
from orbitarm.linalg import Array, norm
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.plant import DivergenceError, Law, Plant

_LONGEST_BRAKING = 3.0  # s
_REST_RATE, _REST_TIME = 5e-3, 0.05  # rad/s or m/s, below which the joints stay for this many s.


class Braking(NamedTuple):
    """How long the ground robot was braked, in s, and how far its tip strayed meanwhile, in m."""

    duration: float
    distance: float
    at_rest: bool


class HybridPlant(Plant, ABC):
    """After a `stop`, which has a code and a reason, nothing moves any more."""

    def __init__(self, scene: Scene, states: Iterable[State], rig: Rig) -> None:
        super().__init__(scene, states, "free_floating", rig.step, rig.space_physics)
        self.rig = rig
        self.stop: tuple[str, str] | None = None
        self.braking: Braking | None = None
        self.timing = Timing()  # Of the emulator's updates.

    @property
    @abstractmethod
    def ground_tip(self) -> pin.SE3:
        """The pose of the ground robot's tip, in the space robot's world."""

    @property
    @abstractmethod
    def errors(self) -> tuple[Array, Array]:
        """The emulation's errors of pose and of force, along the emulated axes."""

    def park(self) -> None:
        """Bring the ground robot to rest, if it has one that outlives the run."""


class SampledPlant(HybridPlant):
    """Updates the `emulator` at its rate, and knows the `ground` robot by its readings alone."""

    def __init__(
        self, scene: Scene, states: Iterable[State], rig: Rig, ground: GroundRobot
    ) -> None:
        super().__init__(scene, states, rig)
        self.ground = ground
        self.emulator = Emulator(rig, self)
        self._reading: Reading | None = None  # The latest, once there has been a command.

    @property
    def ground_tip(self) -> pin.SE3:
        """By the encoders."""
        arm = self.emulator.arm
        joints = self._reading.joints if self._reading else arm.home
        return arm.tip(joints, 0 * joints).pose

    @property
    def errors(self) -> tuple[Array, Array]:
        """As of the latest update."""
        return self.emulator.error, self.emulator.force_error

    def advance(self, period: float, command: Array, law: Law | None = None) -> None:
        """Emulate for `period`, or until the ground robot must be stopped."""
        step, applied = self.rig.period, None
        try:
            for number in range(0 if self.stop else max(1, round(period / step))):
                late = law and partial(_later, law, number * step)
                if late and number:
                    command = late(0.0, self.q, self.v)
                self._reading = self._reading or self.ground.read()
                start = perf_counter()
                move = partial(Plant.advance, self, step, command, late)
                efforts = self.emulator.update(self._reading, move)
                self.timing.add(perf_counter() - start)
                applied = self.applied if applied is None else applied
                self.ground.send(efforts)
                self._reading = self.ground.read()
        except StopError as error:
            self.stop = error.args
        except DivergenceError as error:
            self.stop = "diverged", str(error)
        self.applied = self.applied if applied is None else applied
        if self.stop:
            self.park()

    def park(self) -> None:
        """Hold the joints where they are, until they rest. The last command carries the weight."""
        reading, arm, step = self._reading, self.emulator.arm, self.rig.period
        if reading is None or self.braking:
            return
        if not np.isfinite(reading.joints).all():
            self.braking = Braking(0.0, math.nan, at_rest=False)
            return
        goal, start = reading.joints, self.ground_tip.translation.copy()
        joints, duration, distance, resting = goal, 0.0, 0.0, 0.0
        with suppress(StopError, DivergenceError):
            while duration < _LONGEST_BRAKING and resting < _REST_TIME:
                if not np.isfinite(reading.joints + reading.rates).all():
                    break
                joints = reading.joints
                self.ground.send(arm.holding(joints, reading.rates, goal))
                reading = self.ground.read()
                duration += step
                resting = resting + step if np.abs(reading.rates).max() < _REST_RATE else 0.0
                distance = max(distance, norm(arm.tip(joints, 0 * joints).pose.translation - start))
        with suppress(DivergenceError):
            self.ground.send(arm.holding(joints, 0 * joints, joints))
        self.braking = Braking(round(duration, 9), distance, resting >= _REST_TIME)


def _later(law: Law, start: float, elapsed: float, q: Array, v: Array) -> Array:
    return law(start + elapsed, q, v)
