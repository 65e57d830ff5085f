"""What is written of a run as it goes: the time series, the bag, and the report's curves."""

from __future__ import annotations

import mmap
import os
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from orbitarm.results.report import Report
from orbitarm.results.standalone import remove
from orbitarm.results.timeseries import Columns, CsvWriter
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

TIMESERIES = "timeseries.csv"
REPORT = "report.html"
BAG = "bag"
_RESERVE = 2**18  # Bytes.
_BATCH = 400  # Ticks. Taking them in a row is several times as fast.
_LONGEST_DELAY = 0.5  # s of wall time, after which a shorter batch is taken.


class Outputs:
    """Writes the outputs of a run of `setup` into the folder `path`.

    If one cannot be written, as on a full disk, it is kept as far as it goes, and `on_fault` gets
    the reason. Room for the summary is held back until `finish`.
    """

    def __init__(
        self, path: Path, setup: Setup, bag: bool, on_fault: Callable[[str], None]
    ) -> None:
        self._path, self._on_fault = path, on_fault
        signals = setup.catalogue.class_of(setup.scenario.controller.type).signals
        self._columns = Columns(setup.scene, signals)
        self._report = Report(setup, self._columns)
        self._broken: set[str] = set()
        self._pending: deque[Tick] = deque()
        self._due = 0.0
        with ExitStack() as streams:
            reserve = streams.enter_context(tempfile.TemporaryFile(dir=path, buffering=0))
            with suppress(OSError):
                reserve.write(os.urandom(_RESERVE))  # Zeros might be compressed away.
            self._csv = CsvWriter(path / TIMESERIES, self._columns)
            streams.callback(self._write, TIMESERIES, self._csv.close)
            self._bag = None
            if bag:
                from orbitarm.results.bag import BagRecorder

                self._bag = BagRecorder(path / BAG, setup)
                streams.callback(self._write, BAG, self._bag.close)
            self._streams = streams.pop_all()

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        if self._bag is not None and BAG not in self._broken:
            self._write(BAG, self._bag.record, tick)
        self._pending.append(tick)
        if len(self._pending) >= _BATCH or time.monotonic() > self._due:
            self._catch_up()

    def finish(self) -> None:
        """Complete the time series and the bag."""
        with self._streams:
            self._catch_up()
        if TIMESERIES in self._broken:
            _drop_unfinished_line(self._path / TIMESERIES)

    def write_report(self, summary: dict[str, Any]) -> None:
        """Write the whole report, or nothing of it. This is the last call."""
        self._write(REPORT, self._report.page(summary).write, self._path / REPORT)
        if REPORT in self._broken:
            remove(self._path / REPORT)

    def _catch_up(self) -> None:
        """Give the pending ticks to the time series and the report."""
        self._due = time.monotonic() + _LONGEST_DELAY
        while self._pending:
            tick, row = self._pending.popleft(), None
            if tick.sample is not None:
                row = self._columns.row(tick, tick.sample)
                if TIMESERIES not in self._broken:
                    self._write(TIMESERIES, self._csv.write, tick, row)
            self._report.record(tick, row)

    def _write(self, name: str, write: Callable[..., None], *arguments: Any) -> None:
        try:
            write(*arguments)
        except OSError as error:
            if name not in self._broken:
                self._broken.add(name)
                self._on_fault(f"{name} could not be written: {error.strerror or error}")


def _drop_unfinished_line(path: Path) -> None:
    with suppress(OSError, ValueError), path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            end = content.rfind(b"\n") + 1
        file.truncate(end)
