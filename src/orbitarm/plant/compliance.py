"""Compliant grasps: a remote centre compliance between a gripper and what it holds."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.plant.couplings import Coupling
from orbitarm.plant.elements import ForceElement, Stage

_ACCURATE = 0.5  # rad of the fastest oscillation in one step.
_STABLE = 2.0  # The fastest decay rate times the step.
_STEPS_PER_REVIEW = 10


class Compliance(ForceElement):
    """The springs of the compliant grasps, which are relaxed in the pose of the latch.

    Their energy is (d' K d + θ' K θ) / 2, where d and θ are the shift and the rotation vector of
    the target's side in the gripper's axes.
    """

    def __init__(self, model: pin.Model) -> None:
        self._model = model
        self._springs: list[_Spring] = []
        self._step, self._steps_to_review = math.inf, 0

    def couple(self, couplings: Mapping[Hold, Coupling]) -> None:
        """Replace the springs by those of the compliant ones among `couplings`."""
        self._springs = [
            _Spring(self._model, hold.end_effector, coupling)
            for hold, coupling in couplings.items()
            if coupling.kind.type == "compliant"
        ]
        self._steps_to_review = 0

    def prepare(self, stage: Stage, horizon: float) -> float | None:
        """The step follows from the sum of the springs' fastest modes."""
        if not self._springs:
            return None
        if not self._steps_to_review:
            square, decay = np.sum([spring.fastest_modes(stage) for spring in self._springs], 0)
            self._step = 1 / max(math.sqrt(square) / _ACCURATE, decay / _STABLE, 1e-9)
        self._steps_to_review = (self._steps_to_review - 1) % _STEPS_PER_REVIEW
        return self._step

    def act(self, stage: Stage) -> None:
        """Equal and opposite wrenches, at the target's side of each spring."""
        for spring in self._springs:
            spring.act(stage)


class _Spring:
    def __init__(self, model: pin.Model, end_effector: str, coupling: Coupling) -> None:
        frame, kind = model.frames[coupling.gripper], coupling.kind
        centre = pin.SE3(np.eye(3), np.array(kind.centre))
        self._end_effector, self._hand, self._body = end_effector, frame.parentJoint, coupling.body
        self._hand_from_centre = frame.placement * centre
        self._body_from_centre = coupling.body_from_gripper * centre
        self._stiffness, self._damping = np.array(kind.stiffness), np.array(kind.damping)

    def fastest_modes(self, stage: Stage) -> list[float]:
        """The greatest squared frequency, and the greatest decay rate."""
        to_centre = (stage.pose(self._hand) * self._hand_from_centre).actionInverse
        mobility = to_centre.dot(stage.mobility(self._hand, self._body)).dot(to_centre.T)
        roots = np.sqrt([self._stiffness, self._damping])
        return [np.linalg.eigvalsh(mobility * np.outer(root, root))[-1] for root in roots]

    def act(self, stage: Stage) -> None:
        ours = stage.pose(self._hand) * self._hand_from_centre
        theirs = stage.pose(self._body) * self._body_from_centre
        strain = ours.actInv(theirs)
        turn = strain.rotation
        elastic = self._stiffness * np.concatenate((strain.translation, pin.log3(turn)))
        elastic[3:] = turn.dot(elastic[3:].dot(pin.Jlog3(turn)))
        to_spring = pin.SE3(ours.rotation, theirs.translation).actionInverse
        rate = to_spring.dot((stage.jacobian(self._body) - stage.jacobian(self._hand)).dot(stage.v))
        wrench = (elastic + self._damping * rate).dot(to_spring)
        stage.push(self._hand, wrench, self._body)
        stage.feel(self._end_effector, wrench)
