"""Turns the paths of a `track` mission into trajectories."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from orbitarm.errors import located
from orbitarm.linalg import Array
from orbitarm.mission.track_settings import COORDINATES, PosePath, PosturePath
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState
from orbitarm.planning.formula import Formula
from orbitarm.planning.trajectory import JointTrajectory, PoseTrajectory


def pose_trajectory(name: str, path: PosePath, start: pin.SE3, times: Array) -> PoseTrajectory:
    """The trajectory of a frame that began at `start`. A formula is sampled at `times`."""
    origin = start if path.relative else pin.SE3.Identity()
    if path.formula:
        rows = np.zeros((3, len(times), 6))
        if not path.relative:
            rows[0] = np.concatenate((start.translation, pin.rpy.matrixToRpy(start.rotation)))
        for coordinate, text in path.formula.items():
            rows[:, :, COORDINATES.index(coordinate)] = Formula(text).at(times)
        knots = [_from_coordinates(origin, *knot) for knot in rows.transpose(1, 0, 2)]
        return PoseTrajectory(name, times, knots, path.frame, path.controlled)
    at = {0.0: FrameState.at(start)}
    for point in path.waypoints:
        knot = FrameState.at(at[max(at)].pose, np.array(point.linear_velocity))
        if point.position:
            knot = knot._replace(position=origin.translation + point.position)
        if point.rpy:
            knot = knot._replace(rotation=pin.rpy.rpyToMatrix(*point.rpy) @ origin.rotation)
        at[point.time] = knot._replace(angular_velocity=np.array(point.angular_velocity))
    return PoseTrajectory(name, list(at), list(at.values()), path.frame, path.controlled)


def joint_trajectory(
    path: PosturePath, robot: Robot, start: Array, times: Array
) -> JointTrajectory:
    """The trajectory of joints that began at `start`. A formula is sampled at `times`."""
    if path.formula:
        rows = np.zeros((3, len(times), len(start)))
        rows[0] = start
        for joint, text in path.formula.items():
            with located(f"formula.{joint}"):
                rows[:, :, robot.joint(joint)] = Formula(text).at(times)
        return JointTrajectory(times, *rows)
    at = {0.0: (start, 0 * start)}
    for index, point in enumerate(path.waypoints):
        with located(f"waypoints.{index}.joints"):
            joints = robot.joint_values(point.joints, at[max(at)][0])
        with located(f"waypoints.{index}.joint_velocities"):
            at[point.time] = (
                joints,
                robot.joint_values(point.joint_velocities, 0 * start, rates=True),
            )
    return JointTrajectory(list(at), *zip(*at.values(), strict=True))


def _from_coordinates(origin: pin.SE3, x: Array, v: Array, a: Array) -> FrameState:
    """A knot from position, roll, pitch and yaw, which move a frame that is at `origin`."""
    to_body = origin.rotation.T @ pin.rpy.computeRpyJacobian(x[3:], pin.LOCAL)
    bend = origin.rotation.T @ pin.rpy.computeRpyJacobianTimeDerivative(x[3:], v[3:], pin.LOCAL)
    rotation = pin.rpy.rpyToMatrix(x[3:]) @ origin.rotation
    spin, change = to_body @ v[3:], to_body @ a[3:] + bend @ v[3:]
    return FrameState(origin.translation + x[:3], rotation, v[:3], spin, a[:3], change)
