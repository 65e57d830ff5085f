"""Several controllers' runs of one scenario: as a table, as JSON and as a page."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from orbitarm import __version__
from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.mission.base import Verdict
from orbitarm.results.comparison_trace import Trace
from orbitarm.results.figures import amount
from orbitarm.results.folder import claim_page
from orbitarm.results.outputs import REPORT
from orbitarm.results.page import Banner, Page, Plot, Section, Series, Table
from orbitarm.results.summary import succeeded

FORMAT = 1
TABLE = "comparison.json"
_DEGREES = 180 / math.pi
# A row's key, with its column's heading, unit and scale.
_COLUMNS = {
    "sim_time": ("time", "s", 1.0),
    "peak_position_error": ("peak error", "mm", 1e3),
    "rms_position_error": ("rms error", "mm", 1e3),
    "peak_joint_error": ("joints", "mrad", 1e3),
    "peak_effort": ("effort", "N m", 1.0),
    "energy": ("energy", "J", 1.0),
    "base_disturbance": ("base turn", "deg", _DEGREES),
    "base_impulse": ("thrust", "N s", 1.0),
    "update_time": ("update", "µs", 1e6),
}
# Each section's curves, with their titles, units, scales, and whether the axis is logarithmic.
_PLOTS = {
    "Error": {
        "position_error": ("Position error of the end effectors", "mm", 1e3, True),
        "angle_error": ("Attitude error of the end effectors", "deg", _DEGREES, True),
        "joint_error": (
            "Error of the joints, while they alone have a path",
            "mrad or mm",
            1e3,
            True,
        ),
    },
    "Effort and energy": {
        "effort": ("Greatest joint effort", "N m or N", 1.0, False),
        "energy": ("Energy spent by the joints", "J", 1.0, False),
    },
    "Base": {
        "base_disturbance": ("Disturbance of the base's attitude", "deg", _DEGREES, False),
        "base_force": ("Thrust", "N", 1.0, False),
    },
    "Computing": {"update_time": ("Time for one update", "µs", 1e6, True)},
}
_LEAST_ERROR = 1e-9  # m or rad. A logarithmic axis leaves out what is smaller.
_LEGEND = (
    "An error is that of the end effector which is worst off, while it follows a path. While none "
    "does, 'joints' is the peak error of any joint. The effort "
    "is the greatest of any joint, and the energy the integral of |effort times rate| over all. "
    "The base's turn is its attitude's error while that is controlled, and otherwise its turn "
    "since it last was. The update time is a median, and depends on the machine."
)


@dataclass
class Comparison:
    """The `rows` of the controllers that have run so far, in SI."""

    scenario: str
    rows: list[dict[str, Any]] = field(default_factory=list)
    _curves: list[Mapping[str, Array]] = field(default_factory=list)

    def add(self, name: str, folder: str | None, summary: Mapping[str, Any], trace: Trace) -> None:
        """Add a run. The `summary` of one that never began has its verdict alone."""
        self._curves.append(trace.curves())
        ran = "sim_time" in summary
        exact = summary.get("actuators", {})  # A pulse can be shorter than the trace's periods.
        totals = {key: exact.get(key, value) for key, value in trace.totals().items()}
        self.rows.append(
            {
                "controller": name,
                **{key: summary[key] for key in Verdict._fields},
                "sim_time": summary.get("sim_time"),
                **{key: value if ran else None for key, value in totals.items()},
                "update_time": summary["controller"]["update_time"]["median"] if ran else None,
                "collisions": len(summary.get("collisions", ())),
                "limit_violations": len(summary.get("limit_violations", ())),
                "warnings": list(summary.get("warnings", ())),
                "folder": folder,
            }
        )

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows whose mission did not succeed."""
        return [r for r in self.rows if not succeeded(r)]

    def lines(self) -> list[str]:
        """The table for a terminal, and what its cells leave unsaid."""
        titles = [title for title, _, _ in self._columns.values()]
        units = [unit for _, unit, _ in self._columns.values()]
        cells = [["controller", "outcome", *titles], ["", "", *units], *self._cells()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        aligned = [
            [f"{cell:{'<' if i < 2 else '>'}{widths[i]}}" for i, cell in enumerate(row)]
            for row in cells
        ]
        notes = self._notes()
        return ["  ".join(row) for row in aligned] + [""] * bool(notes) + notes

    def page(self) -> Page:
        """The table, and each quantity of all the runs on one plot."""
        header = ["controller", "outcome", *(f"{t} ({u})" for t, u, _ in self._columns.values())]
        sections = [Section("Results", [Table(header, self._cells()), *self._notes(), _LEGEND])]
        for title, curves in _PLOTS.items():
            plots = [self._plot(key, *style) for key, style in curves.items()]
            if shown := [plot for plot in plots if plot.series]:
                sections.append(Section(title, shown))
        count = f"{len(self.rows) - len(self.failures)} of {len(self.rows)}"
        banner = Banner(count, "controllers finished the mission", not self.failures)
        return Page(self.scenario, sections, "A comparison of controllers", banner)

    def write(self, folder: Path) -> None:
        """Write the table and the report into a folder that `claim_comparison` gave."""
        stored = {"format": FORMAT, "version": __version__, "scenario": self.scenario}
        text = json.dumps({**stored, "rows": self.rows}, indent=2, allow_nan=False)
        (folder / TABLE).write_text(text + "\n", encoding="utf-8")
        self.page().write(folder / REPORT)

    @property
    def _columns(self) -> dict[str, tuple[str, str, float]]:
        """Those that apply to some row."""
        return {k: c for k, c in _COLUMNS.items() if any(row[k] is not None for row in self.rows)}

    def _cells(self) -> list[list[str]]:
        return [
            [row["controller"], row["outcome"]]
            + [amount(row[key], "", scale) for key, (_, _, scale) in self._columns.items()]
            for row in self.rows
        ]

    def _notes(self) -> list[str]:
        notes = [f"{row['controller']}: {row['reason']}" for row in self.failures]
        for row in self.rows:
            for key in ("collisions", "limit_violations"):
                if row[key]:
                    notes.append(f"{row['controller']}: {key.replace('_', ' ')}: {row[key]}")
        return notes

    def _plot(self, key: str, title: str, unit: str, scale: float, logarithmic: bool) -> Plot:
        series = []
        for colour, (row, curves) in enumerate(zip(self.rows, self._curves, strict=True)):
            y = (
                np.where(curves[key] > _LEAST_ERROR, curves[key], np.nan)
                if logarithmic
                else curves[key]
            )
            if np.isfinite(y).any():
                series.append(Series(row["controller"], curves["time"], scale * y, colour=colour))
        return Plot(title, unit, series, log_y=logarithmic)


def claim_comparison(out: Path | None, scenario: str, overwrite: bool) -> Path:
    """A folder for a comparison. Its table and report are replaced only with `overwrite`."""
    if out is None or not (table := out.expanduser() / TABLE).exists():
        return claim_page(out, f"{scenario}-comparison")
    try:
        stored = json.loads(table.read_bytes())
    except (OSError, ValueError):
        stored = None
    if not isinstance(stored, dict) or not {"format", "rows"} <= stored.keys():
        problem = f"holds '{TABLE}', which a comparison would replace; choose another folder"
        raise InputError(problem, file=out)
    if not overwrite:
        raise InputError("holds a comparison; choose another folder, or give --overwrite", file=out)
    return table.parent


def folder_names(controllers: Sequence[str]) -> list[str]:
    """A distinct, harmless folder name for each controller: its own, where that is one."""
    names: list[str] = []
    for controller in controllers:
        name = "".join(c if c.isalnum() or c in "-_" else "_" for c in controller)[:100]
        while name.lower() in map(str.lower, names):
            name += "_"
        names.append(name)
    return names
