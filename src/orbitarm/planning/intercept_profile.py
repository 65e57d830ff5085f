"""The motion along one axis that accelerates, coasts and decelerates (Moosavian 1996, 4.3)."""

from __future__ import annotations

import math
from typing import NamedTuple

from scipy.optimize import brentq


class Profile(NamedTuple):
    """From 0 at the speed `v0`: `a1` acts until `t1`, `a2` from `t2` to `end`, then nothing."""

    v0: float
    a1: float
    a2: float
    t1: float
    t2: float
    end: float

    def at(self, time: float, within: float | None = None) -> tuple[float, float, float]:
        """Position, speed and acceleration. The last is that of the piece that holds `within`."""
        first, last = min(time, self.t1), min(max(time, self.t2), self.end) - self.t2
        position = self.v0 * time + self.a1 * first * (time - first / 2)
        position += self.a2 * last * (time - self.t2 - last / 2)
        piece = time if within is None else within
        acceleration = self.a1 * (piece < self.t1) + self.a2 * (self.t2 <= piece < self.end)
        return position, self.v0 + self.a1 * first + self.a2 * last, acceleration


def plan_profile(
    v0: float, distance: float, vf: float, end: float, a1: float, a2: float, unit: str = "m"
) -> Profile | str:
    """The profile that covers `distance` by `end` and has the speed `vf` then, or why none does.

    `a1` and `a2` are sizes. The thesis solves a quadratic (4.4) that holds when the first
    speeds the base up and the second slows it. Here either can act in either direction: the
    distance rises with the coasting speed, for as long as there is time left to coast.
    """

    def profile(coasting: float) -> Profile:
        gain, loss = coasting - v0, vf - coasting
        first, last = math.copysign(a1, gain), math.copysign(a2, loss)
        return Profile(v0, first, last, gain / first, end - loss / last, end)

    def spare_time(coasting: float) -> float:
        return profile(coasting).t2 - profile(coasting).t1

    def covered(coasting: float) -> float:
        return profile(coasting).at(end)[0]

    easiest, span = vf if a2 < a1 else v0, 2 * end * max(a1, a2)
    if spare_time(easiest) <= 0:
        return f"to gain {vf - v0:.3g} {unit}/s takes {end - spare_time(easiest):.3g} s"
    slowest, fastest = (brentq(spare_time, easiest, easiest + s, xtol=1e-15) for s in (-span, span))
    if not covered(slowest) <= distance <= covered(fastest):
        possible = f"{covered(slowest):.3g} {unit} to {covered(fastest):.3g}"
        return f"it must cover {distance:.3g} {unit}, and can cover {possible} {unit}"
    return profile(brentq(lambda speed: covered(speed) - distance, slowest, fastest, xtol=1e-15))
