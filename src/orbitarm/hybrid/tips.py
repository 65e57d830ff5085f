"""The motion of a robot's tip. Twists and wrenches are at the tip, linear first, in world axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array

_AXES = pin.LOCAL_WORLD_ALIGNED
_NO_DRIFT = np.zeros(6)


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

    def in_own_axes(self, wrench: Array) -> Array:
        """Undoes `in_world_axes`."""
        return wrench.reshape(2, 3).dot(self.pose.rotation).ravel()

    def about_origin(self, wrench: Array) -> Array:
        """A wrench at the tip, moved to the world's origin."""
        moved = wrench.copy()
        moved[3:] += pin.skew(self.pose.translation).dot(wrench[:3])
        return moved


class Tip:
    """One frame of a model. Without `drift`, that is not computed, and left at zero."""

    def __init__(self, model: pin.Model, frame: int, drift: bool = True) -> None:
        self._model, self._data, self._frame = model, model.createData(), frame
        self._rest = np.zeros(model.nv) if drift else None
        self._latest: tuple[Array, Array, TipState] | None = None

    def at(self, q: Array, v: Array) -> TipState:
        """Its motion in this state. Asking again with the same arrays costs nothing."""
        if self._latest and self._latest[0] is q and self._latest[1] is v:
            return self._latest[2]
        model, data, frame = self._model, self._data, self._frame
        drift = _NO_DRIFT
        if self._rest is not None:
            pin.forwardKinematics(model, data, q, v, self._rest)
            drift = pin.getFrameClassicalAcceleration(model, data, frame, _AXES).vector.copy()
        jacobian = pin.computeFrameJacobian(model, data, q, frame, _AXES)
        pose = pin.updateFramePlacement(model, data, frame)
        self._latest = q, v, TipState(pose, jacobian.dot(v), jacobian, drift)
        return self._latest[2]
