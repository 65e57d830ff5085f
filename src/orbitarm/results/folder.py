"""A run's folder: claiming one, and filling it as the run goes."""

from __future__ import annotations

import itertools
import json
import mmap
import os
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from orbitarm.errors import InputError
from orbitarm.mission.base import Verdict
from orbitarm.results.report import Report
from orbitarm.results.standalone import DESCRIPTIONS, SCENARIO, SIGNATURE, remove, write_scenario
from orbitarm.results.summary import summarise
from orbitarm.results.timeseries import Columns, CsvWriter
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Tick

SUMMARY = "summary.json"
TIMESERIES = "timeseries.csv"
REPORT = "report.html"
BAG = "bag"
_OUTPUTS = (SUMMARY, TIMESERIES, REPORT, BAG)
_INPUTS = (SCENARIO, DESCRIPTIONS)
_RESERVE = 2**18  # Bytes.
_BATCH = 400  # Ticks. Taking them in a row is several times as fast.
_LONGEST_DELAY = 0.5  # s of wall time, after which a shorter batch is taken.


def claim_folder(out: Path | None, name: str, overwrite: bool) -> Path:
    """A folder for a run of the scenario `name`: `out`, or else a new one under runs/.

    A run that `out` holds is an `InputError`, unless `overwrite` allows its files to be replaced.
    Other files are never touched. An empty time series marks the folder as taken.
    """
    try:
        folder = _new_folder(name) if out is None else out.expanduser()
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file, and a run needs a folder", file=folder)
        folder.mkdir(parents=True, exist_ok=True)
        _clear(folder, overwrite)
        (folder / TIMESERIES).touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=out or "runs") from None
    return folder


def claim_page(out: Path | None, name: str) -> Path:
    """A folder for a report that belongs to no single run. One that is there is never replaced."""
    folder = claim_folder(out, name, overwrite=False)
    (folder / TIMESERIES).unlink()
    return folder


class RunFolder:
    """Writes the outputs of `simulation` into `path`, which `claim_folder` gave.

    If one cannot be written, as on a full disk, it is kept as far as it goes, and the run fails
    safely. Room for the summary is held back from the start.
    """

    def __init__(self, path: Path, simulation: Simulation, bag: bool = True) -> None:
        self.path = path
        self._simulation = simulation
        setup = simulation.setup
        write_scenario(setup, path)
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

    def close(self) -> dict[str, Any]:
        """Finish every file, also of a run that broke off, and return the summary."""
        with self._streams:
            self._catch_up()
        if TIMESERIES in self._broken:
            _drop_unfinished_line(self.path / TIMESERIES)
        summary = self._write_summary()
        self._write(REPORT, self._report.page(summary).write, self.path / REPORT)
        if REPORT in self._broken:
            remove(self.path / REPORT)
            summary = self._write_summary()
        return summary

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
                reason = f"{name} could not be written: {error.strerror or error}"
                fail_for_an_output(self._simulation, "output_fault", reason)

    def _write_summary(self) -> dict[str, Any]:
        summary = summarise(self._simulation)
        text = json.dumps(summary, indent=2, allow_nan=False)
        (self.path / SUMMARY).write_text(text + "\n", encoding="utf-8")
        return summary


def fail_for_an_output(simulation: Simulation, reason_code: str, reason: str) -> None:
    """Make a run fail safely. One that is over already can no longer count as a success."""
    if simulation.verdict is None:
        simulation.fail_safely(reason_code, reason)
        return
    simulation.note("fault", reason)
    if simulation.verdict.succeeded:
        simulation.verdict = Verdict("failed", reason_code, reason)


def _drop_unfinished_line(path: Path) -> None:
    with suppress(OSError, ValueError), path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            end = content.rfind(b"\n") + 1
        file.truncate(end)


def _new_folder(name: str) -> Path:
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    Path("runs").mkdir(exist_ok=True)
    for count in itertools.count(1):
        folder = Path("runs", stem if count == 1 else f"{stem}-{count}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _clear(folder: Path, overwrite: bool) -> None:
    """Remove an earlier run's outputs. Its inputs may be this run's, and are replaced later."""
    paths = (folder / name for name in (*_INPUTS, *_OUTPUTS))
    present = [path.name for path in paths if path.exists() or path.is_symlink()]
    if not present:
        return
    if not _holds_a_run(folder, present):
        problem = f"holds '{present[0]}', which a run would replace; choose another folder"
        raise InputError(problem, file=folder)
    if not overwrite:
        raise InputError("holds a run; choose another folder, or give --overwrite", file=folder)
    for name in _OUTPUTS:
        remove(folder / name)


def _holds_a_run(folder: Path, present: list[str]) -> bool:
    """Whether the files that are `present` are a run's, or what is left of a claim."""
    if SCENARIO in present:
        return (folder / SCENARIO).read_bytes().startswith(SIGNATURE.encode())
    return TIMESERIES in present and not (folder / TIMESERIES).stat().st_size
