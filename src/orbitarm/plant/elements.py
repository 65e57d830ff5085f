"""The contract of a force element: whatever pushes on the bodies, as a function of the state."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.integrate import STAGE_TIMES, STAGE_WEIGHTS
from orbitarm.model.scene import Scene


class Stage:
    """One state at which the integrator needs the forces, which the elements add up here.

    A body is named by the index of the joint that carries it. Twists and wrenches are linear then
    angular, in world axes and about the world's origin. `forces` has the generalized forces,
    `outside` the wrench from beyond the moving bodies, and `wrists` what each sensor feels.
    While the elements act, the stage is number `index` of a `step`, the actuators are asked for
    `drive`, and `given` is that with the joints' damping, friction and stops.
    """

    index: int
    step: float
    drive: Array
    given: Array

    def __init__(self, scene: Scene, model: pin.Model) -> None:
        self._model, self._data = model, model.createData()
        self._inertial_data = model.createData()
        self._immovable = {
            model.frames[scene.frames[f"{name}/{scene.targets[name].description.root}"]].parentJoint
            for name in scene.obstacles
        }
        self.move_to(0.0, pin.neutral(model), np.zeros(model.nv))

    def move_to(self, time: float, q: Array, v: Array) -> None:
        """Take a new state of the scene."""
        self.time, self.q, self.v = time, q, v
        self._jacobians: dict[int, Array] | None = None
        self._inverse_inertia: Array | None = None

    def clear(self) -> None:
        """Begin the sums."""
        self.forces, self.outside = np.zeros(len(self.v)), np.zeros(6)
        self.wrists: dict[str, Array] = {}

    def pose(self, body: int) -> pin.SE3:
        """The transform from a body to the world."""
        self._place()
        return self._data.oMi[body].copy()

    def jacobian(self, body: int) -> Array:
        """The map from `v` to a body's twist."""
        known = self._place()
        if body not in known:
            known[body] = pin.getJointJacobian(self._model, self._data, body, pin.WORLD)
        return known[body]

    def inverse_inertia(self) -> Array:
        """The map from generalized forces to accelerations, ungrasped."""
        if self._inverse_inertia is None:
            self._inverse_inertia = pin.computeMinverse(self._model, self._inertial_data, self.q)
        return self._inverse_inertia

    def acceleration(self) -> Array:
        """The rate of `v` under the forces so far, ungrasped."""
        return pin.aba(self._model, self._inertial_data, self.q, self.v, self.given + self.forces)

    def mobility(self, first: int, second: int) -> Array:
        """The map from a wrench between two bodies to their relative acceleration, ungrasped."""
        relative = self.jacobian(second) - self.jacobian(first)
        return relative.dot(self.inverse_inertia()).dot(relative.T)

    def push(self, body: int, wrench: Array, source: int | None = None) -> None:
        """Apply `wrench` to `body`. It comes from outside, or from the body `source`."""
        if source is None or source in self._immovable:
            self.forces += wrench.dot(self.jacobian(body))
            self.outside += wrench
        elif body in self._immovable:
            self.push(source, -wrench)
        else:
            self.forces += wrench.dot(self.jacobian(body) - self.jacobian(source))

    def feel(self, end_effector: str, wrench: Array) -> None:
        """Let a wrist's sensor report a wrench that has been applied beyond it."""
        self.wrists[end_effector] = self.wrists.get(end_effector, 0.0) + wrench

    def in_frame(self, frame: int, wrench: Array) -> Array:
        """`wrench` at the origin of one of the scene's frames, and in its axes."""
        self._place()
        return wrench.dot(pin.updateFramePlacement(self._model, self._data, frame).action)

    def _place(self) -> dict[int, Array]:
        if self._jacobians is None:
            pin.computeJointJacobians(self._model, self._data, self.q)
            self._jacobians = {}
        return self._jacobians


class ForceElement(ABC):
    """One physical effect. The plant calls `prepare` once a step, and `act` at its stages."""

    @abstractmethod
    def prepare(self, stage: Stage, horizon: float) -> float | None:
        """Update any memory at the start of a step, which will last `horizon` seconds at most.

        Returns the longest step that can carry the element, or None if it has no force in this one.
        """

    @abstractmethod
    def act(self, stage: Stage) -> None:
        """Add the forces at `stage`, without changing any memory."""

    def finish(self, step: float) -> None:  # noqa: B027
        """A step in which the element acted is over."""

    def momentum(self, q: Array) -> Array:
        """What the element itself stores, at the scene's `q` and in the terms of a wrench."""
        return np.zeros(6)


class DynamicElement(ForceElement):
    """An element with a `state` of its own, which is integrated in the plant's own stages."""

    def __init__(self, state: Array) -> None:
        self.state = state
        self._slopes = np.zeros((len(STAGE_TIMES), len(state)))

    @abstractmethod
    def rates(self, stage: Stage, state: Array) -> Array:
        """Add the forces at `stage`, where the element has `state`, and return the state's rate."""

    def act(self, stage: Stage) -> None:
        """One stage of the classical Runge-Kutta method."""
        index, state = stage.index, self.state
        if index:
            state = state + STAGE_TIMES[index] * stage.step * self._slopes[index - 1]
        self._slopes[index] = self.rates(stage, state)

    def finish(self, step: float) -> None:
        """Move the state to the step's end."""
        self.state = self.state + step * np.dot(STAGE_WEIGHTS, self._slopes)
