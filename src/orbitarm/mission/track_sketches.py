"""Completes trajectories as people write them: some joints only, and often without rates."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.trajectory import JointTrajectory, PoseTrajectory

_BRAKING = 1.0  # s in which a motion stops, if it must wait for a trajectory to start.


class Sketch(NamedTuple):
    """Points of `names`, at `offsets` seconds after `start`. A start of zero means now.

    The arrays have a row for each point, and in it an entry for each name. For a frame that is a
    position and a quaternion (x, y, z, w), or a twist, all in the axes of `parent`.
    """

    names: Sequence[str]
    start: float
    offsets: Array
    positions: Array
    velocities: Array | None = None
    accelerations: Array | None = None
    parent: str = ""


def joint_path(sketch: Sketch, robot: Robot, now: float, state: State) -> JointTrajectory:
    """The sketch from `state` on, with the other joints coming to rest."""
    joints = [robot.joint(name) for name in sketch.names]
    for name, index, values in zip(sketch.names, joints, sketch.positions.T, strict=True):
        lower, upper = robot.joints.lower[index], robot.joints.upper[index]
        if not robot.joints.effort[index]:
            raise InputError(f"the joint '{name}' has no actuator")
        if values.min() < lower or values.max() > upper:
            raise InputError(f"it takes '{name}' beyond its limits, {lower:.4g} to {upper:.4g}")
    times, ahead = _timing(sketch, now)
    x, v = state.joints, state.joint_velocities
    given = [None if rows is None else rows[ahead] for rows in sketch[3:6]]
    own = _completed(now, sketch.start, times, x[joints], v[joints], *given)
    rest = JointTrajectory([now, now + _BRAKING], [x, x + v * _BRAKING / 2], [v, 0 * v])
    knots = np.zeros((3, len(own.times), len(x)))
    knots[:, :, joints] = own.positions, own.velocities, own.accelerations
    return spliced(rest, JointTrajectory(own.times, *knots), joints, now)


def pose_path(sketch: Sketch, name: str, now: float, actual: FrameState) -> PoseTrajectory:
    """The sketch of the frame `name`, from its `actual` motion in the sketch's parent on."""
    times, ahead = _timing(sketch, now)
    column = list(sketch.names).index(name)
    poses, *rates = (None if rows is None else rows[ahead, column] for rows in sketch[3:6])
    assert poses is not None
    if np.abs(np.linalg.norm(poses[:, 3:], axis=1) - 1).max() > 0.01:
        raise InputError(f"a rotation of '{name}' is not a unit quaternion")
    rotations = [pin.Quaternion(pose[3:].copy()).normalized().matrix() for pose in poses]
    # The sum of the turns so far stands in for the attitude, as a coordinate with the right rate.
    turns = [pin.log3(b.dot(a.T)) for a, b in pairwise([actual.rotation, *rotations])]
    points = np.hstack((poses[:, :3], np.cumsum(turns, 0)))
    x = np.concatenate((actual.position, np.zeros(3)))
    v = np.concatenate((actual.linear_velocity, actual.rotation.dot(actual.angular_velocity)))
    path = _completed(now, sketch.start, times, x, v, points, *rates)
    lead_in = [pin.exp3(row[3:]).dot(actual.rotation) for row in path.positions[: -len(times)]]
    rows = [*lead_in, *rotations], path.positions, path.velocities, path.accelerations
    knots = [
        FrameState(x[:3], rotation, v[:3], v[3:].dot(rotation), a[:3], a[3:].dot(rotation))
        for rotation, x, v, a in zip(*rows, strict=True)
    ]
    return PoseTrajectory(name, path.times, knots, sketch.parent)


def spliced(
    others: JointTrajectory, chosen: JointTrajectory, joints: Sequence[int], now: float
) -> JointTrajectory:
    """From `now` on, `chosen` for these `joints` and `others` for the rest."""
    if len(joints) == chosen.positions.shape[1]:
        return chosen
    times = np.unique(np.maximum(np.append(others.times, chosen.times), now))
    knots = np.array([others.at(time) for time in times])
    knots[:, :, joints] = np.array([chosen.at(time) for time in times])[:, :, joints]
    return JointTrajectory(times, *knots.transpose(1, 0, 2))


def _timing(sketch: Sketch, now: float) -> tuple[Array, slice]:
    """The times of the points that are still ahead, and which those are."""
    if len(set(sketch.names)) < len(sketch.names):
        raise InputError("it has a name twice")
    if not all(np.isfinite(rows).all() for rows in sketch[3:6] if rows is not None):
        raise InputError("it has a number that is not finite")
    if (np.diff(sketch.offsets) <= 0).any():
        raise InputError("each point's time_from_start must be greater than the one before")
    if sketch.velocities is not None and np.abs(sketch.velocities[-1]).max() > 1e-3:
        raise InputError("it must end at rest")
    times = (sketch.start or now) + sketch.offsets
    if times[-1] <= now + 1e-6:
        raise InputError(f"it ends at {times[-1]:g} s, and the time is {now:g} s")
    ahead = slice(int(times.searchsorted(now + 1e-6, "right")), None)
    return times[ahead], ahead


def _completed(
    now: float, start: float, times: Array, x: Array, v: Array, *given: Array | None
) -> JointTrajectory:
    """From (x, v) through the `given` positions, velocities and accelerations.

    A missing rate is the harmonic mean of the slopes beside it, or zero where they differ in sign.
    """
    positions, velocities, accelerations = given
    assert positions is not None
    lead_in = [(now, x, v)]
    if now < start < times[0]:
        braking = min(_BRAKING, start - now)
        lead_in += [(t, x + v * braking / 2, 0 * v) for t in sorted({now + braking, start})]
    count, (lead_times, lead_x, lead_v) = len(lead_in), zip(*lead_in, strict=True)
    times, positions = np.append(lead_times, times), np.vstack((lead_x, positions))
    rates, changes = np.zeros_like(positions), np.zeros_like(positions)
    if velocities is None:
        slopes = np.diff(positions, axis=0) / np.diff(times)[:, None]
        before, after = slopes[:-1], slopes[1:]
        np.divide(2 * before * after, before + after, out=rates[1:-1], where=before * after > 0)
    else:
        rates[count:-1] = velocities[:-1]
    rates[:count] = lead_v
    if accelerations is None:
        accelerations = np.gradient(rates, times, axis=0)[count:] * (rates[count:] != 0)
    changes[count:] = accelerations
    return JointTrajectory(times, positions, rates, changes)
