"""The map of a campaign: where among two quantities its cases succeed."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from orbitarm.campaign.quantities import Quantity
from orbitarm.campaign.rows import Row
from orbitarm.results.figures import amount
from orbitarm.results.page import Plot, Series, Table
from orbitarm.results.summary import succeeded

_BINS = 5
_MOST_LISTED = 25  # Values of a grid or a choice that each get a bin.
_BLUE, _ORANGE, _RED, _GREY = 0, 1, 4, 7  # Among the page's colours.
_COLOURS = {"aborted": _ORANGE, "failed": _GREY, "collision": _RED}


class Axis:
    """A quantity in its file's unit, and its bins. The `sample` gives a normal one its range."""

    def __init__(self, name: str, quantity: Quantity, sample: Sequence[Row]) -> None:
        self.name, self.unit = name, quantity.unit
        self.title = f"{name} ({self.unit.name})" if self.unit.name else name
        self.logarithmic = quantity.kind == "log_uniform"
        values = [quantity.entry(i).shown for i in range(len(quantity.entries))]
        if quantity.normal:
            values = [row[name] for row in sample]
        numbers = sorted({value for value in values if not isinstance(value, str)})
        self.numeric = not any(isinstance(value, str) for value in values)
        self._listed: Sequence[float | str] = []
        if not self.numeric:
            self._listed = list(dict.fromkeys(values))
        elif len(numbers) <= (_MOST_LISTED if quantity.grid or quantity.choice else 1):
            self._listed = numbers
        if self._listed:
            self.labels = [self.text(value, 6) for value in self._listed]
            return
        spaced = np.geomspace if self.logarithmic else np.linspace
        self._edges = spaced(numbers[0], numbers[-1], _BINS + 1).tolist()
        ends = [self.text(edge) for edge in self._edges]
        self.labels = [f"{low} to {high}" for low, high in pairwise(ends)]

    def text(self, value: float | str, digits: int = 3) -> str:
        """A value of the table, in the file's unit."""
        if isinstance(value, str):
            return value
        number = value / self.unit.size
        return amount(number, "") if digits == 3 else f"{number:.{digits}g}"

    def bin_of(self, row: Row) -> int:
        """The index of the label that a case falls under."""
        if self._listed:
            return self._listed.index(row[self.name]) if len(self._listed) > 1 else 0
        return bisect.bisect(self._edges[1:-1], row[self.name])

    def values(self, rows: Iterable[Row]) -> list[float]:
        """Those of the cases, in the file's unit."""
        return [row[self.name] / self.unit.size for row in rows]


def scatter(title: str, unit: str, scale: float, key: str, x: Axis, rows: Sequence[Row]) -> Plot:
    """A point for each case, of the column `key` against `x`, coloured by how the case ended."""
    groups: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: _ending(row) in _COLOURS):  # Failures lie on top.
        groups.setdefault(_ending(row), []).append(row)
    series = []
    for ending, members in groups.items():
        y = [math.nan if row.get(key) is None else scale * row[key] for row in members]
        series.append(Series(ending, x.values(members), y, "points", _COLOURS.get(ending, _BLUE)))
    return Plot(title, unit, series, x_label=x.title)


def shares(axes: Sequence[Axis], rows: Iterable[Row]) -> Table:
    """The successes among the cases in each bin of one or two axes, laid out as the map is."""
    across, up = axes[0], axes[1] if axes[1:] else None
    cases: Counter[tuple[int, int]] = Counter()
    successes: Counter[tuple[int, int]] = Counter()
    for row in rows:
        cell = across.bin_of(row), up.bin_of(row) if up else 0
        cases[cell] += 1
        successes[cell] += succeeded(row)
    lines = []
    for j, label in enumerate(up.labels if up else ["successes"]):
        cells = [(i, j) for i in range(len(across.labels))]
        lines.append([label, *(f"{successes[c]} of {cases[c]}" if cases[c] else "" for c in cells)])
    corner = f"{up.title} ↓   {across.title} →" if up else across.title
    return Table([corner, *across.labels], lines[::-1])


def _ending(row: Row) -> str:
    return "collision" if row.get("collisions") else row["outcome"]
