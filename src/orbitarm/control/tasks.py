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
        actual = self.actual
        return np.array(actual.linear_acceleration.tolist() + actual.angular_acceleration.tolist())


class TaskSpace:
    """Turns a reference and an observation into tasks. It uses the servicer's geometry alone."""

    def __init__(self, belief: Belief) -> None:
        self._robot = belief.servicer
        self._targets = TargetFrames(belief.targets)
        self._steady = np.zeros(self._robot.model.nv)
        self._root_jacobian = np.eye(6, self._robot.model.nv)
        self._state, self._placed = self._robot.neutral(), False
        self._reference: Reference | None = None
        self._poses: list[tuple[PoseTrajectory, int, Indices]] = []

    def measure(self, observation: Observation, reference: Reference) -> list[Task]:
        """The reference's tasks, without the base's axes that nothing actuates."""
        if reference is not self._reference:
            self._index(reference)
        self._state, self._placed = observation.servicer, False
        tasks = []
        for trajectory, frame, rows in self._poses:
            if trajectory.frame == BASE:
                actual, jacobian = FrameState.of_root(self._state), self._root_jacobian.copy()
                jacobian[:3, :3] = actual.rotation
            else:
                actual = FrameState.read(self._robot.model, self._kinematics(), frame)
                jacobian = self._jacobian(frame, actual.rotation)
            desired = desired_motion(
                trajectory, observation.time, self._targets, observation.targets
            )
            tasks.append(Task(trajectory.frame, rows, actual, desired, jacobian))
        return tasks

    def jacobian(self, frame: str) -> Array:
        """The Jacobian of any frame, as a task would have it, in the state measured last."""
        index = self._robot.frame(frame)
        pose = pin.updateFramePlacement(self._robot.model, self._kinematics(), index)
        return self._jacobian(index, pose.rotation)

    def _jacobian(self, frame: int, rotation: Array) -> Array:
        jacobian = pin.getFrameJacobian(self._robot.model, self._data, frame, pin.LOCAL)
        jacobian[:3] = rotation.dot(jacobian[:3])
        return jacobian

    def _kinematics(self) -> pin.Data:
        """Those of the state measured last. The base's own task needs none."""
        if not self._placed:
            pin.forwardKinematics(self._robot.model, self._data, *self._state, self._steady)
            pin.computeJointJacobians(self._robot.model, self._data)
            self._placed = True
        return self._data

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
