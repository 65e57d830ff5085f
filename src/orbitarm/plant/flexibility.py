"""Flexible joints and sprung hinges.

A flexible joint is that of Spong, "Modeling and control of elastic joint robots" (1987): the effort
drives a motor, whose inertia counts along the joint alone, and a spring ties the motor to the link.
A hinge is the same with the motor held still.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.plant.elements import DynamicElement, Stage

# In each second, the integrator may take this share of a mode's energy...
_LEAST_LOSS = 1e-8
_LOSS = 0.01  # ...or this share of what the dampers take.
_STEPS_PER_REVIEW = 100


class JointSpring(NamedTuple):
    """The spring and damper on a joint, which is named as in the scene.

    Without a `motor_inertia` it is a hinge, which is relaxed at `rest`, or else where it starts.
    """

    joint: str
    stiffness: float
    damping: float = 0.0
    motor_inertia: float = math.inf
    rest: float | None = None


class Flexibility(DynamicElement):
    """All the `springs` of a scene. `state` has the motors' positions, then their rates."""

    def __init__(self, scene: Scene, springs: Sequence[JointSpring], q: Array, v: Array) -> None:
        self.springs = springs
        places = {
            member.prefix + joint: (member.q.start + 7 + index, member.v.start + 6 + index)
            for member in scene.members.values()
            for index, joint in enumerate(member.robot.joint_names)
        }
        self._in_q, self._in_v = np.array([places[spring.joint] for spring in springs]).T
        self._stiffness, self._damping, inertia = np.array([each[1:4] for each in springs]).T
        self._lightness = 1 / inertia
        self._motorised = np.isfinite(inertia).astype(float)
        starts = zip(springs, q[self._in_q], strict=True)
        relaxed = [start if spring.rest is None else spring.rest for spring, start in starts]
        super().__init__(np.concatenate((relaxed, self._motorised * v[self._in_v])))
        self._step, self._steps_to_review = math.inf, 0

    def deflections(self, q: Array) -> Array:
        """How far each link is ahead of its motor, or of its hinge's rest."""
        return q[self._in_q] - self.state[: len(self.springs)]

    def prepare(self, stage: Stage, horizon: float) -> float:
        """A step h takes (ωh)⁶/72 of the energy of a mode, so less damping means shorter steps."""
        if not self._steps_to_review:
            poles = self._poles(stage)
            rates = np.maximum(np.abs(poles), 1e-9)
            loss = np.maximum(-2 * _LOSS * poles.real, _LEAST_LOSS)
            self._step = float(((72 * loss / rates) ** 0.2 / rates).min())
        self._steps_to_review = (self._steps_to_review - 1) % _STEPS_PER_REVIEW
        return self._step

    def rates(self, stage: Stage, state: Array) -> Array:
        """The link gets the spring's effort in place of the actuator's, and the motor the rest."""
        count, rows = len(self.springs), self._in_v
        motors, speeds = state[:count], state[count:]
        spring = self._stiffness * (motors - stage.q.take(self._in_q))
        spring += self._damping * (speeds - stage.v.take(rows))
        unbalanced = self._motorised * stage.drive.take(rows) - spring
        stage.forces[rows] -= unbalanced
        return np.concatenate((speeds, self._lightness * unbalanced))

    def _poles(self, stage: Stage) -> Array:
        rows, count = self._in_v, len(self.springs)
        mobility = stage.inverse_inertia()[np.ix_(rows, rows)] + np.diag(self._lightness)
        motion = np.eye(2 * count, k=count)
        motion[count:] = -np.hstack((mobility * self._stiffness, mobility * self._damping))
        return np.linalg.eigvals(motion)
