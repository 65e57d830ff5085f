"""Timed trajectories: knots with two derivatives, joined by quintics.

Before its first knot and after its last, a trajectory goes on at that knot's velocity. Two knots
at one time make a jump. Times are simulated seconds.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState

WORLD = "world"
BASE = "base"
AXES = ("x", "y", "z", "rx", "ry", "rz")

# Rest to rest over a distance d in a time T, a quintic peaks at these multiples of d/T and d/T².
PEAK_SPEED = 15 / 8
PEAK_ACCELERATION = 10 / 3**0.5
PEAK_BRAKING = 1.5  # A smooth change of speed by v in a time T peaks at this times v/T.

# The upper three coefficients of a quintic on [0, 1], from what the lower three leave unmet.
_UPPER = np.array([[10, -4, 0.5], [-15, 7, -1], [6, -3, 0.5]])
_SLOPE = np.diag([1.0, 2.0, 3.0, 4.0, 5.0], 1)  # Differentiates a quintic's coefficients.


class _Quintics:
    """`starts[k]` and `ends[k]` hold value, rate and acceleration at both ends of piece k."""

    def __init__(self, times: Array, starts: Array, ends: Array) -> None:
        span = np.diff(times)[:, None]
        span[span == 0] = 1.0  # A jump's piece is never evaluated.
        x, v, a = starts[:-1].transpose(1, 0, 2)
        x1, v1, a1 = ends.transpose(1, 0, 2)
        unmet = np.stack(
            (x1 - x - v * span - a * span**2 / 2, (v1 - v - a * span) * span, (a1 - a) * span**2), 1
        )
        pieces = np.zeros((len(times) + 1, 6, starts.shape[2]))
        pieces[0, :2], pieces[-1, :2] = starts[0, :2], starts[-1, :2]
        pieces[1:-1, :3] = np.stack((x, v, a / 2), 1)
        pieces[1:-1, 3:] = _UPPER @ unmet / span[:, None] ** np.array([[3], [4], [5]])
        # For each piece, the coefficients of the value, the rate and the acceleration side by side.
        self._pieces = list(np.concatenate((pieces, _SLOPE @ pieces, _SLOPE @ _SLOPE @ pieces), 2))
        self.varying: Array = np.abs(pieces[:, 1:]).sum(1)  # Zero where a coordinate stands still.
        self._still: list[bool] = (self.varying.sum(1) == 0).tolist()
        self._times: list[float] = times.tolist()

    def at(self, time: float) -> tuple[int, Array]:
        """The piece, counted by the knots that have passed, and the value and two derivatives."""
        piece = bisect_right(self._times, time)
        coefficients = self._pieces[piece]
        if self._still[piece]:
            return piece, coefficients[0].reshape(3, -1).copy()
        t = time - self._times[piece - 1 if piece else 0]
        square = t * t
        powers = np.array((1.0, t, square, square * t, square * square, square * square * t))
        return piece, powers.dot(coefficients).reshape(3, -1)


def _checked_times(times: Any) -> Array:
    """Times rounded to whole nanoseconds, so that they pass through a ROS message unchanged."""
    rounded = np.round(np.array(times, float, ndmin=1), 9)
    if not len(rounded) or not np.isfinite(rounded).all() or (np.diff(rounded) < 0).any():
        raise InputError("a trajectory needs at least one time, and its times must not decrease")
    return rounded


class JointTrajectory:
    """Positions, rates and accelerations of all the servicer's joints, a row for each knot."""

    def __init__(
        self, times: Any, positions: Any, velocities: Any = None, accelerations: Any = None
    ) -> None:
        self.times = _checked_times(times)
        self.positions: Array = np.array(positions, float, ndmin=2)
        self.velocities, self.accelerations = (
            np.zeros_like(self.positions) if rows is None else np.array(rows, float, ndmin=2)
            for rows in (velocities, accelerations)
        )
        knots = np.stack((self.positions, self.velocities, self.accelerations), 1)
        self._quintics = _Quintics(self.times, knots, knots[1:])

    def at(self, time: float) -> Array:
        """Positions, rates and accelerations at `time`, as three rows."""
        return self._quintics.at(time)[1]


