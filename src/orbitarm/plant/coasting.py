"""Long strides, while the joint efforts are held and nothing else acts."""

from __future__ import annotations

import math
from functools import cached_property

from orbitarm.linalg import Array, norm
from orbitarm.model.integrate import Acceleration
from orbitarm.model.scene import Scene
from orbitarm.model.strides import Stride, Strider
from orbitarm.plant.proximity import Proximity
from orbitarm.plant.resistance import Resistance

LEAST_PERIOD = 0.25  # s. Shorter ones would not repay the loading of the method.
_LEAST_STEPS = 4  # One stride costs about as much as this many steps.
_SHORTEST = 0.5  # In steps. Through a hard moment, short strides keep the accuracy.
_PATIENCE = 40  # Steps after a stride that was dropped, before the next is tried.
_CAUTION = 30.0  # By about this factor a stride's estimate overstates its error.
_SAFETY, _STRETCH = 0.85, 1.2  # A stride's share of the ideal, and its growth to end a period.
_MOST_TRAVEL = 0.8  # rad or m


class Coasting:
    """Strides as far as `tolerance` allows, and drops any stride that nears a stop or a shape."""

    def __init__(
        self,
        scene: Scene,
        acceleration: Acceleration,
        tolerance: float,
        resistance: Resistance,
        proximity: Proximity | None,
    ) -> None:
        self._scene, self._acceleration, self._tolerance = scene, acceleration, tolerance
        self._resistance, self._proximity = resistance, proximity
        self._ideal = 0.0  # The length at which the latest stride would just have been accurate.
        self._accurate = math.inf  # The length to try next.
        self._next_attempt = -math.inf

    def attempt(
        self, time: float, q: Array, v: Array, a: Array, remaining: float, step: float
    ) -> Stride | None:
        """A stride within `remaining`, unless steps of the length `step` are cheaper or needed."""
        clear = self._proximity.safe_until - time if self._proximity else math.inf
        if time < self._next_attempt or min(remaining, clear) < _LEAST_STEPS * step:
            return None
        longest = min(clear, _MOST_TRAVEL / (norm(v) + math.sqrt(norm(a)) + 1e-12))
        while (length := min(longest, self._accurate)) >= _SHORTEST * step:
            if remaining < 2 * length:  # No sliver is to be left.
                length = (
                    remaining if remaining <= min(_STRETCH * length, longest) else remaining / 2
                )
            taken = self._strider.stride(q, v, a, length)
            if not math.isfinite(taken.error):
                break
            room = _CAUTION * self._tolerance / (taken.error + 1e-300)
            ideal = length * min(room ** (1 / 8), 10.0)
            self._accurate = _SAFETY * ideal
            if room >= 1:
                if not self._undisturbed(taken):
                    break
                if ideal < self._ideal:  # The motion is getting harder, and will go on so.
                    self._accurate *= max(ideal / self._ideal, 0.5)
                self._ideal = ideal
                return taken
        self._ideal, self._accurate, self._next_attempt = 0.0, math.inf, time + _PATIENCE * step
        return None

    @cached_property
    def _strider(self) -> Strider:
        return Strider(self._scene, self._acceleration)

    def _undisturbed(self, taken: Stride) -> bool:
        """Whether the stages kept off the stops, and to the speeds that the latest look assumed."""
        foreseen = not self._proximity or self._proximity.foresaw(taken.velocities)
        return foreseen and self._resistance.idle_at(taken.configurations)
