"""The node `recorder`, which writes what it hears into the run's bag."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from threading import Event
from time import monotonic

from rclpy.node import Node

from orbitarm.results import topics
from orbitarm.results.bag import BagWriter
from orbitarm.results.cdr import first_stamp
from orbitarm.results.messages import Note
from orbitarm.results.topics import Topic, Topics
from orbitarm.ros.broadcast import recorded_from, unwrap
from orbitarm.ros.graph import RECORDER
from orbitarm.ros.lockstep import SLICE, WATCHDOG, NoAnswerError, Responder, Watchdog
from orbitarm.ros.wire import Inbox
from orbitarm.simulation.setup import Setup

_GRACE = 3.0  # s for which a recorder that must stop waits for the end of the run.


class RecorderNode(Node):
    """The loop says where a bag goes, and how many messages it must have by now."""

    def __init__(self, setup: Setup, stop: Event) -> None:
        super().__init__(RECORDER)
        self._setup, self._watchdog = setup, Watchdog(stop)
        names = Topics(setup.scene, bool(setup.scenario.sensors))
        self._sources = {topic: recorded_from(topic) for topic in names.told}
        self._states = set(names.observed)
        self._inbox = Inbox(self, self._sources.values(), depth=2 * topics.STREAM_DEPTH)
        self._bag: BagWriter | None = None
        self._counts: Counter[str] = Counter()
        self._latest: dict[Topic, bytes] = {}
        self._responder = Responder(self, self._answer, self._close)

    def work(self) -> None:
        """Record until told to stop, and leave a complete bag."""
        try:
            while not self._watchdog.stop.is_set():
                self._serve_once()
            end = monotonic() + _GRACE
            while self._bag and monotonic() < end:
                self._serve_once()
        finally:
            self._close()

    def _serve_once(self) -> None:
        self._responder.serve_once()
        self._store()

    def _answer(self, stamp: int, cue: Note) -> Note:
        if cue["message"] == "open":
            self._store()  # Without a bag, this drops what is left of an earlier run.
            self._counts, self._latest = Counter(), {}
            self._bag = BagWriter(Path(cue["path"]), self._setup)
            return {}
        sent = Counter(json.loads(cue["counts"]))
        for _ in self._watchdog.patience(WATCHDOG, stoppable=False):
            self._store()
            if not sent - self._counts:
                if cue["message"] == "close":
                    self._close()
                return {}
            self._inbox.wait(SLICE, *self._sources.values())
        raise NoAnswerError(f"messages were lost on {', '.join(sent - self._counts)}")

    def _store(self) -> None:
        heard = []
        for topic, source in self._sources.items():
            for data in self._inbox.take(source):
                self._counts[topic.name] += 1
                if data != self._latest.get(topic):
                    heard.append(_stamped(topic, data))
                if topic in self._states:  # A state is repeated until it is answered.
                    self._latest[topic] = data
        if self._bag:
            for stamp, topic, data in sorted(heard, key=lambda entry: entry[0]):
                self._bag.write(stamp, [(topic, data)])

    def _close(self) -> None:
        bag, self._bag = self._bag, None
        if bag:
            bag.close()


def _stamped(topic: Topic, data: bytes) -> tuple[int, Topic, bytes]:
    if topic.kind == topics.TRANSFORMS:
        data = unwrap(data)
    timeless = topic.kind == topics.STRING or topic is topics.TF_STATIC
    return 0 if timeless else first_stamp(topic.kind, data), topic, data
