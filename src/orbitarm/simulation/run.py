"""Runs a scenario to its end, as fast as it can, without ROS."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from types import FrameType
from typing import Any, NamedTuple

from orbitarm.control.external import External
from orbitarm.errors import InputError
from orbitarm.mission.base import Verdict
from orbitarm.results.folder import RunFolder, claim_folder
from orbitarm.results.summary import summarise
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup, load_scenario

INTERRUPTED = Verdict("aborted", "interrupted", "the run was interrupted")
_PATIENCE = 1.0  # s after a signal, from which a second one breaks into a step that hangs.

Watcher = Callable[[Tick], None]


class Ending(NamedTuple):
    """A run's summary, and the signal that arrived during it, if any."""

    summary: dict[str, Any]
    signal: int | None


def run(
    scenario: str | Path | Mapping[str, Any] | Setup,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    overwrite: bool = False,
    bag: bool = True,
    on_tick: Watcher | None = None,
) -> dict[str, Any]:
    """Run a scenario and return its summary, which has the keys of summary.json.

    `scenario` and `overrides` are as for `load_scenario`, or the first is what that returned. The
    run's folder is written only if `out` names one. `on_tick` sees every control period.
    SIGINT and SIGTERM first end the run and complete its folder, then take their usual effect.
    """
    if isinstance(scenario, Setup) and overrides:
        raise InputError("a loaded scenario cannot change; give the overrides to load_scenario")
    setup = scenario if isinstance(scenario, Setup) else load_scenario(scenario, overrides)
    simulation = plain_simulation(setup)
    folder = None
    if out is not None:
        folder = RunFolder(claim_folder(Path(out), setup.name, overwrite), simulation, bag)
    ending = run_to_end(simulation, folder, [on_tick] if on_tick else [])
    if ending.signal is not None:
        signal.raise_signal(ending.signal)
    return ending.summary


def plain_simulation(setup: Setup) -> Simulation:
    """A simulation that needs nothing from another process, or else an `InputError`."""
    if setup.catalogue.class_of(setup.scenario.controller.type) is External:
        problem = "'external' takes its commands from a ROS topic; use 'orbitarm launch'"
        raise InputError(problem, key="controller.type")
    return Simulation(setup)


def run_to_end(
    simulation: Simulation, folder: RunFolder | None, watchers: Sequence[Watcher] = ()
) -> Ending:
    """Step until there is a verdict. Whatever ends the run, `folder` is completed."""
    if folder is not None:
        watchers = [folder.record, *watchers]
    with _ending_on_signals(simulation) as received:
        try:
            for tick in simulation:
                for watcher in watchers:
                    watcher(tick)
        except KeyboardInterrupt:
            simulation.verdict = INTERRUPTED
            received.append(signal.SIGINT)
        finally:
            summary = summarise(simulation) if folder is None else folder.close()
    return Ending(summary, received[0] if received else None)


@contextmanager
def _ending_on_signals(simulation: Simulation) -> Iterator[list[int]]:
    """Turn SIGINT and SIGTERM into the end of `simulation`. Gives those that were received."""
    received: list[int] = []
    first = 0.0

    def handle(number: int, _: FrameType | None) -> None:
        nonlocal first
        first = first or monotonic()
        received.append(number)
        simulation.end(INTERRUPTED)
        if simulation.verdict is None and monotonic() > first + _PATIENCE:
            raise KeyboardInterrupt

    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                before = signal.signal(number, handle) or signal.SIG_DFL
                handlers.callback(signal.signal, number, before)
        yield received
