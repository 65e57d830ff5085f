"""A run's folder: claiming one, and filling it as the run goes."""

from __future__ import annotations

import itertools
import json
import time
from functools import partial
from pathlib import Path
from typing import Any

from orbitarm.errors import InputError
from orbitarm.mission.base import Verdict
from orbitarm.results.output_process import OutputProcess, can_fork
from orbitarm.results.outputs import BAG, REPORT, TIMESERIES, Outputs
from orbitarm.results.standalone import DESCRIPTIONS, SCENARIO, SIGNATURE, remove, write_scenario
from orbitarm.results.summary import summarise
from orbitarm.simulation.loop import Simulation

SUMMARY = "summary.json"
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
    """Writes the outputs of `simulation` into `path`, which `claim_folder` gave, as they `record`.

    If one cannot be written, the run fails safely. With `fork`, a second process writes them where
    that is possible, which suits only a program that is ours.
    """

    def __init__(
        self, path: Path, simulation: Simulation, bag: bool = True, *, fork: bool = False
    ) -> None:
        self.path, self._simulation = path, simulation
        write_scenario(simulation.setup, path)
        on_fault = partial(fail_for_an_output, simulation, "output_fault")
        kind = OutputProcess if fork and can_fork() else Outputs
        self._outputs = kind(path, simulation.setup, bag, on_fault)
        self.record = self._outputs.record

    def close(self) -> dict[str, Any]:
        """Finish every file, also of a run that broke off, and return the summary."""
        self._outputs.finish()
        summary, events = self._write_summary(), len(self._simulation.events)
        self._outputs.write_report(summary)
        return summary if len(self._simulation.events) == events else self._write_summary()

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
