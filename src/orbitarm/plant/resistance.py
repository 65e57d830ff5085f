"""Joint stops and Coulomb friction, as joint efforts that are held over one step.

Both are solved together for the joint rates at the step's end. So a joint sticks without creeping,
meets a stop without bouncing, and the momentum is untouched, since the efforts are internal.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from orbitarm.linalg import Array, solve_positive
from orbitarm.model.scene import Scene

_NEAR = 0.06  # rad or m: more than the plant lets a joint travel in two steps.
_EASING = 1e-4  # rad/s or m/s, at which a joint that is beyond its stop returns.
_MOST_GUESSES = 12
_MOST_SWEEPS = 200


class Resistance:
    """Finds the efforts of the stops and of friction. `stops` holds the stops' newest efforts."""

    def __init__(self, scene: Scene) -> None:
        nv = scene.model.nv
        self._lower, self._upper = np.full(nv, -np.inf), np.full(nv, np.inf)
        self._friction = np.zeros(nv)
        self._coordinate = np.zeros(nv, np.intp)  # Where in q each joint's position is.
        for robot, _, in_q, in_v in scene.members.values():
            joints = slice(in_v.start + 6, in_v.stop)
            self._lower[joints], self._upper[joints] = robot.joints.lower, robot.joints.upper
            self._friction[joints] = robot.joints.friction
            self._coordinate[joints] = range(in_q.start + 7, in_q.stop)
        # A joint is idle while it is between these bounds. One with friction never is.
        self._idle_from = np.where(self._friction > 0, np.inf, self._lower + _NEAR)
        self._idle_to = self._upper - _NEAR
        self._none = np.zeros(nv)
        self._efforts = self._none
        self._centre, self._room = [0.0] * scene.model.nq, 0.0  # All idle within this ball.
        self.stops = self._none

    def idle_at(self, configurations: Array) -> bool:
        """Whether neither a stop nor friction can act at any of these q, one in each row."""
        positions = configurations.take(self._coordinate, 1)
        return not np.count_nonzero((positions < self._idle_from) | (positions > self._idle_to))

    def efforts(
        self,
        q: Array,
        v: Array,
        a: Array,
        step: float,
        next_step: float,
        mobility: Callable[[Array], Array],
    ) -> Array | None:
        """The efforts for a step that would otherwise start with acceleration `a`, if any.

        `next_step` bounds the following step. `mobility(q)` is the inverse inertia matrix,
        allowing for whatever is grasped.
        """
        if math.dist(q.tolist(), self._centre) < self._room:
            return None
        positions = q.take(self._coordinate)
        (rows,) = ((positions < self._idle_from) | (positions > self._idle_to)).nonzero()
        if not len(rows):
            room = np.minimum(positions - self._idle_from, self._idle_to - positions).min()
            self._centre, self._room = q.tolist(), float(room)
            self._efforts = self.stops = self._none
            return None
        self._room = 0.0
        # From these rates at the step's end, the following step can still halt on the stop.
        halted, lead = positions[rows] + v[rows] * (step / 2), (step + next_step) / 2
        slowest, fastest = (self._lower[rows] - halted) / lead, (self._upper[rows] - halted) / lead
        friction = self._friction[rows]
        solved = _solve(
            step * mobility(q).take(rows, 0).take(rows, 1),
            v[rows] + step * a[rows],
            friction,
            np.minimum(slowest, _EASING),
            np.maximum(fastest, -_EASING),
            self._efforts[rows],
        )
        self._efforts, self.stops = self._none.copy(), self._none.copy()
        self._efforts[rows] = solved
        self.stops[rows] = solved - solved.clip(-friction, friction)
        return self._efforts


def _solve(
    response: Array, free: Array, friction: Array, slowest: Array, fastest: Array, efforts: Array
) -> Array:
    """The efforts whose end rates, `free + response @ efforts`, obey friction and the bounds."""
    own = response.diagonal()
    grip = own * friction

    def settle(efforts: Array) -> tuple[Array, Array, Array]:
        """Each joint's rate without its own effort, with friction, and with its stops too."""
        unresisted = free + response.dot(efforts) - own * efforts
        sliding = unresisted - unresisted.clip(-grip, grip)
        return unresisted, sliding, sliding.clip(slowest, fastest)

    # Guess which joints stick or rest on a stop, solve for those, and repeat until the guess holds.
    for _ in range(_MOST_GUESSES):
        unresisted, sliding, rates = settle(efforts)
        if np.abs(rates - unresisted - own * efforts).max() < 1e-12:
            return efforts
        (held,) = ((rates != sliding) | (np.abs(unresisted) < grip)).nonzero()
        efforts = -friction * np.sign(unresisted)
        if len(held):
            efforts[held] = 0.0
            missing = (rates - free - response.dot(efforts))[held]
            efforts[held] = solve_positive(response.take(held, 0).take(held, 1), missing)
    # Guesses can cycle. Going joint by joint is slower, but always converges.
    for joint in list(range(len(own))) * _MOST_SWEEPS:
        unresisted, _, rates = settle(efforts)
        efforts[joint] = (rates[joint] - unresisted[joint]) / own[joint]
    return efforts
