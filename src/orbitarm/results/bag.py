"""Streams a run into a standard rosbag2, in simulated time and without ROS."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from threading import Event, Lock, Thread
from typing import Any

from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer

from orbitarm import __version__
from orbitarm.results.bag_contents import FORMAT, MANIFEST, MESHES, enclosures
from orbitarm.results.cdr import TYPES, nanoseconds
from orbitarm.results.messages import Message, read_notes, text
from orbitarm.results.messages_feed import Feed
from orbitarm.results.topics import PHASE, STATUS, Topic, Topics
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

_FLUSH_INTERVAL = 0.5  # s of wall time, which is what a killed process can lose.
_FOREVER = interfaces.QosTime(9223372036, 854775807)  # How ROS writes an infinite duration.


class BagWriter:
    """Writes a run of `setup` into a new bag at `path`, under the root namespace's names.

    A thread hands what is pending to the operating system twice a second, also while the run is
    paused or stuck.
    """

    def __init__(self, path: Path, setup: Setup) -> None:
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
            for topic in (*Topics(setup.scene).told, PHASE, MANIFEST, MESHES)
        }
        self._phase: str | None = None
        self._lock, self._closed = Lock(), Event()
        self._failure: OSError | None = None
        self.write(0, enclosures(setup))
        Thread(target=self._keep_flushing, name="bag", daemon=True).start()

    def write(self, stamp: int, messages: Iterable[Message]) -> None:
        """Store messages at a simulated time."""
        with self._lock:
            if self._failure:
                raise self._failure
            for topic, data in messages:
                self._writer.write(self._connections[topic], stamp, data)
                if topic is STATUS:  # The phase's own message has no stamp to be stored by.
                    phase = read_notes(data)[0][1]["phase"]
                    if phase != self._phase:
                        self._phase = phase
                        self._writer.write(self._connections[PHASE], stamp, text(phase))

    def close(self) -> None:
        """Write the index and the metadata. Closing again does nothing."""
        with self._lock:
            if not self._closed.is_set():
                self._closed.set()
                if self._failure:
                    raise self._failure
                self._writer.close()

    def _keep_flushing(self) -> None:
        storage: Any = self._writer.storage
        while not self._closed.wait(_FLUSH_INTERVAL) and not self._failure:
            with self._lock:
                try:
                    if not self._closed.is_set():
                        if storage.chunk.msgs:
                            storage.close_chunk()
                        storage.bio.flush()
                except OSError as error:
                    self._failure = error


class BagRecorder:
    """Records the ticks of a run of `setup`: every period's command, and the sampled states."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self._feed = Feed(setup)
        self._bag = BagWriter(path, setup)
        self._bag.write(0, self._feed.opening())

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        shown = self._feed.observations.write(tick.observation) if tick.sample else []
        self._bag.write(nanoseconds(tick.time), shown + self._feed.tell(tick))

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
