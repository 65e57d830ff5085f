"""Trajectories that take a motion to a new velocity at a steady acceleration, and keep it there.

Each starts from where the last one has got to, but no further from the real motion than a leash.
So a reference does not run on while the controller holds the arm back.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.state import FrameState
from orbitarm.planning.trajectory import AXES, JointTrajectory

_SHORTEST = 0.05  # s


def joint_glide(time: float, x: Array, v: Array, goal: Array, most: Array) -> JointTrajectory:
    """From positions `x` and rates `v` to the rates `goal`, within the accelerations `most`."""
    span = max(_SHORTEST, float((np.abs(goal - v) / most).max(initial=0.0)))
    change, end = (goal - v) / span, x + span * (v + goal) / 2
    times = [time, time + span]
    return JointTrajectory(times, [x, end], [v, goal], [change, change])


def pose_glide(
    time: float, start: FrameState, goal: Array, most: tuple[float, float]
) -> tuple[list[float], list[FrameState]]:
    """The times and knots that reach the twist `goal`, whose axes are those of a `FrameState`.

    `most` bounds the linear and the angular acceleration.
    """
    twist = np.concatenate((start.linear_velocity, start.angular_velocity))
    gain = goal - twist
    span = max(_SHORTEST, norm(gain[:3]) / most[0], norm(gain[3:]) / most[1])
    change, way = np.split(gain / span, 2), span * (twist + goal) / 2
    position, rotation = start.position + way[:3], start.rotation.dot(pin.exp3(way[3:]))
    end = FrameState(position, rotation, goal[:3], goal[3:], *change)
    return [time, time + span], [FrameState(*start[:4], *change), end]


def leashed(
    wanted: FrameState, actual: FrameState, leash: tuple[float, float], axes: Sequence[str] = AXES
) -> tuple[FrameState, bool]:
    """`wanted`, drawn to within a distance and an angle of `actual`, and whether it had to be.

    If `axes` has no translation or no rotation, that part just follows `actual`.
    """
    error, lag = actual.errors_from(wanted)
    taut = False
    for part, length in zip((slice(0, 3), slice(3, 6)), leash, strict=True):
        if not set(AXES[part]) & set(axes):
            error[part] = lag[part] = 0.0
        elif (size := norm(error[part])) > length:
            error[part] *= length / size
            taut = True
    turn = pin.exp3(error[3:])
    position, rotation = actual.position + error[:3], actual.rotation.dot(turn)
    rates = actual.linear_velocity + lag[:3], (actual.angular_velocity + lag[3:]).dot(turn)
    return FrameState(position, rotation, *rates, *wanted[4:]), taut
