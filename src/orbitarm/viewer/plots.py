"""Small plots of the readings against time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import viser

from orbitarm.viewer.instruments import Reading

Row = tuple[float, ...]

_TITLES = (
    "Range (m)",
    "Alignment (°)",
    "Closing speed (mm/s)",
    "Clearance (m)",
    "Wrist force (N)",
    "Fastest joint (rad/s, m/s)",
)


def row_of(reading: Reading) -> Row:
    """The time, then a value for each plot, which is not finite if it does not apply."""
    aim = (math.nan,) * 3
    if sight := reading.sight:
        error = sight.mismatch
        aim = error.position, math.degrees(error.angle), 1000 * sight.closing_speed
    return reading.time, *aim, reading.clearance, reading.force, reading.joint_rate


class Plots:
    """They go in the current container. One without data stays hidden."""

    def __init__(self, gui: viser.GuiApi) -> None:
        axis: Any = {"font": "10px sans-serif", "gap": 2, "ticks": {"size": 3}}
        self._plots = [
            gui.add_uplot(
                (np.zeros(1), np.zeros(1)),
                ({}, {"stroke": "#4dabf7", "width": 1.5, "points": {"show": False}}),
                title=title,
                scales={"x": {"time": False}},
                axes=({**axis, "size": 20}, {**axis, "size": 42, "space": 18}),
                legend={"show": False},
                height=85,
                padding=(6, 8, 0, 0),
                visible=False,
            )
            for title in _TITLES
        ]

    def show(self, rows: Sequence[Row]) -> None:
        """Draw these rows, which are in order of time."""
        times, *columns = np.reshape(rows, (-1, 1 + len(_TITLES))).T
        for plot, values in zip(self._plots, columns, strict=True):
            known = np.isfinite(values)
            plot.visible = bool(known.any())
            if plot.visible:
                plot.data = times[known], values[known].round(5)
