"""The console's page: it is told what has come from the graph, and shows it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import Request
from orbitarm.mission.joystick import Joy
from orbitarm.mission.teleop_settings import TeleopParameters
from orbitarm.model.scene import SERVICER
from orbitarm.simulation.setup import Setup
from orbitarm.viewer.controls import JogControls, MissionControls
from orbitarm.viewer.display import Display
from orbitarm.viewer.pad import Pad
from orbitarm.viewer.plots import Row, row_of
from orbitarm.viewer.prediction import Predictor
from orbitarm.viewer.server import Server

_HISTORY, _SAMPLING = 60.0, 0.25  # s of simulated time, for the plots.
_TELLING, _PLOTTING = 0.15, 0.5  # s of wall time between two updates.
_SILENCE = 0.5  # s by which a state may be overdue.


class Console:
    """One thread uses it. `teleop` has the mission's parameters, if it takes a joystick."""

    def __init__(
        self,
        server: Server,
        setup: Setup,
        request: Callable[[Request], None],
        switch: Callable[[str], None],
    ) -> None:
        self._server, self._setup = server, setup
        parameters = setup.new_mission().parameters
        self.teleop = parameters if isinstance(parameters, TeleopParameters) else None
        self.pad = Pad()
        self._display = Display(server, setup, getattr(parameters, "grasps", None))
        self.controls = MissionControls(server.gui, setup.catalogue.names(), request, switch)
        self.controls.show_controller(setup.scenario.controller.type)
        self._jog = JogControls(server, setup.belief, self.pad) if self.teleop else None
        self.frozen, self._now = False, 0.0
        self._told = self._plotted = -math.inf
        self._runs: deque[tuple[float, Mapping[str, str]]] = deque(maxlen=1000)
        self._rows: deque[Row] = deque(maxlen=round(_HISTORY / _SAMPLING))
        self._rewind()

    def note_clock(self, time: float) -> None:
        """Take the simulated time, which starts again after a reset."""
        if time < self._now:
            self._rewind()
        self._now = time

    def note_run(self, time: float, run: Mapping[str, str]) -> None:
        """Take an entry of `status`. It is shown when the state of its time is, or a verdict."""
        if self._runs and time < self._runs[-1][0]:
            self._runs.clear()
        self._runs.append((time, run))
        self.controls.show_controller(run.get("controller", ""))

    def note_joy(self, time: float, joy: Joy) -> None:
        """Take a message that entered the link, from whichever joystick."""
        if self._predictor:
            self._predictor.hear(time, joy)

    def note_state(self, observation: Observation, status: Mapping[str, str]) -> None:
        """Take the newest state that the ground has, and the `teleop/status` that came with it."""
        self._seen, self._status = observation, status
        while self._rows and self._rows[-1][0] > observation.time:
            self._rows.pop()
        if not self._rows or observation.time >= self._rows[-1][0] + _SAMPLING - 1e-6:
            self._reading = self._display.read(observation, status)
            self._rows.append(row_of(self._reading))

    def refresh(self, wall_time: float = math.inf) -> None:
        """Bring the pages up to date with what is due, or without a time with everything."""
        seen, status, run = self._seen, self._status, self._run()
        if wall_time >= self._told + _TELLING:
            self._told = wall_time
            self._reading = self._display.read(seen, status)
            self._display.tell(self._reading, run, status, self._notes())
            if self._jog:
                self._jog.show(status)
        if wall_time >= self._plotted + _PLOTTING:
            self._plotted = wall_time
            self._display.plots.show(self._rows)
        ghost = (
            self._predictor.ghost(self._now, seen, {**run, **status}) if self._predictor else None
        )
        self._display.draw(seen, self._reading.arm, ghost)

    def _rewind(self) -> None:
        setup, teleop = self._setup, self.teleop
        targets = dict(setup.states)
        wrenches = {port: np.zeros(6) for port in setup.scene.servicer.ports}
        self._seen = Observation(0.0, targets.pop(SERVICER), targets, setup.physics.holds, wrenches)
        self._status = {"mode": teleop.mode or ""} if teleop else {}
        self._reading = self._display.read(self._seen, self._status)
        self._now = 0.0
        self._predictor = None
        if teleop and (teleop.link.delay or teleop.link.jitter):
            self._predictor = Predictor(setup.belief, teleop)

    def _run(self) -> Mapping[str, str]:
        """The run ends before its verdict could come down, so that does not wait."""
        due = (
            run for time, run in reversed(self._runs) if time <= self._seen.time or "outcome" in run
        )
        return next(due, {})

    def _notes(self) -> list[str]:
        notes = ["Time stands still. Start lets it run."] if self.frozen else []
        if self.teleop:
            link, age = self.teleop.link, self._now - self._seen.time
            if age > link.delay + link.jitter + 1 / link.rate + _SILENCE:
                notes.append(f"No signal: this picture is {age:.1f} s old.")
            elif link.delay:
                notes.append(f"Delay: {link.delay:g} s each way.")
        return notes
