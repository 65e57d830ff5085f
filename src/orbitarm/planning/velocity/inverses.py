"""Three ways to invert a Jacobian, which differ only near a singularity.

Each acts along one pair of singular vectors (u, v), with J v = s u. It is given the singular
`value` s and the task's `velocity` along u, and returns the joints' rate along v. `slope` gives the
derivative of s along v; it is a function because it is costly and seldom needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

Slope = Callable[[], float]
Inverse = Callable[[float, float, Slope], float]

_LEAST_SLOPE = 1e-3  # Below this, no motion along v leads out of the singularity.


def fade(value: float, full: float, none: float) -> float:
    """A half cosine that is 1 up to `full` and 0 from `none` on (equations 4.11 and 4.35)."""
    share = min(max((value - full) / (none - full), 0.0), 1.0)
    return (1 + math.cos(math.pi * share)) / 2


def pseudo_inverse(value: float, velocity: float, slope: Slope) -> float:
    """Exact, and so unbounded."""
    return velocity / value


@dataclass(frozen=True)
class DampedLeastSquares:
    """Damps only directions with a singular value below `influence` (equations 4.24, 4.25)."""

    influence: float
    damping: float

    def __call__(self, value: float, velocity: float, slope: Slope) -> float:
        """The rate along v."""
        lambda_squared = max(0.0, 1 - (value / self.influence) ** 2) * self.damping**2
        return velocity * value / (value**2 + lambda_squared)


@dataclass(frozen=True)
class TaskReconstruction:
    """Singular task reconstruction (equations 4.11 to 4.15).

    Below `influence` it fades out what heads into the singularity, and below `unsafe` it pushes
    back at `escape` times the shortfall, per second.
    """

    influence: float
    unsafe: float
    escape: float

    def __call__(self, value: float, velocity: float, slope: Slope) -> float:
        """The rate along v."""
        if value >= self.influence:
            return velocity / value
        rise = slope()
        if value < self.unsafe and abs(rise) < _LEAST_SLOPE:
            return velocity * value / self.unsafe**2
        # An SVD leaves the sign of (u, v) open, and the law needs u to point away.
        away = math.copysign(1.0, rise)
        a_v = fade(value, self.unsafe, self.influence)
        a_h = self.escape * max(0.0, self.unsafe - value)
        return (velocity + away * (a_h - a_v * min(0.0, away * velocity))) / value
