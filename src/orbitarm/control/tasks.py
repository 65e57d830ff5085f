"""Measures each pose task of a reference: where its frame is, and where it should be."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import Belief, TargetFrames
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, Indices
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference, desired_motion, steerable_axes
from orbitarm.planning.trajectory import AXES, BASE, PoseTrajectory


class Task(NamedTuple):
    """One frame's task. Six-vectors are linear in world axes, then angular in the frame's own.

    The frame's velocity is `jacobian @ v`, and its acceleration `jacobian @ a + drift`. Only the
    entries in `rows` are controlled.
    """

    name: str
    rows: Indices
    actual: FrameState
    desired: FrameState
    jacobian: Array

    @property
    def drift(self) -> Array:
        """The frame's acceleration when `State.v` is not changing."""
        return np.concatenate((self.actual.linear_acceleration, self.actual.angular_acceleration))


class TaskSpace:
    """Turns a reference and an observation into tasks. It uses the servicer's geometry alone."""

    def __init__(self, belief: Belief) -> None:
        self._robot = belief.servicer
        self._targets = TargetFrames(belief.targets)
        self._steady = np.zeros(self._robot.model.nv)
        self._reference: Reference | None = None
        self._poses: list[tuple[PoseTrajectory, int, Indices]] = []

    def measure(self, observation: Observation, reference: Reference) -> list[Task]:
        """The reference's tasks, without the base's axes that nothing actuates."""
        if reference is not self._reference:
            self._index(reference)
        model, data = self._robot.model, self._data
        pin.forwardKinematics(model, data, *observation.servicer, self._steady)
        pin.computeJointJacobians(model, data)
        tasks = []
        for trajectory, frame, rows in self._poses:
            actual = FrameState.read(model, data, frame)
            desired = desired_motion(
                trajectory, observation.time, self._targets, observation.targets
            )
            jacobian = pin.getFrameJacobian(model, data, frame, pin.LOCAL)
            jacobian[:3] = actual.rotation.dot(jacobian[:3])
            tasks.append(Task(trajectory.frame, rows, actual, desired, jacobian))
        return tasks

    def jacobian(self, frame: str) -> Array:
        """The Jacobian of any frame, as a task would have it, in the state measured last."""
        model, data, index = self._robot.model, self._data, self._robot.frame(frame)
        jacobian = pin.getFrameJacobian(model, data, index, pin.LOCAL)
        jacobian[:3] = pin.updateFramePlacement(model, data, index).rotation.dot(jacobian[:3])
        return jacobian

    @cached_property
    def _data(self) -> pin.Data:
        return self._robot.model.createData()

    def _index(self, reference: Reference) -> None:
        self._poses = []
        for trajectory in reference.poses:
            name, axes = trajectory.frame, trajectory.axes
            if name == BASE:
                steerable = steerable_axes(reference.base_mode)
                name, axes = self._robot.description.root, tuple(a for a in axes if a in steerable)
            if axes:
                rows = np.array([AXES.index(axis) for axis in axes])
                self._poses.append((trajectory, self._robot.frame(name), rows))
        self._reference = reference
