"""Streams a run into a standard rosbag2, in simulated time and without ROS."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from time import monotonic
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer

from orbitarm import __version__
from orbitarm.results.cdr import TYPES, nanoseconds
from orbitarm.results.messages import Message, read_notes, text
from orbitarm.results.messages_feed import Feed
from orbitarm.results.topics import PHASE, STATUS, Topic
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

FORMAT = 1
_FLUSH_INTERVAL = 0.5  # s of wall time, which is what a killed process can lose.
_FOREVER = interfaces.QosTime(9223372036, 854775807)  # How ROS writes an infinite duration.


class BagWriter:
    """Writes messages into a new bag at `path`, under their names in the root namespace."""

    def __init__(self, path: Path, topics: Iterable[Topic]) -> None:
        self._writer = Writer(path, version=9, storage_plugin=StoragePlugin.MCAP)
        self._writer.set_custom_data("orbitarm_format", str(FORMAT))
        self._writer.set_custom_data("orbitarm_version", __version__)
        self._writer.open()
        self._connections = {
            topic: self._writer.add_connection(
                f"/{topic.name}",
                topic.kind.replace("/", "/msg/"),
                typestore=TYPES,
                offered_qos_profiles=[_offer(topic)],
            )
            for topic in (*topics, PHASE)
        }
        self._phase: str | None = None
        self._next_flush = 0.0

    def write(self, stamp: int, messages: Iterable[Message]) -> None:
        """Store messages at a simulated time."""
        for topic, data in messages:
            self._writer.write(self._connections[topic], stamp, data)
            if topic is STATUS:  # The phase's own message has no stamp to be stored by.
                phase = read_notes(data)[0][1]["phase"]
                if phase != self._phase:
                    self._phase = phase
                    self._writer.write(self._connections[PHASE], stamp, text(phase))

    def flush_if_due(self) -> None:
        """Hand what is pending to the operating system, twice a second."""
        if monotonic() >= self._next_flush:
            self._next_flush = monotonic() + _FLUSH_INTERVAL
            storage: Any = self._writer.storage
            if storage.chunk.msgs:
                storage.close_chunk()
                storage.bio.flush()

    def close(self) -> None:
        """Write the index and the metadata. Closing again does nothing."""
        if self._writer.storage:
            self._writer.close()


class BagRecorder:
    """Records the ticks of a run of `setup`: every period's command, and the sampled states."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self._feed = Feed(setup)
        self._bag = BagWriter(path, self._feed.topics.told)
        self._bag.write(0, self._feed.opening())

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        stamp = nanoseconds(tick.time)
        if tick.sample:
            self._bag.write(stamp, self._feed.observations.write(tick.observation))
        self._bag.write(stamp, self._feed.tell(tick))
        self._bag.flush_if_due()

    def close(self) -> None:
        """Finish the bag."""
        self._bag.close()


def _offer(topic: Topic) -> interfaces.Qos:
    durability = interfaces.QosDurability
    return interfaces.Qos(
        history=interfaces.QosHistory.KEEP_LAST,
        depth=topic.depth,
        reliability=interfaces.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if topic.kept else durability.VOLATILE,
        deadline=_FOREVER,
        lifespan=_FOREVER,
        liveliness=interfaces.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=_FOREVER,
        avoid_ros_namespace_conventions=False,
    )