def come_to_rest(
    start: float, x: Array, v: Array, braking: float, shift: Array, moving: float
) -> JointTrajectory:
    """A smooth stop from (x, v) in `braking` seconds, plus a `shift` in `moving` seconds."""
    stop = JointTrajectory([start, start + braking], [x, x + v * braking / 2], [v, 0 * v])
    move = JointTrajectory([start, start + moving], [0 * shift, shift])
    times = sorted({*stop.times, *move.times})
    return JointTrajectory(times, *np.stack([stop.at(t) + move.at(t) for t in times], 1))


class PoseTrajectory:
    """The motion of one `frame` of the servicer relative to a `parent` frame.

    `frame` is an end effector, a link, or "base" for the root link. `parent` is "world" or
    `<target>/<frame>`. Only the chosen `axes` are controlled: x, y and z are the world's, and
    rx, ry and rz are the frame's own. Between two knots the frame turns the short way.
    """

    def __init__(
        self,
        frame: str,
        times: Any,
        knots: Sequence[FrameState],
        parent: str = WORLD,
        axes: Sequence[str] = AXES,
    ) -> None:
        self.frame, self.parent = frame, parent
        self.times = _checked_times(times)
        self.knots = tuple(knots)
        self.axes = tuple(axis for axis in AXES if axis in axes)
        starts = np.array([_in_chart(knot, knot.rotation) for knot in knots])
        ends = np.array([_in_chart(b, a.rotation) for a, b in pairwise(knots)])
        self._quintics = _Quintics(self.times, starts, ends.reshape(-1, 3, 6))
        self._turning: list[bool] = [bool(turn) for turn in self._quintics.varying[:, 3:].sum(1)]

    def at(self, time: float) -> FrameState:
        """The frame's motion relative to `parent` at `time`."""
        piece, rows = self._quintics.at(time)
        rows = rows.reshape(6, 3)  # Linear and angular in turn.
        origin = self.knots[piece - 1 if piece else 0].rotation
        if not self._turning[piece]:
            return FrameState(rows[0], origin.copy(), rows[2], rows[3], rows[4], rows[5])
        turn, turn_rate = rows[1], rows[3]
        to_body = pin.Jexp3(turn)
        return FrameState(
            rows[0],
            origin.dot(pin.exp3(turn)),
            rows[2],
            to_body.dot(turn_rate),
            rows[4],
            to_body.dot(rows[5]) + _chart_bend(turn, turn_rate),
        )


def _in_chart(knot: FrameState, origin: Array) -> Array:
    """A knot as position and rotation vector from the attitude `origin`, with two derivatives."""
    relative = origin.T.dot(knot.rotation)
    turn, from_body = pin.log3(relative), pin.Jlog3(relative)
    turn_rate = from_body.dot(knot.angular_velocity)
    turn_change = from_body.dot(knot.angular_acceleration - _chart_bend(turn, turn_rate))
    linear = knot.position, knot.linear_velocity, knot.linear_acceleration
    return np.concatenate((linear, (turn, turn_rate, turn_change)), 1)


def _chart_bend(turn: Array, rate: Array) -> Array:
    """The angular acceleration of exp(turn) while the rotation vector changes at a steady `rate`.

    It is the derivative of ω = rate - a (turn x rate) + b turn x (turn x rate), with a and b as
    series in the angle that are good to 1e-6 up to a quarter turn.
    """
    (x, y, z), (p, q, r) = turn.tolist(), rate.tolist()
    u, v, w = y * r - z * q, z * p - x * r, x * q - y * p  # turn x rate
    square, along = x * x + y * y + z * z, x * p + y * q + z * r
    b = 1 / 6 - square / 120 + square**2 / 5040 - square**3 / 362880
    a_rate = along * (-1 / 12 + square / 180 - square**2 / 6720 + square**3 / 453600)
    b_rate = along * (-1 / 60 + square / 1260 - square**2 / 60480 + square**3 / 4989600)
    x, y, z = b * p + b_rate * x, b * q + b_rate * y, b * r + b_rate * z
    return np.array(
        (y * w - z * v - a_rate * u, z * u - x * w - a_rate * v, x * v - y * u - a_rate * w)
    )
