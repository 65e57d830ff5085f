"""Publishes a run, and keeps the recorder in step with it."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from rclpy.node import Node

from orbitarm.estimation.observation import Observation
from orbitarm.results import topics
from orbitarm.results.cdr import BILLION, build, decode, encode, nanoseconds
from orbitarm.results.messages import Message
from orbitarm.results.messages_feed import Feed
from orbitarm.results.topics import Topic
from orbitarm.ros.graph import RECORDER
from orbitarm.ros.lockstep import NoAnswerError, Peer, Watchdog
from orbitarm.ros.wire import publisher
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

CLOCK = Topic("clock", "rosgraph_msgs/Clock")
_BYTES = "std_msgs/UInt8MultiArray"
_CLOCK_INTERVAL = 0.02  # s. A faster clock would keep every Python node that follows it busy.
_RECORDER_LEAD = topics.STREAM_DEPTH // 4  # Periods by which the loop may be ahead of the bag.


def recorded_from(topic: Topic) -> Topic:
    """The live topic that the recorder stores under the name of `topic`.

    Inputs are stored as the loop accepted them, not as anyone sent them. Transforms come
    wrapped, so that a bag has them also where tf2_msgs is not installed.
    """
    if topic in (*topics.COMMANDS, *topics.MISSION_INPUTS):
        return topic._replace(name=f"accepted/{topic.name}")
    if topic.kind == topics.TRANSFORMS:
        return Topic(f"{RECORDER}/{topic.name}", _BYTES)
    return topic


def unwrap(data: bytes) -> bytes:
    """The transforms in a message for the recorder."""
    return decode(_BYTES, data).data.tobytes()


class Broadcast:
    """Every publisher of a run. Only the loop's thread uses it."""

    def __init__(self, node: Node, setup: Setup, watchdog: Watchdog) -> None:
        self._setup = setup
        self._feed = Feed(setup)
        self._publishers = {t: publisher(node, recorded_from(t)) for t in self._feed.topics.told}
        self._clock = publisher(node, CLOCK)
        try:
            self._transforms = {t: publisher(node, t) for t in (topics.TF, topics.TF_STATIC)}
        except ImportError:
            self._transforms = {}
            node.get_logger().info("tf2_msgs is not installed, so /tf is only in the bag")
        self._clock_every = setup.ticks_in(_CLOCK_INTERVAL)
        self._counts: Counter[str] = Counter()
        self._shown: float | None = None
        self._recording = False
        self._recorder = Peer(node, RECORDER, watchdog)

    def open(self, bag: Path, limit: float) -> None:
        """Begin a run, whose bag goes to `bag`. Raises `NoAnswerError` without a recorder."""
        self._feed, self._counts, self._shown = Feed(self._setup), Counter(), None
        try:
            self._recorder.greet(0, limit)
            cue = {"message": "open", "path": str(bag.resolve())}
            self._recorder.ask(0, cue, stoppable=False)
            self._recording = True
        finally:
            self.send(self._feed.opening())

    def show(self, observation: Observation, *, again: bool = False) -> None:
        """Publish an observation, unless that has been done."""
        if again or observation.time != self._shown:
            self._shown = observation.time
            self.send(self._feed.observations.write(observation))

    def show_time(self, time: float) -> None:
        """Publish the clock."""
        stamp = build("builtin_interfaces/Time", *divmod(nanoseconds(time), BILLION))
        self._clock.publish(encode(build(CLOCK.kind, stamp)))

    def record(self, tick: Tick) -> None:
        """Publish a tick. Raises `NoAnswerError`, once, if the recorder is lost."""
        last = tick.orders.verdict is not None
        if last or tick.number % self._clock_every == 0:
            self.show_time(tick.time)
        if tick.sample:
            self.show(tick.observation)
        self.send(self._feed.tell(tick, tick.command))
        if not last and tick.number % _RECORDER_LEAD == 0:
            self._await_recorder(tick.time, "catch up")

    def close(self, time: float) -> None:
        """Wait until the bag is complete. Raises `NoAnswerError` if the recorder is lost."""
        self._await_recorder(time, "close")
        self._recording = False

    def _await_recorder(self, time: float, task: str) -> None:
        if self._recording:
            cue = {"message": task, "counts": json.dumps(self._counts)}
            try:
                self._recorder.ask(nanoseconds(time), cue, stoppable=False)
            except NoAnswerError:
                self._recording = False
                raise

    def send(self, messages: Iterable[Message]) -> None:
        """Publish messages that the bag must have."""
        for topic, data in messages:
            self._counts[topic.name] += 1
            if topic.kind == topics.TRANSFORMS:
                if self._transforms:
                    self._transforms[topic].publish(data)
                layout = build("std_msgs/MultiArrayLayout", [], 0)
                data = encode(build(_BYTES, layout, np.frombuffer(data, np.uint8)))
            self._publishers[topic].publish(data)
