"""Streams a run into a standard rosbag2, in simulated time and without ROS."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from threading import Event, Lock, Thread
from typing import Any

import numpy as np
from rosbags import interfaces
from rosbags.rosbag2 import StoragePlugin, Writer

from orbitarm import __version__
from orbitarm.control.base import Command
from orbitarm.results.bag_chunks import Chunks
from orbitarm.results.bag_contents import FORMAT, MANIFEST, MESHES, enclosures
from orbitarm.results.cdr import TYPES, nanoseconds
from orbitarm.results.messages import Message, read_notes, text
from orbitarm.results.messages_feed import Feed
from orbitarm.results.topics import PHASE, STATUS, Topic, Topics
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

_FLUSH_INTERVAL = 0.5  # s of wall time, which is what a killed process can lose.
_BATCH = 400  # Periods. Making their messages in a row is several times as fast.
_MUTABLE = np.ndarray, list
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
        self._chunks = Chunks(self._writer)
        self._channels = {
            topic: self._writer.add_connection(
                f"/{topic.name}",
                topic.kind.replace("/", "/msg/"),
                typestore=TYPES,
                offered_qos_profiles=[_offer(topic)],
            ).id
            for topic in (
                *Topics(setup.scene, bool(setup.scenario.sensors)).told,
                PHASE,
                MANIFEST,
                MESHES,
            )
        }
        self._phase: str | None = None
        self._lock, self._closed = Lock(), Event()
        self._failure: Exception | None = None
        self._pending: deque[tuple[int, Iterable[Message]]] = deque()
        self.write(0, enclosures(setup))
        Thread(target=self._keep_flushing, name="bag", daemon=True).start()

    def write(self, stamp: int, messages: Iterable[Message]) -> None:
        """Store messages at a simulated time."""
        self.write_soon(stamp, list(messages))

    def write_soon(self, stamp: int, messages: Iterable[Message]) -> None:
        """The same for `messages` that are only made when they are drawn, in whichever thread."""
        if self._failure:
            raise self._failure
        self._pending.append((stamp, messages))
        if len(self._pending) >= _BATCH:
            with self._lock:
                self._store()

    def close(self) -> None:
        """Write the index and the metadata. Closing again does nothing."""
        with self._lock:
            if not self._closed.is_set():
                self._closed.set()
                if self._failure:
                    raise self._failure
                self._store()
                self._chunks.finish()
                self._writer.close()

    def _store(self) -> None:
        for _ in range(len(self._pending)):
            stamp, messages = self._pending.popleft()
            for topic, data in messages:
                self._chunks.add(self._channels[topic], stamp, data)
                if topic is STATUS:  # The phase's own message has no stamp to be stored by.
                    phase = read_notes(data)[0][1]["phase"]
                    if phase != self._phase:
                        self._phase = phase
                        self._chunks.add(self._channels[PHASE], stamp, text(phase))

    def _keep_flushing(self) -> None:
        while not self._closed.wait(_FLUSH_INTERVAL) and not self._failure:
            with self._lock:
                try:
                    if not self._closed.is_set():
                        self._store()
                        self._chunks.flush()
                except Exception as error:  # The run hears of it with its next message.
                    self._failure = error


class BagRecorder:
    """Records the ticks of a run of `setup`: every period's command, and the sampled states."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self._feed = Feed(setup)
        self._bag = BagWriter(path, setup)
        self._bag.write(0, self._feed.opening())

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        # A law may write its next command into the same arrays.
        command = [part.copy() if isinstance(part, _MUTABLE) else part for part in tick.command]
        self._bag.write_soon(nanoseconds(tick.time), self._messages(tick, command))

    def close(self) -> None:
        """Finish the bag."""
        self._bag.close()

    def _messages(self, tick: Tick, command: list[Any]) -> Iterator[Message]:
        if tick.sample:
            yield from self._feed.observations.write(tick.observation)
        yield from self._feed.tell(tick, Command(*command))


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
