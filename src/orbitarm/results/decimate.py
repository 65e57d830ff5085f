"""Keeps a picture of a stream of any length in bounded memory."""

from __future__ import annotations

import math

import numpy as np

from orbitarm.linalg import Array


class Envelope:
    """Keeps at most `most` rows, among which each column's extremes survive.

    A row begins with its time. When there are too many, time is cut into equal spans, and each
    span is left with two rows that hold every column's least and greatest value.
    """

    def __init__(self, width: int, most: int = 2400) -> None:
        self.rows = np.empty((0, width))
        self._most = most

    def add(self, rows: Array) -> None:
        """Append rows, whose times rise from zero or later."""
        self.rows = np.concatenate((self.rows, rows))
        if len(self.rows) > self._most:
            self._condense()

    def _condense(self) -> None:
        rows, times = self.rows, self.rows[:, 0]
        # A power of two, so that a later span is made of whole earlier ones.
        span = 2.0 ** math.ceil(math.log2(3 * times[-1] / self._most))
        first = np.flatnonzero(np.diff(times // span, prepend=-1))
        last = np.append(first[1:], len(rows)) - 1
        least, greatest = np.fmin.reduceat(rows, first), np.fmax.reduceat(rows, first)
        falling = rows[last] < rows[first]
        pairs = np.where(falling, greatest, least), np.where(falling, least, greatest)
        self.rows = np.stack(pairs, axis=1).reshape(-1, rows.shape[1])


class Thinning:
    """Keeps at most `most` rows unchanged: evenly spaced ones, and the latest."""

    def __init__(self, most: int = 4000) -> None:
        self._most = most
        self._kept: list[Array] = []
        self._latest: list[Array] = []
        self._count, self._stride = 0, 1

    def add(self, row: Array) -> None:
        """Offer the next row."""
        self._latest = [row] if self._count % self._stride else []
        if not self._latest:
            self._kept.append(row)
        self._count += 1
        if len(self._kept) >= self._most:
            self._latest = [] if len(self._kept) % 2 else [row]
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    @property
    def rows(self) -> Array:
        """The rows that are kept."""
        return np.array(self._kept + self._latest)
