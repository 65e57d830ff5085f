"""The node `emulator`, through which the loop's hybrid plant knows a ground robot on topics."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from rclpy.node import Node

from orbitarm.errors import InputError
from orbitarm.hybrid.ground import Reading, StopError
from orbitarm.hybrid.guard import STALE
from orbitarm.hybrid.rig import Rig
from orbitarm.linalg import Array
from orbitarm.results.cdr import decode, stamp_of
from orbitarm.results.messages import numbers
from orbitarm.results.topics import Topic
from orbitarm.ros import hybrid_topics as topics
from orbitarm.ros.lockstep import SLICE, STARTUP, WATCHDOG, Watchdog
from orbitarm.ros.wire import Inbox, publisher
from orbitarm.simulation.setup import Setup


def with_ground_on_topics(setup: Setup, watchdog: Watchdog, lockstep: bool) -> Setup:
    """`setup` with a ground robot that waits for each command, or else keeps its own time."""
    node = EmulatorNode(topics.sampled_rig(setup), watchdog, lockstep)
    return replace(setup, new_ground=node.attach)


class EmulatorNode(Node):
    """A `GroundRobot`. The loop's thread uses it, and no executor is needed."""

    def __init__(self, rig: Rig, watchdog: Watchdog, lockstep: bool) -> None:
        super().__init__("emulator", start_parameter_services=False)
        self._watchdog = watchdog
        self._patience = WATCHDOG if lockstep else rig.settings.limits.staleness
        self._names, self._tip = rig.scene.servicer.joint_names, rig.tip
        self._commands = publisher(self, topics.EFFORTS)
        self._command_messages = topics.joint_stencil(self._names, "effort")
        self._inbox = Inbox(self, [topics.JOINT_STATES, topics.TIP_WRENCH], depth=10)
        self._stamp: int | None = None  # Of the latest joint state.
        self._wrench, self._wrench_stamp = np.zeros(6), -math.inf
        self._awaiting_wrenches = lockstep
        self._refusal: StopError | None = None

    def attach(self, _: Rig) -> EmulatorNode:
        """Serve a new plant. Once the robot has moved, it cannot be at the start again."""
        if self._stamp is not None:
            self._refusal = StopError("reset", "a ground robot on topics cannot be reset")
        return self

    def read(self) -> Reading:
        """The next joint state, with the newest wrench."""
        if self._refusal:
            raise self._refusal
        if self._stamp is None:
            self._connect()
        data = self._newest(topics.JOINT_STATES, -1 if self._stamp is None else self._stamp)
        if data is None:
            reason = f"the ground robot's joints were silent for {self._patience:g} s"
            self._refusal = StopError(STALE, reason)
            raise self._refusal
        self._stamp = stamp = stamp_of(data)
        try:
            joints, rates = topics.read_joints(data, self._names, "position", "velocity")
        except InputError as error:
            raise StopError("bad_reading", f"a joint state is of no use: {error}") from None
        if self._awaiting_wrenches and self._wrench_stamp < stamp:
            self._take_wrench(self._newest(topics.TIP_WRENCH, stamp - 1))
            self._awaiting_wrenches = self._wrench_stamp >= stamp
        else:
            self._take_wrench(*self._inbox.take(topics.TIP_WRENCH)[-1:])
        return Reading(stamp / 1e9, joints, rates, self._wrench, self._wrench_stamp / 1e9)

    def send(self, efforts: Array) -> None:
        """Answer the latest joint state."""
        self._commands.publish(self._command_messages.fill(self._stamp or 0, efforts))

    def _connect(self) -> None:
        """Wait until both sensors have been heard, and the commands have a listener."""
        heard = False
        for _ in self._watchdog.patience(STARTUP):
            self._inbox.wait(SLICE, topics.JOINT_STATES, topics.TIP_WRENCH)
            heard |= bool(self._inbox.take(topics.JOINT_STATES))
            self._take_wrench(*self._inbox.take(topics.TIP_WRENCH)[-1:])
            if heard and self._wrench_stamp >= 0 and self._commands.get_subscription_count():
                return
        names = ", ".join(t.name for t in (topics.JOINT_STATES, topics.TIP_WRENCH, topics.EFFORTS))
        raise StopError("node_missing", f"no ground robot appeared on all of {names}")

    def _newest(self, topic: Topic, after: int) -> bytes | None:
        for _ in self._watchdog.patience(self._patience, stoppable=False):
            self._inbox.wait(min(SLICE, self._patience), topic)
            for data in self._inbox.take(topic)[-1:]:
                if stamp_of(data) > after:
                    return data
        return None

    def _take_wrench(self, data: bytes | None = None) -> None:
        if data is not None:
            message = decode(topics.TIP_WRENCH.kind, data)
            if (frame := message.header.frame_id) not in ("", self._tip):
                reason = f"the wrench is in the frame '{frame}', but the tip is '{self._tip}'"
                raise StopError("bad_reading", reason)
            self._wrench = numbers(message.wrench.force, message.wrench.torque)
            self._wrench_stamp = stamp_of(data)
