"""Estimates the contact force on a held object from its motion and the wrist sensors."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

import numpy as np

from orbitarm.control.laws._payload import ObjectDynamics
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, cross
from orbitarm.model.state import FrameState


class ContactEstimator:
    """F_c = M a + F_ω - G F_e, with a from a finite difference (Moosavian 1996, 6.29a and 6.30).

    M a + F_ω is taken as the change of the object's momentum, which also holds with a rotor.
    `wrench` is the mean over the last `periods`, about the centre of mass and in world axes.
    """

    def __init__(self, target: str, dynamics: ObjectDynamics, periods: int) -> None:
        self.wrench: Array = np.zeros(6)
        self._target, self._dynamics = target, dynamics
        self._recent: deque[Array] = deque(maxlen=periods)
        self._before: tuple[float, Array] | None = None

    def update(self, observation: Observation, grippers: Mapping[str, FrameState]) -> None:
        """Take in the period that has just ended."""
        momentum, centre = self._dynamics.momentum(observation.targets[self._target])
        if self._before is not None and observation.time > self._before[0]:
            wrench = (momentum - self._before[1]) / (observation.time - self._before[0])
            for name, gripper in grippers.items():  # A wrist feels the reaction to its F_e.
                force, torque = observation.wrenches[name].reshape(2, 3).dot(gripper.rotation.T)
                wrench[:3] += force
                wrench[3:] += torque + cross(gripper.position - centre, force)
            self._recent.append(wrench)
            self.wrench = sum(self._recent, np.zeros(6)) / len(self._recent)
        self._before = observation.time, momentum
