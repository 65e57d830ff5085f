"""Reads a run from its bag: its setup, its messages and its states, without ROS."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orbitarm.errors import InputError, located
from orbitarm.estimation.observation import Observation
from orbitarm.model.scene import SERVICER
from orbitarm.results import topics
from orbitarm.results.bag_channels import Channels, Stored
from orbitarm.results.bag_contents import (
    MANIFEST,
    MESHES,
    Unpacked,
    read_manifest,
    temporary_folder,
)
from orbitarm.results.bag_storage import METADATA, Block, Channel, Row, blocks_of
from orbitarm.results.cdr import decode, nanoseconds
from orbitarm.results.messages import ObservationMessages
from orbitarm.results.topics import Topic
from orbitarm.simulation.setup import Setup
from orbitarm.textfiles import parse_yaml

_DESCRIPTION = "robot_description"


class _Entry(NamedTuple):
    """A block in the index: its first and last stamps, and the simulated time before it."""

    first: int
    last: int
    names: frozenset[str]
    before: int
    read: Block
    rows: int


class Bag:
    """A rosbag2 of a run: a bag's folder, one of its files, or a run's folder. It is only read.

    Times are simulated, in s, from `start` to `end`. `topics` and `counts` are by name, without
    the `namespace`. `warnings` say what is damaged or missing. Only a small index stays in
    memory, and no file stays open, so any thread can read.
    """

    def __init__(self, path: str | Path, namespace: str | None = None) -> None:
        path = Path(path).expanduser()
        if not path.exists():
            raise InputError("no such bag", file=path)
        if path.name == METADATA:
            path = path.parent
        self.path = path / "bag" if (path / "bag").is_dir() else path
        self.warnings: list[str] = []
        self.counts: Counter[str] = Counter()
        self._index: list[_Entry] = []
        with located(file=self.path):
            try:
                self._read_index(namespace)
            except OSError as error:
                raise InputError(f"cannot be read: {error.strerror}") from None
            if not self._index:
                raise InputError("holds none of a run's messages")
            manifests = (read_manifest(m.data) for m in self.messages([MANIFEST]))
            self.manifest = next(manifests, None)
        self.namespace, self.best_effort = self._channels.namespace, self._channels.best_effort
        self.topics = {n: t for n, t in self._channels.topics.items() if self.counts[n]}
        self.end = max(entry.last for entry in self._index) / 1e9
        moving = [topic for topic in self.topics.values() if not topic.kept]
        self.start = next((message.time for message in self.messages(moving)), 0.0)

    def messages(
        self,
        wanted: Iterable[Topic | str] | None = None,
        start: float = 0.0,
        stop: float = math.inf,
    ) -> Iterator[Stored]:
        """The messages from `start` until before `stop`, in order, of some topics or of all."""
        names = set(self.counts) if wanted is None else {_name(each) for each in wanted}
        low, high = nanoseconds(start), stop if stop == math.inf else nanoseconds(stop)
        pending: list[tuple[int, int, int, Stored]] = []
        due = [
            (entry.first, number)
            for number, entry in enumerate(self._index)
            if entry.last >= low and entry.first < high and entry.names & names
        ]
        for first, number in sorted(due):
            while pending and pending[0][0] < first:
                yield heapq.heappop(pending)[-1]
            for place, message in enumerate(self._load(self._index[number])):
                if message.topic.name in names and low <= message.stamp < high:
                    heapq.heappush(pending, (message.stamp, number, place, message))
        while pending:
            yield heapq.heappop(pending)[-1]

    def latest(self, topic: Topic | str, time: float, count: int = 1) -> list[Stored]:
        """A topic's last `count` messages up to and at `time`, oldest first."""
        name, stamp = _name(topic), nanoseconds(time)
        found: list[Stored] = []
        for entry in reversed(self._index):
            if name in entry.names and entry.first <= stamp and len(found) < count:
                block = self._load(entry)
                found[:0] = [m for m in block if m.topic.name == name and m.stamp <= stamp]
        return found[-count:]

    def states(self, start: float = 0.0, stop: float = math.inf) -> Iterator[Observation]:
        """The stored true states from `start` until before `stop`.

        What a topic that is missing from the bag would tell stays as it was at time zero. With
        sensors, the wrenches and the estimates are still those of `observations`.
        """
        return self._read(self._true_sources, start, stop)

    def observations(self, start: float = 0.0, stop: float = math.inf) -> Iterator[Observation]:
        """What the controller and the mission got. Without sensors, that is the `states`."""
        return self._read(self._sources, start, stop)

    def state_at(self, time: float) -> Observation:
        """The last stored state up to and at `time`, or else the first."""
        names = list(self._true_sources)
        for earlier in self.latest(names[0], time, 2)[::-1] if names else ():
            for state in self.states(earlier.time, earlier.time + 1e-9):
                return state
        for state in islice(self.states(), 1):
            return state
        raise InputError("holds no state", file=self.path)

    @cached_property
    def scenario(self) -> dict[str, Any]:
        """The run's resolved scenario. If that is not in the bag, one made of its descriptions."""
        if topics.SCENARIO.name in self.topics:
            with located(topics.SCENARIO.name, file=self.path):
                scenario = parse_yaml(self._text(topics.SCENARIO.name))
                if not isinstance(scenario, dict):
                    raise InputError("is not a scenario")
            return scenario
        homes = (name.split("/") for name in self.topics if name.endswith(f"/{_DESCRIPTION}"))
        targets = [{"name": home[1]} for home in homes if home[0] == "targets"]
        return {"format": 1, "duration": max(self.end, 1.0), SERVICER: {}, "targets": targets}

    @cached_property
    def setup(self) -> Setup:
        """The run's world: its robots, first states and physics, from the bag alone.

        Its controller is `none` and its mission is `drift`, so that it runs nobody's code and
        needs no other file. The run's own are in `scenario`.
        """
        return self.load({"controller": "none", "controllers": {}, "mission": "drift"})

    def load(self, changes: Mapping[str, Any]) -> Setup:
        """The `scenario` with some of its top-level keys replaced, on the bag's descriptions."""
        with located(file=self.path):
            return self._unpacked.load({**self.scenario, **changes}, self.description)

    def description(self, robot: str) -> str:
        """A robot's URDF. Its meshes are at `file://` addresses for as long as this bag is open."""
        name = ("" if robot == SERVICER else f"targets/{robot}/") + _DESCRIPTION
        urdf = self._text(name)
        with located(name):
            return self._unpacked.readdress(robot, urdf)

    @cached_property
    def _unpacked(self) -> Unpacked:
        return Unpacked(self.manifest, (message.data for message in self.messages([MESHES])))

    @cached_property
    def _sources(self) -> dict[str, Topic]:
        """The topics of an observation that the bag has, by name."""
        observed = self._observations[0].topics.observed
        return {topic.name: topic for topic in observed if topic.name in self.topics}

    @cached_property
    def _true_sources(self) -> dict[str, Topic]:
        """The same, but with the name of the truth in the place of each estimated state's."""
        names = self._observations[0].topics
        true = {topics.in_truth(t).name: t for t in names.states if names.sensed}
        if missing := [name for name in true if name not in self.topics]:
            self._warn(f"estimates stand in for these missing topics: {', '.join(missing)}")
        true = {name: topic for name, topic in true.items() if name not in missing}
        return true | {name: t for name, t in self._sources.items() if t not in true.values()}

    def _read(self, sources: dict[str, Topic], start: float, stop: float) -> Iterator[Observation]:
        codec, resting = self._observations
        for stamp, group in groupby(self.messages(sources, start, stop), lambda m: m.stamp):
            found = {sources[message.topic.name]: message.data for message in group}
            if len(found) == len(sources):
                with located(f"the state at {stamp / 1e9:g} s", file=self.path):
                    observation = self._checked(codec, stamp, {**resting, **found})
                yield observation

    @cached_property
    def _observations(self) -> tuple[ObservationMessages, dict[Topic, bytes]]:
        setup = self.setup
        codec = ObservationMessages(setup.scene, bool(setup.scenario.sensors))
        targets = dict(setup.states)
        wrenches = {port: np.zeros(6) for port in codec.topics.wrenches}
        first = Observation(0.0, targets.pop(SERVICER), targets, setup.physics.holds, wrenches)
        if missing := [t.name for t in codec.topics.observed if t.name not in self.topics]:
            self._warn(f"these topics are missing: {', '.join(missing)}")
        return codec, dict(codec.write(first))

    def _checked(
        self, codec: ObservationMessages, stamp: int, messages: dict[Topic, bytes]
    ) -> Observation:
        observation = codec.read(stamp, messages)
        for name, (q, v) in (*observation.targets.items(), (SERVICER, observation.servicer)):
            first = self.setup.states[name]
            if (len(q), len(v)) != (len(first.q), len(first.v)):
                raise InputError(f"does not have the joints of the description of '{name}'")
        return observation

    def _text(self, name: str) -> str:
        for message in self.messages([name]):
            return decode(topics.STRING, message.data).data
        raise InputError(f"the topic '{name}' is missing")

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    @cached_property
    def _scratch(self) -> Path:
        return temporary_folder(self)

    def _load(self, entry: _Entry) -> Iterator[Stored]:
        return self._channels.timed(entry.read()[: entry.rows], entry.before)

    def _read_index(self, namespace: str | None) -> None:
        channels: dict[Channel, None] = {}
        blocks = []
        for read in blocks_of(self.path, lambda: self._scratch, self._warn):
            if rows := read():
                channels.update(dict.fromkeys(row[0] for row in rows))
                blocks.append(read)
        if not blocks:
            raise InputError("; ".join(["holds no message", *self.warnings]))
        self._channels = Channels(channels, namespace)
        sets: dict[frozenset[str], frozenset[str]] = {}
        newest: dict[Channel, int] = {}
        for read in blocks:
            before, rows = max(newest.values(), default=0), read()
            kept = len(rows) if self._channels.own else self._of_first_run(rows, newest)
            if block := list(self._channels.timed(rows[:kept], before)):
                counts, stamps = Counter(m.topic.name for m in block), [m.stamp for m in block]
                self.counts.update(counts)
                names = sets.setdefault(frozenset(counts), frozenset(counts))
                self._index.append(_Entry(min(stamps), max(stamps), names, before, read, kept))
            if kept < len(rows):
                self._warn("its time starts again, as after a reset; only the first run is read")
                return

    def _of_first_run(self, rows: list[Row], newest: dict[Channel, int]) -> int:
        """How many rows come before a stamp that goes back. `newest` follows the stamps."""
        for number, (channel, _, data) in enumerate(rows):
            stamp = self._channels.stamp_of(channel, data, 0)
            if stamp < newest.get(channel, 0):
                return number
            newest[channel] = stamp
        return len(rows)


def _name(topic: Topic | str) -> str:
    return topic if isinstance(topic, str) else topic.name
