"""Statistics of computing times, in constant memory."""

from __future__ import annotations

import math
from collections import Counter

_BINS_PER_E = 100  # Quantiles are good to half a percent.


class Timing:
    """A histogram of durations, in seconds."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self.longest = 0.0

    def add(self, duration: float) -> None:
        """Count one duration."""
        self._counts[round(_BINS_PER_E * math.log(duration + 1e-9))] += 1
        if duration > self.longest:
            self.longest = duration

    def quantile(self, share: float) -> float:
        """The duration that this share of all does not exceed, or 0 if there are none."""
        remaining = share * self._counts.total()
        for level, count in sorted(self._counts.items()):
            remaining -= count
            if remaining <= 0:
                return min(math.exp(level / _BINS_PER_E), self.longest)
        return 0.0
