"""The nodes `teleop` and `relay`, which work in the mission manager's thread, within its step."""

from __future__ import annotations

import math
from collections.abc import Callable
from threading import Event

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import Orders
from orbitarm.mission.kinds.teleop import Teleop
from orbitarm.mission.link import LinkSettings, Status, Telemetry
from orbitarm.mission.teleop_settings import TeleopParameters
from orbitarm.model.scene import Scene
from orbitarm.results.cdr import build, encode, nanoseconds, stamp_of
from orbitarm.results.messages import (
    Message,
    ObservationMessages,
    read_joy,
    write_status,
    write_traffic,
)
from orbitarm.results.topics import FEEDBACK, JOY, TELEOP_STATUS, on_ground
from orbitarm.ros.lockstep import SLICE, STARTUP, WATCHDOG, Watchdog
from orbitarm.ros.wire import Inbox, publisher

_RUMBLE = 1  # JoyFeedback.TYPE_RUMBLE
_RUMBLE_AGAIN = 0.5  # s. The pad's driver stops a rumble after a second.
_TURN = 1.0  # s of wall time after which a wait for the operator tells the loop of itself.


class RelayNode(Node):
    """Hands the operator the telemetry that has come down. Its parameters show the link."""

    def __init__(self, scene: Scene, link: LinkSettings) -> None:
        super().__init__("relay")
        self._messages = ObservationMessages(scene)
        relayed = TELEOP_STATUS, *self._messages.topics.observed
        self._senders = {topic: publisher(self, on_ground(topic)) for topic in relayed}
        for name in ("delay", "jitter", "loss", "rate"):
            descriptor = ParameterDescriptor(description=f"mission.link.{name}", read_only=True)
            self.declare_parameter(name, getattr(link, name), descriptor, ignore_override=True)

    def hand_over(self, telemetry: Telemetry) -> None:
        """Publish the status and the state, of which `joint_states` is last."""
        observation, status, heard = telemetry
        stamp, sent = nanoseconds(observation.time), "" if heard is None else repr(heard)
        self._senders[TELEOP_STATUS].publish(write_status(stamp, status, heard=sent))
        for topic, data in self._messages.write(observation):
            self._senders[topic].publish(data)


class TeleopNode(Node):
    """Takes `joy`, rumbles the pad, and logs what the operator should know."""

    def __init__(self) -> None:
        super().__init__("teleop")
        self._inbox = Inbox(self, [JOY], depth=100)
        self._feedback = publisher(self, FEEDBACK)
        self._rumble = 0.0
        self.forget()

    def forget(self) -> None:
        """Drop what came before a run."""
        self._inbox.take(JOY)
        self._taken: list[bytes] = []
        self._answered: int | None = None
        self._line, self._rumbled = "", -math.inf

    def take(self) -> list[bytes]:
        """The messages that have arrived since the last call."""
        self._collect()
        taken, self._taken = self._taken, []
        return taken

    def await_answer(self, stamp: int, again: Callable[[], None]) -> bool:
        """Whether a message echoes `stamp` within a `_TURN`. `again` repeats the question."""
        for _ in Watchdog(Event()).patience(_TURN, again):
            self._inbox.wait(SLICE, JOY)
            self._collect()
            if stamp in map(stamp_of, self._taken):
                self._answered = stamp
                return True
        return False

    def show(self, time: float, status: Status) -> None:
        """Act on a status that has reached the ground."""
        if status.rumble != self._rumble or (
            status.rumble and time >= self._rumbled + _RUMBLE_AGAIN
        ):
            self._rumble, self._rumbled = status.rumble, time
            self._feedback.publish(encode(build(FEEDBACK.kind, _RUMBLE, 0, status.rumble)))
        moved = {"joint": status.joint, "base": "the base"}.get(status.mode, status.arm)
        line = f"mode {status.mode}, moving {moved}, gripper {status.gripper}"
        line += f"; {status.reason}" if status.reason else ""
        if line != self._line:
            self._line = line
            self.get_logger().info(line)

    def _collect(self) -> None:
        """A question that was repeated is answered twice, and only the first answer counts."""
        self._taken += [d for d in self._inbox.take(JOY) if stamp_of(d) != self._answered]


class Ground:
    """Joins a `Teleop` mission to the two `nodes`."""

    def __init__(self, scene: Scene, parameters: TeleopParameters) -> None:
        self._lockstep = parameters.lockstep
        self._relay, self._teleop = RelayNode(scene, parameters.link), TeleopNode()
        self.nodes: tuple[Node, ...] = self._relay, self._teleop
        self.begin()

    def begin(self) -> None:
        """Get ready for a run."""
        self._unanswered: Telemetry | None = None
        self._patience = STARTUP if self._lockstep else 0.0
        self._teleop.forget()

    def ready(self) -> bool:
        """Under lockstep, wait a little for the operator. One who stays silent is given up."""
        if (telemetry := self._unanswered) and self._patience > 0:
            stamp = nanoseconds(telemetry.observation.time)
            if self._teleop.await_answer(stamp, lambda: self._relay.hand_over(telemetry)):
                self._unanswered, self._patience = None, WATCHDOG
                return True
            self._patience -= _TURN
            if self._patience > 0:
                return False
            silence = f"no joy echoed the stamp {stamp / 1e9} s"
            self._teleop.get_logger().warning(f"{silence}; going on without lockstep")
            self._teleop.forget()
        return True

    def step(self, mission: Teleop, observation: Observation) -> tuple[Orders, list[Message]]:
        """The mission's orders, and the messages for the bag."""
        for data in self._teleop.take():
            mission.send(read_joy(data))
        orders = mission.step(observation)
        assert orders.traffic
        for telemetry in orders.traffic.received:
            self._unanswered = telemetry
            self._teleop.show(observation.time, telemetry.status)
            self._relay.hand_over(telemetry)
        return orders, write_traffic(orders.traffic)
