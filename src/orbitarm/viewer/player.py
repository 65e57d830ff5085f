"""Plays a bag in the browser. It keeps one state and a fixed number of points for the plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from time import monotonic, sleep

import numpy as np
from viser import GuiEvent

from orbitarm.estimation.observation import Observation
from orbitarm.results import topics
from orbitarm.results.bag_reader import Bag
from orbitarm.results.messages import read_notes
from orbitarm.results.topics import Topic
from orbitarm.viewer.display import Display, columns
from orbitarm.viewer.plots import Row, row_of
from orbitarm.viewer.server import Server

_RATES = {f"{rate:g} ×": rate for rate in (0.1, 0.25, 0.5, 1, 2, 5, 10, 25)}
_FRAME = 1 / 30  # s of wall time
_TELLING = 0.2  # s of wall time between two updates of the panels, while playing.
_SETTLING = 0.5  # s of wall time without a move of the slider.
_NOTCH = 0.01  # s. The last notch of the slider stands for the end.
_LEAP = 2.0  # s. A later state is looked up, and a nearer one is read up to.
_POINTS, _POINTS_A_FRAME = 240, 4


class Player:
    """The pages share one position, `time`. Only the thread that calls `step` reads the bag."""

    def __init__(self, server: Server, bag: Bag) -> None:
        self.time, self.playing = bag.start, True
        self._server, self._bag = server, bag
        mission = bag.scenario.get("mission")
        grasps = mission.get("grasps") if isinstance(mission, dict) else None
        self._display = Display(server, bag.setup, grasps)
        self._state = bag.state_at(bag.start)
        self._coming: Iterator[Observation] | None = None
        self._next: Observation | None = None
        self._sought: float | None = None
        self._shown: object = None
        self._untold = self._unsettled = 0.0
        self._surveyed: str | None = None
        self._rows: list[Row] = []

        gui = server.gui
        gui.main_panel.set_width(380)
        end = max(bag.end, bag.start + 1e-3)
        self._slider = gui.add_slider("Time (s)", bag.start, end, _NOTCH, bag.start, marks=())
        with columns(gui, "Playback", 4):
            first, back = (
                gui.add_button("Rewind", color="gray"),
                gui.add_button("−1 s", color="gray"),
            )
            self._play, on = gui.add_button("Pause"), gui.add_button("+1 s", color="gray")
        self._rate = gui.add_dropdown("Rate", list(_RATES), initial_value="1 ×")
        self._loop = gui.add_checkbox("Loop", False)
        self._slider.on_update(self._slid)
        first.on_click(lambda _: self.seek(bag.start))
        back.on_click(lambda _: self.seek(self.time - 1))
        on.on_click(lambda _: self.seek(self.time + 1))
        self._play.on_click(lambda _: self._toggle())
        self.step(0.0)

    def serve(self) -> None:
        """Play for as long as a page is open, until an interrupt."""
        then = monotonic()
        while True:
            sleep(_FRAME)
            before, then = then, monotonic()
            self.step(then - before if self._server.get_clients() else 0.0)

    def seek(self, time: float) -> None:
        """Pause, and go to a time at the next step."""
        self.playing, self._sought = False, time

    def step(self, elapsed: float) -> None:
        """Go on by `elapsed` seconds of wall time, and show what has changed."""
        bag, (sought, self._sought) = self._bag, (self._sought, None)
        if sought is not None:
            self.time = min(max(sought, bag.start), bag.end)
        elif self.playing and self.time >= bag.end:
            self.playing = self._loop.value
            self.time = bag.start if self.playing else bag.end
        elif self.playing:
            self.time = min(self.time + elapsed * _RATES[self._rate.value], bag.end)
        self._catch_up()
        self._survey()
        self._settle(elapsed, sought is not None)
        self._play.label = "Pause" if self.playing else "Play"
        showing = self.time, self.playing, self._display.choices, len(self._rows)
        if showing != self._shown:
            self._untold += elapsed
            if self._shown is None or not self.playing or self._untold >= _TELLING or not elapsed:
                self._tell()
            self._shown = showing
            self._display.draw(self._state, self._arm)

    async def _slid(self, event: GuiEvent) -> None:
        if event.client_id is not None:
            time, end = self._slider.value, self._bag.end
            self.seek(end if end - time < _NOTCH else time)

    def _toggle(self) -> None:
        if not self.playing and self.time >= self._bag.end:
            self._sought = self._bag.start
        self.playing = not self.playing

    def _catch_up(self) -> None:
        """Get the last state up to `time`."""
        if self._coming is None or not self._read_to <= self.time <= self._read_to + _LEAP:
            self._state = self._bag.state_at(self.time)
            self._coming, self._next = self._bag.states(self._state.time), self._state
        self._read_to: float = self.time
        while self._next and self._next.time <= self.time:
            self._state, self._next = self._next, next(self._coming, None)

    def _tell(self) -> None:
        teleop = self._entry(topics.TELEOP_STATUS, self.time)
        reading = self._display.read(self._state, teleop)
        self._arm, self._untold = reading.arm, 0.0
        self._display.tell(
            reading, self._entry(topics.STATUS, self.time), teleop, self._bag.warnings
        )
        past = (row for row in self._rows if row[0] < reading.time)
        self._display.plots.show([*past, row_of(reading)])
        if self._sought is None:
            self._slide_to(self.time)

    def _settle(self, elapsed: float, sought: bool) -> None:
        """Set the slider again after a drag, which may have crossed an update on its way."""
        before = self._unsettled
        self._unsettled = _SETTLING if sought else max(before - elapsed, 0.0)
        if before and not self._unsettled:
            with self._server.atomic():
                self._slide_to(self.time + 1)  # viser sends only what it takes for a change.
                self._slide_to(self.time)

    def _slide_to(self, time: float) -> None:
        self._slider.value = round(time, 2)  # type: ignore[misc]

    def _survey(self) -> None:
        """Add some points to the plots, so that a long bag opens at once."""
        if (arm := self._display.choices[0]) != self._surveyed:
            self._surveyed, self._rows = arm, []
            self._times = iter(np.linspace(self._bag.start, self._bag.end, _POINTS).tolist())
        for time in islice(self._times, _POINTS_A_FRAME):
            teleop = self._entry(topics.TELEOP_STATUS, time)
            self._rows.append(row_of(self._display.read(self._bag.state_at(time), teleop)))

    def _entry(self, topic: Topic, time: float) -> Mapping[str, str]:
        entries = (e for m in self._bag.latest(topic, time) for _, e in read_notes(m.data))
        return next(entries, {})
