"""The memory of the modified transpose Jacobian law, which stands in for a dynamic model.

It follows section 5.3 of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing
Space Objects" (1996), and works on any vector of errors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from orbitarm.linalg import Array, norm

FACTORS = ("per_axis", "smooth", "switched")


def regulating_factor(kind: str, error: Array, rate_error: Array) -> Array | float:
    """The factor k in [0, 1], from errors in units of their thresholds (equations 5.14, 5.15)."""
    if kind == "per_axis":
        return np.exp(-np.abs(error) - np.abs(rate_error))
    if kind == "smooth":
        return math.exp(-norm(error) - norm(rate_error))
    return float(norm(error) < 1 and norm(rate_error) < 1)


class CommandMemory:
    """Holds an earlier task-space command, and renews it every `period` seconds.

    A law calls `advance` at the start of its update and `store` at the end. In between, and until
    the next update, `recall` is a pure function.
    """

    def __init__(self, factor: str, period: float, size: int = 0) -> None:
        self._factor, self._period = factor, period
        self.clear(size)

    def clear(self, size: int) -> None:
        """Forget everything, so that the next command has no remembered part."""
        self._held = self._next = np.zeros(size)
        self._due = -math.inf

    def rearrange(self, sources: Sequence[int | None]) -> None:
        """Change the axes: each new one takes over the old one that `sources` gives, if any."""
        self._held, self._next = (
            np.array([0.0 if i is None else old[i] for i in sources])
            for old in (self._held, self._next)
        )

    def advance(self) -> None:
        """Begin a control period, in which what was stored last takes effect."""
        self._held = self._next

    def recall(self, error: Array, rate_error: Array) -> Array:
        """The term k Q(t - Δt), for errors in units of their thresholds."""
        return regulating_factor(self._factor, error, rate_error) * self._held

    def due(self, time: float) -> bool:
        """Whether the command at `time` is one to store."""
        return time >= self._due - 1e-9

    def store(self, time: float, command: Array, saturated: Array | bool = False) -> None:
        """Keep `command` if one is due. A `saturated` axis may shrink, but not wind up."""
        if self.due(time):
            winding = saturated & (np.abs(command) > np.abs(self._held))
            self._next = np.where(winding, self._held, command)
            on_time = time < self._due + self._period
            self._due = (self._due if on_time else time) + self._period
