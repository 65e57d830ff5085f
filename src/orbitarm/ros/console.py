"""The node `console`, which joins the browser's page to the graph."""

from __future__ import annotations

from collections.abc import Callable
from threading import Event
from time import monotonic, sleep, thread_time
from typing import Any

from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from orbitarm.cli.terminal import complain, printable, say
from orbitarm.mission.base import REQUESTS, Request
from orbitarm.results.cdr import stamp_of
from orbitarm.results.messages import ObservationMessages, read_joy, read_notes, write_joy
from orbitarm.results.topics import JOY, STATUS, TELEOP_STATUS, Topic, on_ground
from orbitarm.ros.broadcast import CLOCK, recorded_from
from orbitarm.ros.controller import ACTIVE_CONTROLLER
from orbitarm.ros.dynamics import DIAGNOSTICS
from orbitarm.ros.graph import CONSOLE, DYNAMICS
from orbitarm.ros.wire import Inbox, publisher
from orbitarm.simulation.setup import Setup
from orbitarm.viewer.console import Console
from orbitarm.viewer.server import Server

_REST, _PATIENCE = 0.025, 0.025  # s of wall time: each turn rests, and then waits for a state.
_SHARE = 0.05  # Of a core, that drawing may take. It may share the interpreter with the loop.
_DEPTH = 8  # Of the states that are queued. Only the newest is read.
_FAREWELL = 0.2  # s in which the last picture reaches the pages.
_SENT = recorded_from(JOY)


class ConsoleNode(Node):
    """Nothing waits for it. Under teleoperation it takes the state from the ground's topics."""

    def __init__(self, setup: Setup, host: str, port: int, stop: Event) -> None:
        self._server = Server(host, port, printable(setup.name))
        super().__init__(CONSOLE)
        self._stop = stop
        self._requests = {name: self.create_client(Trigger, f"mission/{name}") for name in REQUESTS}
        self._thaw = self.create_client(Trigger, f"{DYNAMICS}/resume")
        self._setter = self.create_client(SetParameters, f"{DYNAMICS}/set_parameters")
        self._controller = setup.scenario.controller.type
        self._page = Console(self._server, setup, self._request, self._switch)

        self._messages = ObservationMessages(setup.scene)
        self._sources = {topic: topic for topic in self._messages.topics.observed}
        if self._page.teleop:
            self._sources = {topic: on_ground(topic) for topic in (*self._sources, TELEOP_STATUS)}
            self._joy = publisher(self, JOY)
        self._last = self._sources[next(t for t in self._sources if t.name == "joint_states")]
        self._states = Inbox(self, [*self._sources.values(), CLOCK], _DEPTH)
        self._news = Inbox(self, [STATUS, DIAGNOSTICS, _SENT])
        self._partial: dict[int, dict[Topic, bytes]] = {}
        self._stamp = 0
        if self._server.caution:
            complain(f"warning: {self._server.caution}")
        say(f"The console is at {self._server.url}")

    def work(self) -> None:
        """Serve the page until told to stop."""
        due = 0.0
        try:
            while not self._stop.wait(_REST):
                self._states.wait(_PATIENCE, self._last)
                now = monotonic()
                if joy := self._page.pad.message(now):
                    self._joy.publish(write_joy(self._stamp, joy))
                self._listen()
                if now >= due:
                    begun = thread_time()
                    self._look()
                    if self._server.get_clients():
                        self._page.refresh(now)
                    due = max(due, now - 1) + (thread_time() - begun) / _SHARE
            self._listen()
            self._look()
            if self._server.get_clients():
                self._page.refresh()
                self._server.flush()
                sleep(_FAREWELL)
        finally:
            self._server.stop()

    def _listen(self) -> None:
        """Take the messages of which none may be missed."""
        for data in self._news.take(STATUS):
            for _, run in read_notes(data):
                self._controller = run.get("controller", self._controller)
                self._page.note_run(stamp_of(data) / 1e9, run)
        for data in self._news.take(_SENT):
            self._page.note_joy(stamp_of(data) / 1e9, read_joy(data))
        for data in self._news.take(DIAGNOSTICS):
            for name, entry in read_notes(data):
                if name == DYNAMICS:
                    self._page.frozen = entry["message"] == "paused"

    def _look(self) -> None:
        """Take the newest state of which every part has come."""
        for data in self._states.take(CLOCK)[-1:]:
            self._page.note_clock(stamp_of(data) / 1e9)
        for topic, source in self._sources.items():
            for data in self._states.take(source):
                self._partial.setdefault(stamp_of(data), {})[topic] = data
        stamps = list(self._partial)  # In order of arrival, which a reset does not upset.
        whole = [stamp for stamp in stamps if len(self._partial[stamp]) == len(self._sources)]
        if whole:
            self._stamp, parts = whole[-1], self._partial[whole[-1]]
            status = read_notes(parts[TELEOP_STATUS])[0][1] if TELEOP_STATUS in parts else {}
            self._page.note_state(self._messages.read(self._stamp, parts), status)
            stamps = stamps[stamps.index(self._stamp) + 1 :]
        self._partial = {stamp: self._partial[stamp] for stamp in stamps[-_DEPTH:]}

    def _request(self, request: Request) -> None:
        """An abort, like a start, needs time to run. A mission that starts by itself refuses."""
        thawing = self._page.frozen and request != "pause"
        if request != "pause":
            self._page.frozen = False
            self._call(self._thaw, Trigger.Request(), lambda _: None)

        def answer(response: Any) -> None:
            line = "time runs" if thawing and not response.success else response.message
            self._page.controls.answer(line, thawing or response.success)

        self._call(self._requests[request], Trigger.Request(), answer)

    def _switch(self, name: str) -> None:
        def answer(response: Any) -> None:
            (result,) = response.results
            self._page.controls.answer(result.reason or f"switching to {name}", result.successful)
            if not result.successful:
                self._page.controls.show_controller(self._controller)

        wish = Parameter(ACTIVE_CONTROLLER, value=name).to_parameter_msg()
        if not self._call(self._setter, SetParameters.Request(parameters=[wish]), answer):
            self._page.controls.show_controller(self._controller)

    def _call(self, client: Any, request: Any, answer: Callable[[Any], None]) -> bool:
        """Ask without waiting, if the service is there."""
        if not client.service_is_ready():
            self._page.controls.answer(f"nothing offers {client.srv_name}", accepted=False)
            return False
        client.call_async(request).add_done_callback(lambda future: answer(future.result()))
        return True
