"""Finds a run's topics and its simulated time in a bag, whoever recorded it."""

from __future__ import annotations

import re
import struct
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import yaml

from orbitarm.errors import InputError, unknown
from orbitarm.results import topics
from orbitarm.results.bag_contents import MANIFEST
from orbitarm.results.bag_storage import Channel, Row
from orbitarm.results.cdr import decode, first_stamp, stamp_of
from orbitarm.results.topics import Topic

CLOCK = "clock"
_ACCEPTED, _WRAPPED = "accepted/", "recorder/"
_LANDMARKS = (MANIFEST.name, topics.SCENARIO.name, "servicer/odom", "joint_states")
_INTERNAL = re.compile(r"\w+/(cue|answer)")
_STAMPED = re.compile(  # What the loop stamps with the present simulated time.
    r"(servicer|targets/\w+)/odom|(targets/\w+/)?joint_states|wrist_wrenches/\w+|gripper_states"
    r"|status|events|teleop/status|uplink/joy|accepted/\w+|clock|estimates|truth/.+"
)
_ECHOING = (topics.TF.name, topics.JOINT_COMMANDS.name, topics.BASE_WRENCH.name)
_MOST_LEAD = 10**10  # ns by which such a stamp can be ahead, and still be of simulated time.


class Stored(NamedTuple):
    """A message in CDR, with its simulated time in ns."""

    stamp: int
    topic: Topic
    data: bytes

    @property
    def time(self) -> float:
        """The simulated time, in s."""
        return self.stamp / 1e9


class Channels:
    """Gives stored channels the names that they have in our own bags.

    `topics` are by name, which is relative to `namespace` unless the topic lies outside it.
    """

    def __init__(self, channels: Collection[Channel], namespace: str | None) -> None:
        self.namespace = _namespace({channel.name for channel in channels}, namespace)
        names = {c: c.name.removeprefix(f"{self.namespace}/") for c in channels}
        present = set(names.values())
        self.own = MANIFEST.name in present
        self.topics: dict[str, Topic] = {}
        self.best_effort: set[str] = set()
        self._topic_of: dict[Channel, Topic] = {}
        self._stamped = {channel for channel, name in names.items() if _STAMPED.fullmatch(name)}
        self._wrapped = set()
        for channel, name in names.items():
            topic, reliable = _offered(channel, name.removeprefix(_ACCEPTED))
            for transforms in (topics.TF, topics.TF_STATIC):
                if name == _WRAPPED + transforms.name:
                    self._wrapped.add(channel)
                    topic = transforms
            superseded = _ACCEPTED + name in present or (
                channel in self._wrapped and topic.name in present
            )
            if superseded or name == CLOCK or _INTERNAL.fullmatch(name):
                continue
            if self.topics.setdefault(topic.name, topic).kind == topic.kind:
                self._topic_of[channel] = self.topics[topic.name]
            if not reliable:
                self.best_effort.add(topic.name)
        self._clocks = {channel for channel, name in names.items() if name == CLOCK}
        self._stamped &= {*self._topic_of, *self._clocks}

    def timed(self, rows: Iterable[Row], now: int) -> Iterator[Stored]:
        """The rows in simulated time, which is `now` before the first.

        Another recorder stores the time of arrival. Then a message has its own stamp if the loop
        gave it one, and otherwise the latest such stamp before it.
        """
        for channel, stored, data in rows:
            topic = self._topic_of.get(channel)
            if self.own:
                stamp = stored
            else:
                if channel in self._wrapped:
                    data = decode(channel.kind.replace("/msg/", "/"), data).data.tobytes()
                stamp = self.stamp_of(channel, data, now)
                now = max(now, stamp)
                if topic and topic.name in _ECHOING and channel not in self._stamped:
                    stamp = _echoed_stamp(topic, data, now)
                elif topic and _is_opening(topic):
                    stamp = 0
            if topic:
                yield Stored(stamp, topic, data)

    def stamp_of(self, channel: Channel, data: bytes, otherwise: int) -> int:
        """The simulated time that the loop put into a message, if it did."""
        if channel in self._stamped:
            with suppress(struct.error, IndexError):
                return stamp_of(data)
        return otherwise


def _is_opening(topic: Topic) -> bool:
    whole_run = (topics.SCENARIO.name, topics.TF_STATIC.name)
    return topic.name in whole_run or topic.name.endswith("robot_description")


def _echoed_stamp(topic: Topic, data: bytes, now: int) -> int:
    """The stamp of a message that any node may have sent, unless it is from a wall clock."""
    with suppress(struct.error, IndexError):
        if 0 <= (stamp := first_stamp(topic.kind, data)) < now + _MOST_LEAD:
            return stamp
    return now


def _namespace(names: Collection[str], chosen: str | None) -> str:
    """The one namespace that holds a run, without a slash at its end."""
    for landmark in _LANDMARKS:
        homes = (name.removesuffix(landmark) for name in names if name.endswith(f"/{landmark}"))
        if found := sorted(h for h in homes if not re.search(r"/(ground|targets/\w+)/$", h)):
            break
    else:
        raise InputError(f"holds no run: it has none of the topics {', '.join(_LANDMARKS[1:])}")
    if chosen is not None:
        home = f"/{chosen.strip('/')}/".replace("//", "/")
        if home not in found:
            raise unknown("namespace", home, found)
        return home[:-1]
    if len(found) > 1:
        raise InputError(f"holds several runs; choose a namespace among {', '.join(found)}")
    return found[0][:-1]


def _offered(channel: Channel, name: str) -> tuple[Topic, bool]:
    """The topic, and whether it is reliable. Metadata before version 9 numbers the policies."""
    kind, kept, reliable = channel.kind.replace("/msg/", "/"), 0, True
    with suppress(yaml.YAMLError, LookupError, TypeError, ValueError):
        offers = yaml.load(channel.offers, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        reliable = not any(offer["reliability"] in (2, "best_effort") for offer in offers)
        if all(offer["durability"] in (1, "transient_local") for offer in offers):
            # Discovery does not tell a recorder the depth, which then stays zero.
            usual = topics.STATUS.kept if kind == topics.NOTES else 1
            kept = min(sum(max(int(o["depth"]), 0) or usual for o in offers), topics.STREAM_DEPTH)
    topic = Topic(name, kind, kept)
    return topic._replace(kept=max(kept, _is_opening(topic))), reliable
