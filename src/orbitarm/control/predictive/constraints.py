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
from orbitarm.planning.trajectory import AXES

BRAKING_EFFORT = 0.4  # The share of the efforts that a damper counts on.
_RATE_SHARE = 0.995  # Of a rate limit. The rest covers the motion within a period, and noise.
_RATE_APPROACH = 0.3  # Of the way to that limit in one period, so that no model error overshoots.
_STOP_MARGIN = 2e-3  # rad or m before a joint's stop.
_ESCAPE_SPEED = 0.1  # The share of the rate limits, or of 1 rad/s, for leaving an unsafe zone.
_SIDES = np.array([[-1.0], [1.0]])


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


def warning_time(model: LinearModel, gain: float) -> float:
    """How long before a gap would close its damper must be in the QP, so as never to jolt."""
    rates = model.rates.copy()
    rates[: model.base] = 0.0
    return max(1.5 / gain, 1 / (BRAKING_EFFORT * float(model.agility(rates, model.base))))


def braking_room(braking: Array, gaps: Array, speeds: Array, period: float) -> Array:
    """By how much closing `speeds` may grow, if a steady `braking` is to stop them within `gaps`.

    One that is too great already, as just after a grasp, has to fall only as fast as it can.
    """
    stoppable = np.sqrt(2 * braking * np.maximum(gaps, 0.0))
    return np.maximum(stoppable - speeds, -2 * period * braking)


def damped(
    model: LinearModel, rows: Array, gaps: Array, rates: Array, gain: float, period: float
) -> Array:
    """The least change in the `rates` of `gaps` that a velocity damper allows (equation 5.38).

    A gap closes no faster than `gain` times itself. Where the efforts could not brake in time from
    that speed, as with a heavy payload, the joints' part in the closing is kept lower.
    """
    joints = rows.copy()
    joints[:, : model.base] = 0.0
    braking = BRAKING_EFFORT * model.agility(joints, model.base) * (joints * joints).sum(1)
    stoppable = braking_room(braking, gaps, -joints.dot(model.rates), period)
    stoppable[braking < 1e-9] = np.inf
    escape = _ESCAPE_SPEED * np.abs(joints).dot(np.minimum(model.speeds, 1.0))
    least = np.maximum(np.minimum(-gain * gaps, escape) - rates, -stoppable)
    return np.where(np.abs(rows).sum(1) > 1e-6, least, -1.0)  # No input can help the others.


class Limits:
    """Gathers one period's constraints. `gain` is that of the damper before each joint's stop."""

    def __init__(self, robot: Robot, horizon: Horizon, gain: float) -> None:
        self._gain, self._period = gain, horizon.period
        steps, moves = horizon.steps, horizon.moves
        # After the last move a rate is linear in time, so the steps between need no rows.
        rates = sorted({*range(moves), steps - 1})
        angles = sorted({(steps - 1) // 2, steps - 1})
        response = horizon.response
        self._when = np.vstack((np.eye(moves), response[steps:][rates], response[angles]))
        self._inputs, self._next = slice(moves), moves
        self._rates = slice(moves, moves + len(rates))
        self._angles = slice(moves + len(rates), None)
        self._angle_times = horizon.times[angles, None, None]
        self._damped = np.unique([moves, 2 * moves - 1, moves + len(rates) - 1])
        joints = robot.joints
        margin = np.minimum(_STOP_MARGIN, (joints.upper - joints.lower) / 4)
        self._stops = np.clip([joints.lower + margin, joints.upper - margin], -1e9, 1e9)
        self._names = [f"base {axis}" for axis in AXES]
        self._names += robot.joint_names
        self._layouts: dict[int, tuple[Array, Array, list[str], list[Hashable]]] = {}

    def constraints(
        self, model: LinearModel, state: State, dampers: Sequence[Dampers]
    ) -> Constraints:
        """The efforts' true limits, the joints' ranges and rates, and the `dampers`."""
        size, base = len(model.driven), model.base
        selection, stops, kinds, names = self._layout(model)
        what = np.concatenate((model.inertia, selection, *(each.rows for each in dampers)))
        # How far each value may go below zero, and how far above.
        room = np.full((len(self._when), 2, len(what)), np.inf)
        room[self._inputs, :, :size] = model.efforts - _SIDES * model.bias

        columns, rates = slice(size, 2 * size - base), _SIDES * model.rates[base:]
        gaps = stops - _SIDES * state.q.take(model.driven[base:] + 1)
        room[self._angles, :, columns] = np.maximum(gaps, 0.0) - self._angle_times * rates
        gaps -= self._period * rates
        braking = BRAKING_EFFORT * model.agility(selection[: size - base], base)
        stoppable = braking_room(braking, gaps, rates, self._period)
        room[self._next, :, columns] = np.minimum(self._gain * gaps - rates, stoppable)

        columns = slice(columns.stop, size + len(selection))
        room[self._rates, :, columns] = _RATE_SHARE * model.speeds[base:] - rates
        spare = room[self._next, :, columns]
        np.minimum(spare, _RATE_APPROACH * spare, out=spare)

        if dampers:
            room[self._damped, 0, columns.stop :] = -np.concatenate([d.least for d in dampers])
            kinds = kinds + [each.kind for each in dampers for _ in each.names]
            names = names + [name for each in dampers for name in each.names]
        return Constraints(self._when, what, -room[:, 0], room[:, 1], kinds, names, [0, self._next])

    def _layout(self, model: LinearModel) -> tuple[Array, Array, list[str], list[Hashable]]:
        """The rows that pick the joints, twice over, their stops, and the limits' labels."""
        size, base = len(model.driven), model.base
        if base not in self._layouts:
            names: list[Hashable] = [self._names[index] for index in model.driven]
            self._layouts[base] = (
                np.tile(np.eye(size)[base:], (2, 1)),
                _SIDES * self._stops[:, model.driven[base:] - 6],
                [EFFORT] * size + ["angle"] * (size - base) + ["rate"] * (size - base),
                names + 2 * names[base:],
            )
        return self._layouts[base]


def base_rate_bound(model: LinearModel, state: State, bound: float, period: float) -> Dampers:
    """Keeps the base's angular velocity within `bound` about each of its axes."""
    rows, spin = model.basis[3:6], state.angular_velocity + period * model.drift[3:6]
    names = [f"{sign}{axis}" for sign in "-+" for axis in AXES[3:]]
    least = np.concatenate((-spin, spin)) - _RATE_SHARE * bound
    return Dampers("base_rate", names, np.concatenate((rows, -rows)), least)
