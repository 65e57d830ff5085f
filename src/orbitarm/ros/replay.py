"""The node `replay`, which publishes a bag again, with `clock`."""

from __future__ import annotations

import heapq
import os
import re
import select
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from threading import Event
from time import monotonic
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from orbitarm.errors import InputError
from orbitarm.model.scene import SERVICER
from orbitarm.results.bag_channels import Stored
from orbitarm.results.bag_contents import MANIFEST, MESHES
from orbitarm.results.bag_reader import Bag
from orbitarm.results.cdr import BILLION, build, encode, nanoseconds
from orbitarm.results.messages import text
from orbitarm.results.topics import Topic
from orbitarm.ros.broadcast import CLOCK
from orbitarm.ros.graph import MISSION_MANAGER, Graph
from orbitarm.ros.lifecycle import offer_trigger
from orbitarm.ros.lockstep import SLICE
from orbitarm.ros.process import ros_context, stopping_on_signals
from orbitarm.ros.replay_options import Playing, rate_problem
from orbitarm.ros.wire import message_class, publisher, qos

_CLOCK_INTERVAL = 20_000_000  # ns, as on the live graph.
_DISCOVERY_TIME = 1.0  # s in which the nodes that are already running connect.
_MOST_LAG = 0.5  # s of wall time that is made up for by hurrying.
_INTERFACE = re.compile(r"\w+_(msgs|interfaces)/\w+")  # A bag cannot have anything else imported.
_DESCRIPTION = re.compile(r"(?:targets/(\w+)/)?robot_description")


def replay(bag: Bag, playing: Playing, ros_arguments: Sequence[str] = ()) -> bool:
    """Publish the bag. Returns whether it reached its end before a signal came."""
    stop = Event()
    graph = Graph("", namespace=bag.namespace if playing.namespace is None else playing.namespace)
    with stopping_on_signals(stop), ros_context(graph, ros_arguments) as executor:
        return ReplayNode(bag, playing, executor, stop).play()


