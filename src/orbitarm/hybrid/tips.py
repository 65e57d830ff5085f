"""The motion of a robot's tip. Twists and wrenches are at the tip, linear first, in world axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array

_AXES = pin.LOCAL_WORLD_ALIGNED


class TipState(NamedTuple):
    """The tip's acceleration is `jacobian @ a + drift`."""

    pose: pin.SE3
    twist: Array
    jacobian: Array
    drift: Array

    def ahead_of(self, pose: pin.SE3) -> Array:
        """The shift and the rotation vector that lead here from `pose`."""
        turn = pin.log3(self.pose.rotation.dot(pose.rotation.T))
        return np.concatenate((self.pose.translation - pose.translation, turn))

    def in_world_axes(self, wrench: Array) -> Array:
        """A wrench that is given in the tip's own axes."""
        return wrench.reshape(2, 3).dot(self.pose.rotation.T).ravel()

    def about_origin(self, wrench: Array) -> Array:
        """A wrench at the tip, moved to the world's origin."""
        moved = wrench.copy()
        moved[3:] += pin.skew(self.pose.translation).dot(wrench[:3])
        return moved


class Tip:
    """One frame of a model. `body` is the joint that carries it."""

    def __init__(self, model: pin.Model, frame: int) -> None:
        self._model, self._data, self._frame = model, model.createData(), frame
        self._rest = np.zeros(model.nv)
        self.body = model.frames[frame].parentJoint
        self._latest: tuple[Array, Array, TipState] | None = None

    def at(self, q: Array, v: Array) -> TipState:
        """Its motion in this state. Asking again with the same arrays costs nothing."""
        if self._latest and self._latest[0] is q and self._latest[1] is v:
            return self._latest[2]
        model, data, frame = self._model, self._data, self._frame
        pin.forwardKinematics(model, data, q, v, self._rest)
        pin.computeJointJacobians(model, data)
        jacobian = pin.getFrameJacobian(model, data, frame, _AXES)
        drift = pin.getFrameClassicalAcceleration(model, data, frame, _AXES).vector.copy()
        pose = pin.updateFramePlacement(model, data, frame)
        self._latest = q, v, TipState(pose, jacobian.dot(v), jacobian, drift)
        return self._latest[2]
