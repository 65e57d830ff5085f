"""Runs the loop for the dynamics node: paced, in a thread of its own, and under a watchdog."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from threading import Event, Lock, Thread
from time import monotonic
from typing import Any

from orbitarm.mission.base import Verdict
from orbitarm.results.folder import RunFolder, fail_for_an_output
from orbitarm.results.outputs import BAG
from orbitarm.ros.broadcast import Broadcast
from orbitarm.ros.lockstep import SLICE, STARTUP, NoAnswerError, StoppedError, Watchdog
from orbitarm.ros.proxies import RemoteMission
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Tick
from orbitarm.simulation.run import HANG, INTERRUPTED, Watcher, end_for_a_hang

Job = Callable[[Simulation], None]

_MOST_LAG = 0.5  # s of wall time that the loop makes up for by hurrying.


class Driver:
    """Other threads set `speed` and `paused`, and `post` jobs, which run between two periods."""

    def __init__(
        self,
        broadcast: Broadcast,
        mission: RemoteMission,
        watchdog: Watchdog,
        between_periods: Job,
    ) -> None:
        self.speed = 1.0
        self.paused = False
        self.jobs: deque[Job] = deque()
        self._broadcast, self._mission, self._watchdog = broadcast, mission, watchdog
        self._between_periods = between_periods
        self._wake = Event()
        self._steps = 0
        self._due = 0.0
        self._stepping = False
        self._takeover = Lock()

    def post(self, job: Job) -> None:
        """Queue a job."""
        self.jobs.append(job)
        self._wake.set()

    def allow_step(self, _: Simulation) -> None:
        """The job that lets a paused loop run one period."""
        self._steps += 1

    def run(self, simulation: Simulation, path: Path, watcher: Watcher) -> dict[str, Any]:
        """Run to the end and return the summary. Whatever ends the run, its folder is completed."""
        folder = RunFolder(path, simulation, bag=False)

        def record(tick: Tick) -> None:
            try:  # First, since the files take their ticks in batches.
                self._broadcast.record(tick)
            except NoAnswerError as error:
                simulation.fail_safely("recorder_fault", f"the recorder failed: {error}")
            folder.record(tick)
            watcher(tick)

        try:
            self._gather(simulation, path)
            self._supervise(simulation, record)
        finally:
            self._finish_bag(simulation)
            summary = folder.close()
        return summary

    def _gather(self, simulation: Simulation, path: Path) -> None:
        self._mission.join(simulation)
        try:
            self._broadcast.open(path / BAG, STARTUP)
            self._mission.peer.greet(0, STARTUP)
        except NoAnswerError as error:
            simulation.end(Verdict("failed", "node_missing", str(error)))
        except StoppedError:
            simulation.end(INTERRUPTED)

    def _finish_bag(self, simulation: Simulation) -> None:
        try:
            self._broadcast.close(simulation.time)
        except NoAnswerError as error:
            fail_for_an_output(simulation, "recorder_fault", f"the recorder failed: {error}")

    def _supervise(self, simulation: Simulation, record: Watcher) -> None:
        """Wait for the loop's thread. If a step hangs, take the last one in its place."""
        abandoned, outcome = Event(), Future[None]()

        def work() -> None:
            try:
                self._loop(simulation, record, abandoned)
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)

        Thread(target=work, name="loop", daemon=True).start()
        while not self._ended_before_a_hang(outcome):
            with self._takeover:
                if not self._stepping:
                    continue
                abandoned.set()
            self._stepping = False
            end_for_a_hang(simulation)
            record(simulation.step())
            return
        outcome.result()

    def _ended_before_a_hang(self, outcome: Future[None]) -> bool:
        while True:
            beats = self._watchdog.beats
            for _ in Watchdog(Event()).patience(HANG):
                if wait([outcome], 4 * SLICE).done:
                    return True
                if self._watchdog.beats != beats:
                    break
            else:
                return False

    def _loop(self, simulation: Simulation, record: Watcher, abandoned: Event) -> None:
        self._due = monotonic()
        while simulation.verdict is None:
            self._await_turn(simulation)
            tick, self._stepping = None, True
            with suppress(StoppedError):  # The next turn ends the run.
                tick = simulation.step()
            with self._takeover:
                if abandoned.is_set():
                    return
                self._stepping = False
            if tick:
                record(tick)

    def _await_turn(self, simulation: Simulation) -> None:
        shown = False
        while True:
            self._watchdog.beats += 1
            self._wake.clear()
            while self.jobs:
                self.jobs.popleft()(simulation)
            self._between_periods(simulation)
            if self._watchdog.stop.is_set():
                simulation.end(INTERRUPTED)
            if simulation.ending:
                return
            now, speed = monotonic(), self.speed
            if self.paused:
                self._due = now
                if self._steps:
                    self._steps -= 1
                    return
                self._broadcast.show_time(simulation.time)  # Again and again, for late joiners.
                if not shown:
                    shown = True
                    self._broadcast.show(simulation.observe())
                self._wake.wait(SLICE)
                continue
            self._steps = 0
            interval = simulation.setup.period / speed if speed else 0.0
            if now >= self._due + interval:
                self._due = max(self._due + interval, now - _MOST_LAG) if speed else now
                return
            self._wake.wait(min(self._due + interval - now, SLICE))