class ReplayNode(Node):
    """One thread publishes, and serves the services and the parameter while it waits."""

    def __init__(self, bag: Bag, playing: Playing, executor: Executor, stop: Event) -> None:
        super().__init__("replay")
        executor.add_node(self)
        self._bag, self._playing, self._spin, self._stop = bag, playing, executor.spin_once, stop
        self._rate, self._paused = playing.rate, playing.paused
        self._start = max(playing.start, bag.start)
        self._time = self._due = self._served = self._looked = 0.0
        self._cues = self.resolve_topic_name(f"{MISSION_MANAGER}/cue")
        self._outlets = {CLOCK: publisher(self, CLOCK)}
        for topic in bag.topics.values():
            if topic.name not in (MANIFEST.name, MESHES.name):
                self._advertise(topic)
        self._kept: dict[Topic, bytes] = {}
        about = ParameterDescriptor(
            description="Simulated seconds in a real one; 0 is as fast as possible.",
            dynamic_typing=True,
        )
        self.add_on_set_parameters_callback(self._set_rate)
        self.declare_parameter("rate", playing.rate, about, ignore_override=True)
        offer_trigger(self, "~/pause", lambda: self._pause(True))
        offer_trigger(self, "~/resume", lambda: self._pause(False))

    def play(self) -> bool:
        """Publish until the end or a signal. Returns whether it was the end."""
        ready = monotonic() + _DISCOVERY_TIME
        while monotonic() < ready:
            self._serve(SLICE)
        self.get_logger().info(f"playing {self._start:g} s to {self._bag.end:g} s")
        ended = self._play_once()
        while ended and self._playing.loop:
            self._serve(SLICE)
            ended = self._await(self._time) and self._play_once()  # A pause holds the last instant.
        while self._playing.keep_alive and not self._stop.is_set():
            self._serve(SLICE)
        for outlet in self._outlets.values() if ended else ():
            outlet.wait_for_all_acked(Duration(seconds=1))
        return ended

    def _play_once(self) -> bool:
        self._time, self._due = self._start, monotonic()
        first = nanoseconds(self._start)
        for topic in self._outlets:
            if topic.kept:
                for message in self._bag.latest(topic, self._start, topic.kept):
                    self._publish(message)
        stored = self._bag.messages(self._outlets, self._start)
        fresh = (m for m in stored if m.stamp > first or not m.topic.kept)
        for message in heapq.merge(self._ticks(first), fresh, key=lambda m: m.stamp):
            if not self._await(message.time):
                return False
            self._publish(message)
        return True

    def _ticks(self, first: int) -> Iterator[Stored]:
        last = nanoseconds(self._bag.end)
        yield from map(_tick, range(first, last, _CLOCK_INTERVAL))
        yield _tick(last)

    def _publish(self, message: Stored) -> None:
        _, topic, data = message
        if topic.kept == 1:
            if self._kept.get(topic) == data:  # A viewer would load a description at every lap.
                return
            self._kept[topic] = data
            robot = _DESCRIPTION.fullmatch(topic.name)
            if robot and self._bag.manifest and self._bag.manifest["meshes"]:
                data = text(self._bag.description(robot[1] or SERVICER))
        self._outlets[topic].publish(data)

    def _await(self, time: float) -> bool:
        """Wait until a simulated time is due. Returns False if a signal comes first."""
        while not self._stop.is_set():
            now = monotonic()
            due = self._due + (time - self._time) / self._rate if self._rate else now
            if self._paused:
                self._publish(_tick(nanoseconds(self._time)))
                self._serve(SLICE)
                self._due = monotonic()
            elif now < due or now > self._served + SLICE:
                self._serve(min(max(due - now, 0.0), SLICE))
            else:
                self._time, self._due = time, max(due, now - _MOST_LAG)
                return True
        return False

    def _serve(self, timeout: float) -> None:
        self._spin(timeout)
        self._served = monotonic()
        if self._served > self._looked + SLICE:
            self._looked = self._served
            if self.count_publishers(self._cues):  # That graph would obey the bag's commands.
                place = f"the namespace '{self.get_namespace()}'"
                raise InputError(f"a graph runs in {place}; give the replay a --namespace")
            if _enter_was_pressed():
                self._pause(not self._paused)

    def _pause(self, paused: bool) -> str:
        self._paused = paused
        told = f"{'paused' if paused else 'playing'} at {self._time:g} s"
        self.get_logger().info(told)
        return told

    def _set_rate(self, parameters: list[Any]) -> Any:
        for rate in (parameter.value for parameter in parameters if parameter.name == "rate"):
            if problem := rate_problem(rate):
                return SetParametersResult(successful=False, reason=problem)
            self._rate, self._due = rate, monotonic()
        return SetParametersResult(successful=True)

    def _advertise(self, topic: Topic) -> None:
        profile = qos(topic)
        if topic.name in self._bag.best_effort:
            profile.reliability = ReliabilityPolicy.BEST_EFFORT
        with suppress(ImportError, AttributeError, InvalidTopicNameException):
            if _INTERFACE.fullmatch(topic.kind):
                self._outlets[topic] = self.create_publisher(
                    message_class(topic), topic.name, profile
                )
                return
        self.get_logger().warning(f"{topic.name!r} is left out: {topic.kind!r} is not installed")


def _tick(stamp: int) -> Stored:
    time = build("builtin_interfaces/Time", *divmod(stamp, BILLION))
    return Stored(stamp, CLOCK, encode(build(CLOCK.kind, time)))


def _enter_was_pressed() -> bool:
    """Only a process in the foreground of a terminal reads it."""
    with suppress(OSError, ValueError, AttributeError):
        keys = sys.stdin.fileno()
        if os.tcgetpgrp(keys) == os.getpgrp() and select.select([keys], [], [], 0)[0]:
            return bool(os.read(keys, 4096))
    return False
