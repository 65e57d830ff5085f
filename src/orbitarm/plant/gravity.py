"""The weight of a robot that stands on the ground."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.scene import Member
from orbitarm.plant.elements import ForceElement, Stage


class Gravity(ForceElement):
    """Loads the joints of a `member` whose base is fixed. `pull` is in world axes, in m/s²."""

    def __init__(self, member: Member, pull: Array) -> None:
        self._model = member.robot.model.copy()
        self._model.gravity = pin.Motion(pull, np.zeros(3))
        self._data = self._model.createData()
        self._in_q, self._joints = member.q, slice(member.v.start + 6, member.v.stop)

    def weight(self, q: Array) -> Array:
        """The joint efforts that carry the robot, given the scene's q."""
        return pin.computeGeneralizedGravity(self._model, self._data, q[self._in_q])[6:]

    def prepare(self, stage: Stage, horizon: float) -> float:
        """It always acts, and bears any step."""
        return math.inf

    def act(self, stage: Stage) -> None:
        """What reaches the base goes into the floor, and counts in no impulse."""
        stage.forces[self._joints] -= self.weight(stage.q)
