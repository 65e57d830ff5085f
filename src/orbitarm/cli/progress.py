"""Shows a run in the terminal: its phases as they come, then its summary. A campaign too."""

from __future__ import annotations

import math
import os
import shutil
import sys
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from time import perf_counter
from typing import Any

from orbitarm.cli.terminal import complain, printable, say, write
from orbitarm.linalg import norm
from orbitarm.results.figures import Figure
from orbitarm.results.key_figures import key_figures
from orbitarm.results.outputs import BAG, REPORT
from orbitarm.results.summary import succeeded
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Sample, Tick

_REFRESH = 0.1  # s of wall time between two drawings of the live line.
_BAR = 20  # Characters.
_ERASE = "\r\x1b[K"
_GREEN, _RED = "1;32", "1;31"


class Progress:
    """Prints the warnings, then a line for each phase and event. A terminal gets a live line."""

    def __init__(self, simulation: Simulation) -> None:
        setup = simulation.setup
        self._duration = setup.scenario.duration
        self._live = _on_terminal()
        self._phase = ""
        self._next_drawing = 0.0
        scenario = setup.scenario
        say(f"{setup.name}: mission {scenario.mission.type}, controller {scenario.controller.type}")
        for warning in setup.warnings:
            complain(f"warning: {warning}")

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        for event in tick.events:
            self._line(event.time, f"{event.kind}: {event.text}")
        if tick.orders.phase != self._phase:
            self._phase = tick.orders.phase
            self._line(tick.time, self._phase)
        if not self._live or tick.sample is None:
            return
        if tick.orders.verdict is not None:
            write(sys.stdout, _ERASE)
        elif perf_counter() >= self._next_drawing:
            self._next_drawing = perf_counter() + _REFRESH
            line = printable(self._status(tick, tick.sample))
            write(sys.stdout, _ERASE + line[: shutil.get_terminal_size().columns - 1])

    def _line(self, time: float, text: str) -> None:
        if self._live:
            write(sys.stdout, _ERASE)
        say(f"{time:8.1f} s  {text}")
        self._next_drawing = 0.0

    def _status(self, tick: Tick, sample: Sample) -> str:
        bar = "#" * round(_BAR * tick.time / self._duration)
        parts = [f"{tick.time:8.1f} s  [{bar:.<{_BAR}}]"]
        if sample.grasp_errors and not tick.observation.holds:
            parts.append(f"range {min(sample.grasp_errors.values()).position:.3f} m")
        if targets := tick.observation.targets.values():
            spin = max(norm(state.angular_velocity) for state in targets)
            parts.append(f"spin {math.degrees(spin):.2f} deg/s")
        return "  ".join(parts)


class CampaignProgress:
    """Prints a line for each case. A terminal gets those that went wrong, and a live line."""

    def __init__(self, count: int, done: int) -> None:
        self._count, self._before, self._done = count, done, done
        self._live = _on_terminal()
        self._started = perf_counter()

    def record(self, row: dict[str, Any] | None) -> None:
        """Take the next case's row, or None while time passes."""
        self.clear()
        if row is not None:
            self._done += 1
            clean = succeeded(row) and not row["collisions"]
            if not (self._live and clean):
                note = "" if succeeded(row) else f": {row['reason']}"
                note += ", with a collision" if row.get("collisions") else ""
                place = f"{self._done:>{len(str(self._count))}}/{self._count}"
                say(f"{place}  case {row['case']} {row['outcome']}{note}")
        if self._live:
            bar = "#" * (_BAR * self._done // self._count)
            line = f"{self._done}/{self._count}  [{bar:.<{_BAR}}]"
            if ran := self._done - self._before:
                left = (perf_counter() - self._started) * (self._count - self._done) / ran
                line += f"  about {timedelta(seconds=round(left))} left"
            write(sys.stdout, line[: shutil.get_terminal_size().columns - 1])

    def clear(self) -> None:
        """Take the live line away."""
        if self._live:
            write(sys.stdout, _ERASE)


def print_summary(summary: dict[str, Any], folder: Path) -> None:
    """Print the verdict, the key figures, and where the report and the bag are."""
    outcome = summary["outcome"]
    if _on_terminal() and not os.environ.get("NO_COLOR"):
        outcome = f"\x1b[{_GREEN if succeeded(summary) else _RED}m{outcome}\x1b[0m"
    write(sys.stdout, f"\n{outcome}: {printable(summary['reason'])}\n")
    print_figures(key_figures(summary))
    simulated, wall = summary["sim_time"], summary["wall_time"]
    say(f"  {'simulated':<20}{f'{simulated:.1f} s':<16} in {wall:.1f} s")
    say()
    for label, name in (("report", REPORT), ("bag", BAG)):
        if (folder / name).exists():
            say(f"{label:<8}{folder / name}")


def print_figures(figures: Iterable[Figure]) -> None:
    """Print a line for each."""
    for figure in figures:
        say(f"  {figure.label:<20}{figure.value:<16} {figure.note}")


def _on_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
