"""Runs a scenario to its end, as fast as it can, without ROS."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic
from types import FrameType
from typing import Any, NamedTuple

from orbitarm.control.external import External
from orbitarm.control.manager import ControllerManager
from orbitarm.errors import InputError
from orbitarm.mission.base import Verdict
from orbitarm.results.folder import RunFolder, claim_folder
from orbitarm.results.summary import summarise
from orbitarm.signals import endings, handling
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup, load_scenario

INTERRUPTED = Verdict("aborted", "interrupted", "the run was interrupted")
_PATIENCE = 1.0  # s after a signal, from which a second one breaks into a step that hangs.
HANG = 5.0  # s of wall time in which a controller must return.
_GLANCE = 0.25  # s between two looks at the loop.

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
    SIGINT, SIGTERM and SIGHUP end the run and complete its folder, then take their usual effect.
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

    def tell(tick: Tick) -> None:
        for watcher in watchers:
            watcher(tick)

    def abandon() -> None:
        tell(simulation.step())
        if folder is not None:
            folder.close()

    with _ending_on_signals(simulation) as received:
        try:
            with suppress(_HangError), _HangWatch(simulation, abandon):
                for tick in simulation:
                    tell(tick)
            for tick in simulation:  # After a hang, the last one is left.
                tell(tick)
        except KeyboardInterrupt:
            simulation.verdict = INTERRUPTED
            received.append(signal.SIGINT)
        finally:
            summary = summarise(simulation) if folder is None else folder.close()
    return Ending(summary, received[0] if received else None)


def end_for_a_hang(simulation: Simulation) -> str:
    """Make the next step the last, because the controller does not return. Returns the reason."""
    reason = f"the controller '{simulation.manager.active}' did not return within {HANG:g} s"
    simulation.note("fault", reason)
    simulation.end(Verdict("failed", "controller_hang", reason))
    return reason


class _HangError(BaseException):
    """Raised within a controller that hangs. Neither it nor the manager is meant to catch it."""


class _HangWatch:
    """Ends `simulation` and raises `_HangError` in the block, if its controller hangs.

    If even that does not bring the controller back, it calls `abandon` and ends the process.
    Time in which the process is suspended, or stands in a debugger, does not count.
    """

    def __init__(self, simulation: Simulation, abandon: Callable[[], None]) -> None:
        self._simulation, self._abandon = simulation, abandon
        self._loop = threading.get_ident()
        # Only a signal breaks into a blocking call, and only the main thread gets signals.
        self._signalling = threading.current_thread() is threading.main_thread()
        self._over, self._handlers = threading.Event(), ExitStack()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def __enter__(self) -> None:
        self._handlers.enter_context(handling([signal.SIGURG], self._break_in))
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self._handlers.close()

    def _break_in(self, *_: object) -> None:
        if self._simulation.ending and self._in_controller():
            raise _HangError

    def _watch(self) -> None:
        tick, waited, reason = -1, 0.0, ""
        while not self._over.wait(_GLANCE):
            stuck = tick == self._simulation.ticks and self._in_controller()
            tick, waited = self._simulation.ticks, waited + _GLANCE if stuck else 0.0
            if waited >= 2 * HANG:
                self._abandon()
                print(f"orbitarm: {reason}, and cannot be interrupted", file=sys.stderr, flush=True)
                os._exit(1)
            elif waited >= HANG and not reason:
                reason = end_for_a_hang(self._simulation)
                if self._signalling:
                    signal.pthread_kill(self._loop, signal.SIGURG)
                else:
                    target, error = ctypes.c_ulong(self._loop), ctypes.py_object(_HangError)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(target, error)

    def _in_controller(self) -> bool:
        stack = traceback.walk_stack(sys._current_frames()[self._loop])
        for frame, _ in stack:  # From the innermost outwards.
            module = str(frame.f_globals.get("__name__"))
            if module == "bdb" or "pydevd" in module:
                return False
            if module == ControllerManager.__module__:
                return True
        return False


@contextmanager
def _ending_on_signals(simulation: Simulation) -> Iterator[list[int]]:
    """Turn the `endings` into the end of `simulation`. Gives those that were received."""
    received: list[int] = []
    first = 0.0

    def handle(number: int, _: FrameType | None) -> None:
        nonlocal first
        first = first or monotonic()
        received.append(number)
        simulation.end(INTERRUPTED)
        if simulation.verdict is None and monotonic() > first + _PATIENCE:
            raise KeyboardInterrupt

    with handling(endings(), handle):
        yield received
