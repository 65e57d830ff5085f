"""Inverse kinematics by damped least squares, within the joints' limits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, damped_inverse, norm
from orbitarm.model.robot import Robot

_MOST_ITERATIONS = 40
_LONGEST_STEP = 0.5  # rad
_TOLERANCE = 1e-5  # rad, or reaches.
_MARGIN = 0.04  # Of a joint's range, at each end. An angle's range counts as half a turn at most.


class InverseKinematics:
    """Places end effectors. `lower` and `upper` are the joint limits less a margin."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._data = robot.model.createData()
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)
        self._actuated = np.flatnonzero(robot.joints.effort) + 6
        margin = _MARGIN * np.minimum(robot.joints.upper - robot.joints.lower, np.pi)
        self.lower, self.upper = robot.joints.lower + margin, robot.joints.upper - margin

    def solve(
        self, start: Array, goals: Mapping[str, pin.SE3], *, move_base: bool = False
    ) -> Array | None:
        """Coordinates near `start` that put each frame at its goal in the world, if found."""
        model = self._robot.model
        columns = np.concatenate((np.arange(6 if move_base else 0), self._actuated))
        q, step, before = start, np.zeros(model.nv), np.inf
        for iteration in range(_MOST_ITERATIONS):
            poses, jacobian = self.linearise(q, goals)
            misses = (pose.actInv(goal) for pose, goal in zip(poses, goals.values(), strict=True))
            error = np.concatenate([self._weights * _as_twist(miss) for miss in misses])
            size = norm(error)
            if size < _TOLERANCE:
                return q
            if iteration > 5 and size > 0.97 * before:
                return None
            before = size
            step[columns] = damped_inverse(jacobian.take(columns, 1), 0.05).dot(error)
            q = pin.integrate(model, q, step * min(1.0, _LONGEST_STEP / (norm(step) + 1e-12)))
            moved = step[6:] != 0
            q[7:][moved] = q[7:].clip(self.lower, self.upper)[moved]
        return None

    def linearise(self, q: Array, frames: Iterable[str]) -> tuple[list[pin.SE3], Array]:
        """The frames' poses, and their stacked Jacobian in their own axes, lengths in reaches."""
        model, data = self._robot.model, self._data
        pin.computeJointJacobians(model, data, q)
        poses, rows = [], []
        for frame in map(self._robot.frame, frames):
            poses.append(pin.updateFramePlacement(model, data, frame).copy())
            rows.append(
                self._weights[:, None] * pin.getFrameJacobian(model, data, frame, pin.LOCAL)
            )
        return poses, np.concatenate(rows)


def dexterity(jacobian: Array) -> float:
    """The least singular value, apart from those that are zero because the arm is planar."""
    squares = np.linalg.eigvalsh(jacobian.dot(jacobian.T))
    return float(np.sqrt(squares[squares > 1e-12].min(initial=1.0)))


def _as_twist(pose: pin.SE3) -> Array:
    return np.concatenate((pose.translation, pin.log3(pose.rotation)))
