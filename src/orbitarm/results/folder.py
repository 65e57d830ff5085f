"""A run's folder: claiming one, and filling it as the run goes."""

from __future__ import annotations

import itertools
import json
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from orbitarm.errors import InputError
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
    """Writes the outputs of `simulation` into `path`, which `claim_folder` gave."""

    def __init__(self, path: Path, simulation: Simulation, bag: bool = True) -> None:
        self.path = path
        self._simulation = simulation
        setup = simulation.setup
        write_scenario(setup, path)
        self._columns = Columns(setup.scene)
        self._report = Report(setup, self._columns)
        with ExitStack() as streams:
            self._csv = CsvWriter(path / TIMESERIES, self._columns)
            streams.callback(self._csv.close)
            self._bag = None
            if bag:
                from orbitarm.results.bag import BagRecorder

                self._bag = BagRecorder(path / BAG, setup)
                streams.callback(self._bag.close)
            self._streams = streams.pop_all()

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        row = None
        if tick.sample is not None:
            row = self._columns.row(tick, tick.sample)
            self._csv.write(tick, row)
        self._report.record(tick, row)
        if self._bag is not None:
            self._bag.record(tick)

    def close(self) -> dict[str, Any]:
        """Finish every file, also of a run that broke off, and return the summary."""
        with self._streams:
            summary = summarise(self._simulation)
            text = json.dumps(summary, indent=2, allow_nan=False)
            (self.path / SUMMARY).write_text(text + "\n", encoding="utf-8")
        self._report.page(summary).write(self.path / REPORT)
        return summary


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
