"""How long a step may be, and how much error it may make."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from orbitarm.linalg import Array, norm
from orbitarm.model.scene import Scene

_MOST_TRAVEL = 0.02  # rad or m in one step. Faster motion gets shorter steps.
_GENTLE_RATE = 0.1  # rad/s or m/s
_SHORTEST_STEP = 2e-6  # s
_STEPS_PER_REVIEW = 20


class DivergenceError(ArithmeticError):
    """The motion has become too fast to integrate."""


class Pacing:
    """Derives every choice of accuracy from the `longest` step.

    Where a method of another order can replace the fourth-order one, each of its steps may err by
    `tolerance`. That is 6e-14 at 5 ms, and goes with the fourth power of the step too.
    """

    def __init__(
        self,
        scene: Scene,
        longest: float,
        damping: Array,
        inverse_inertia: Callable[[Array], Array],
    ) -> None:
        self.longest = self.stable = longest
        self.tolerance = (_GENTLE_RATE * longest) ** 4
        self._damping, self._inverse_inertia = damping, inverse_inertia
        self._damped = bool(damping.any())
        self._steps_to_review = 0
        self._squared_rate = 0.0
        self._watched = np.ones(scene.model.nv)  # The rates that bound the step: all but drifts.
        for member in scene.members.values():
            self._watched[member.v][:3] = 0.0

    def allowed_step(self, q: Array, v: Array, a: Array) -> float:
        """The longest step that is accurate at these rates, and `stable` under joint damping."""
        if self._damped:
            if not self._steps_to_review:
                fastest_decay = self._inverse_inertia(q).diagonal().dot(self._damping)
                self.stable = min(self.longest, 1 / fastest_decay)
            self._steps_to_review = (self._steps_to_review - 1) % _STEPS_PER_REVIEW
        speed, change, step = norm(v), norm(a), self.stable
        self._squared_rate = speed * speed + change
        if not (speed + math.sqrt(_MOST_TRAVEL * change)) * step < _MOST_TRAVEL:  # A quick bound.
            rate = norm(self._watched * v) + math.sqrt(_MOST_TRAVEL * norm(self._watched * a))
            step = step if rate * step < _MOST_TRAVEL else _MOST_TRAVEL / rate
        if not step > _SHORTEST_STEP:
            cause = "a joint's damping is too stiff" if step == self.stable else "it is too fast"
            raise DivergenceError(f"the motion cannot be integrated: {cause}")
        return step

    def is_gentle(self, step: float) -> bool:
        """Whether the third order is enough, at the latest rates: it errs by under (rate step)⁴."""
        return not self._damped and (self._squared_rate * step * step) ** 2 < self.tolerance
