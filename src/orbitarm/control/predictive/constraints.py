"""The QP's constraints: limits on efforts, angles and rates, and the form that dampers take."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.control.predictive.horizon import Horizon
from orbitarm.control.predictive.model import LinearModel
from orbitarm.control.predictive.settings import EFFORT
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.state import State

BRAKING_EFFORT = 0.4  # The share of the efforts that a damper counts on.
_RATE_SHARE = 0.995  # Of a rate limit. The rest covers the motion within a period, and noise.
_STOP_MARGIN = 2e-3  # rad or m before a joint's stop.
_ESCAPE_SPEED = 0.1  # The share of the rate limits, or of 1 rad/s, for leaving an unsafe zone.


class Dampers(NamedTuple):
    """Constraints of one `kind`: `rows` times the change of the rates must be `least` or more.

    `names` tell the rows apart, from one period to the next and in the log.
    """

    kind: str
    names: Sequence[Hashable]
    rows: Array
    least: Array


class Constraints(NamedTuple):
    """`lower <= when @ U @ what.T <= upper`, for the inputs U with a row for each move.

    A row of `when` picks an input, or gives the change of rate or angle at some step. A row of
    `what` combines the freedoms, and has a kind and a name. `present` lists the rows of `when` that
    depend on the first move alone.
    """

    when: Array
    what: Array
    lower: Array
    upper: Array
    kinds: list[str]
    names: list[Hashable]
    present: list[int]


def damped(model: LinearModel, rows: Array, gaps: Array, rates: Array, gain: float) -> Array:
    """The least change in the `rates` of `gaps` that a velocity damper allows (equation 5.38).

    A gap closes no faster than `gain` times itself. Where the efforts could not brake in time from
    that speed, as with a heavy payload, the joints' part in the closing is kept lower.
    """
    joints = rows.copy()
    joints[:, : model.base] = 0.0
    braking = BRAKING_EFFORT * model.agility(joints) * (joints * joints).sum(1)
    stoppable = np.sqrt(2 * braking * np.maximum(gaps, 0.0)) + joints.dot(model.rates)
    stoppable[braking < 1e-9] = np.inf
    escape = _ESCAPE_SPEED * np.abs(joints).dot(np.minimum(model.speeds, 1.0))
    return np.maximum(np.minimum(-gain * gaps, escape) - rates, -stoppable)


class Limits:
    """Gathers one period's constraints. `gain` is that of the damper before each joint's stop."""

    def __init__(self, robot: Robot, horizon: Horizon, gain: float) -> None:
        self._robot, self._gain, self._period = robot, gain, horizon.period
        steps, moves = horizon.steps, horizon.moves
        # After the last move a rate is linear in time, so the steps between need no rows.
        rates = sorted({*range(moves), steps - 1})
        angles = sorted({(steps - 1) // 2, steps - 1})
        response = horizon.response
        self._when = np.vstack((np.eye(moves), response[steps:][rates], response[angles]))
        self._inputs, self._next = slice(moves), moves
        self._rates = slice(moves, moves + len(rates))
        self._angles = slice(moves + len(rates), None)
        self._angle_times = horizon.times[angles, None]
        self._damped = sorted({moves, 2 * moves - 1, moves + len(rates) - 1})
        joints = robot.joints
        margin = np.minimum(_STOP_MARGIN, (joints.upper - joints.lower) / 4)
        self._stops = np.clip([joints.lower + margin, joints.upper - margin], -1e9, 1e9)
        self._names = [*("base " + axis for axis in ("x", "y", "z", "rx", "ry", "rz"))]
        self._names += robot.joint_names

    def constraints(
        self, model: LinearModel, state: State, dampers: Sequence[Dampers]
    ) -> Constraints:
        """The efforts' true limits, the joints' ranges and rates, and the `dampers`."""
        size, base = len(model.driven), model.base
        joints = np.eye(size)[base:]
        what = np.concatenate((model.inertia, joints, joints, *(each.rows for each in dampers)))
        lower = np.full((len(self._when), len(what)), -np.inf)
        upper = -lower
        names: list[Hashable] = [self._names[index] for index in model.driven.tolist()]
        kinds = [EFFORT] * size + ["angle"] * len(joints) + ["rate"] * len(joints)
        names += 2 * names[base:]

        lower[self._inputs, :size] = -model.efforts - model.bias
        upper[self._inputs, :size] = model.efforts - model.bias

        columns, rates = slice(size, size + len(joints)), model.rates[base:]
        chosen = model.driven[base:] - 6
        room = self._stops.take(chosen, 1) - state.joints.take(chosen)
        coasting = self._angle_times * rates
        lower[self._angles, columns] = np.minimum(room[0], 0.0) - coasting
        upper[self._angles, columns] = np.maximum(room[1], 0.0) - coasting
        gaps = (room - self._period * rates) * [[-1.0], [1.0]]
        braking = 2 * BRAKING_EFFORT * model.agility(joints)
        speeds = np.minimum(self._gain * gaps, np.sqrt(braking * np.abs(gaps)))
        lower[self._next, columns] = -speeds[0] - rates
        upper[self._next, columns] = np.maximum(speeds[1], -speeds[0]) - rates

        columns, speeds = slice(columns.stop, columns.stop + len(joints)), model.speeds[base:]
        lower[self._rates, columns] = -_RATE_SHARE * speeds - rates
        upper[self._rates, columns] = _RATE_SHARE * speeds - rates

        if dampers:
            lower[self._damped, columns.stop :] = np.concatenate([each.least for each in dampers])
            for each in dampers:
                kinds += [each.kind] * len(each.names)
                names += each.names
        return Constraints(self._when, what, lower, upper, kinds, names, [0, self._next])


def base_rate_bound(model: LinearModel, state: State, bound: float, period: float) -> Dampers:
    """Keeps the base's angular velocity within `bound` about each of its axes."""
    rows, spin = model.basis[3:6], state.angular_velocity + period * model.drift[3:6]
    names = [f"{sign}{axis}" for sign in "-+" for axis in ("rx", "ry", "rz")]
    least = np.concatenate((-spin, spin)) - _RATE_SHARE * bound
    return Dampers("base_rate", names, np.concatenate((rows, -rows)), least)
