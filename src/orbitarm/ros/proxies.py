"""What stands in the loop for a mission or a controller that answers over topics."""

from __future__ import annotations

import json
from collections.abc import Callable

from rclpy.node import Node

from orbitarm.control.base import Command, ControllerError
from orbitarm.control.external import External
from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import Mission, Orders, Request, Verdict
from orbitarm.planning.reference import Reference
from orbitarm.results.cdr import nanoseconds, stamp_of
from orbitarm.results.messages import CommandMessages
from orbitarm.results.topics import BASE_WRENCH, JOINT_COMMANDS, MISSION_TOPICS, Topic
from orbitarm.ros.broadcast import Broadcast
from orbitarm.ros.graph import MISSION_MANAGER
from orbitarm.ros.lockstep import (
    SLICE,
    STARTUP,
    WATCHDOG,
    NoAnswerError,
    Peer,
    StoppedError,
    Watchdog,
)
from orbitarm.ros.references import ReferenceReceiver
from orbitarm.ros.wire import Inbox
from orbitarm.settings import Settings
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import Setup

_WRENCH_GRACE = 1.0  # s for which a publisher of base wrenches may delay its first.
_BEFORE_A_HINT = 2.0  # s
_TOLD = {topic.name: topic for topic in MISSION_TOPICS}


class RemoteMission(Mission):
    """Asks the mission manager. If that fails, the run ends safely."""

    _simulation: Simulation
    _orders: Orders

    def __init__(self, node: Node, broadcast: Broadcast, watchdog: Watchdog) -> None:
        self.references = ReferenceReceiver(node, watchdog)
        self.peer = Peer(node, MISSION_MANAGER, watchdog)
        self._broadcast, self._stop = broadcast, watchdog.stop

    def join(self, simulation: Simulation) -> None:
        """Serve a new run."""
        self._simulation = simulation
        self._orders = Orders("starting", Reference(simulation.setup.base_modes.transfer))

    def request(self, request: Request) -> str | None:
        """Requests go to the mission manager."""
        return f"call the service mission/{request}"

    def step(self, observation: Observation) -> Orders:
        """The mission manager's answer to this observation."""
        self._broadcast.show(observation)
        stamp = nanoseconds(observation.time)
        try:
            while "waiting" in (answer := self.peer.ask(stamp, {"message": "step"})):
                if self._stop.is_set():
                    raise StoppedError
            reference = self.references.receive(answer["reference"])
        except NoAnswerError as error:
            self._simulation.fail_safely("mission_fault", f"the mission failed: {error}")
            return self._orders
        for request in answer["requests"].split():
            self._simulation.note("request", request)
        told = json.loads(answer["told"])
        self._broadcast.send((_TOLD[name], bytes.fromhex(data)) for name, data in told)
        closed, verdict = json.loads(answer["closed"]), json.loads(answer["verdict"])
        self._orders = Orders(
            answer["message"], reference, tuple(closed), verdict and Verdict(*verdict)
        )
        return self._orders


class CommandLink:
    """Takes the commands that answer a state. `abandon` ends the wait for a first one."""

    def __init__(
        self,
        node: Node,
        setup: Setup,
        broadcast: Broadcast,
        watchdog: Watchdog,
        abandon: Callable[[], bool],
    ) -> None:
        self.broadcast = broadcast
        self._node, self._watchdog, self._abandon = node, watchdog, abandon
        self._inbox = Inbox(node, (JOINT_COMMANDS, BASE_WRENCH), depth=100)
        self._messages = CommandMessages(setup.scene)
        self._heard: dict[Topic, int] = {}  # The latest stamps since a controller took over.
        self._answering = False

    @property
    def has_sender(self) -> bool:
        """Whether anything publishes joint commands."""
        return self._inbox.publishers(JOINT_COMMANDS) > 0

    def restart(self, *, drop: bool = False) -> None:
        """Expect a new sender. `drop` discards what has arrived."""
        self._heard, self._answering = {}, False
        for topic in (JOINT_COMMANDS, BASE_WRENCH) if drop else ():
            self._inbox.take(topic)

    def ask_anyone(self, observation: Observation) -> Command:
        """Publish the state, and wait for the command that echoes its stamp.

        Until a first answer the state is repeated, for a node that is still starting. A base
        wrench is awaited too, from the first one on.
        """
        stamp, first = nanoseconds(observation.time), not self._answering
        self.broadcast.show(observation)
        joints = self._first(observation) if first else self._await(JOINT_COMMANDS, stamp)
        if joints is None:
            return Command()
        self._answering = True
        wrench = self._take(BASE_WRENCH, stamp)
        if wrench is None and first:
            if self._inbox.publishers(BASE_WRENCH):
                wrench = self._wait(BASE_WRENCH, stamp, _WRENCH_GRACE)
            if wrench is None:
                self._heard.pop(BASE_WRENCH, None)  # What was heard came from an earlier sender.
        elif wrench is None and BASE_WRENCH in self._heard:
            wrench = self._await(BASE_WRENCH, stamp)
        return self._messages.read(joints, wrench)

    def collect(self, stamp: int, with_wrench: bool) -> Command:
        """A command that is known to have been sent."""
        wrench = self._await(BASE_WRENCH, stamp) if with_wrench else None
        return self._messages.read(self._await(JOINT_COMMANDS, stamp), wrench)

    def _first(self, observation: Observation) -> bytes | None:
        stamp, hinted = nanoseconds(observation.time), False
        limit = WATCHDOG if stamp else STARTUP
        for waited in self._watchdog.patience(
            limit, lambda: self.broadcast.show(observation, again=True)
        ):
            self._inbox.wait(SLICE, JOINT_COMMANDS)
            if (data := self._take(JOINT_COMMANDS, stamp)) or self._abandon():
                return data
            if waited > _BEFORE_A_HINT and not hinted:
                hinted = True
                self._node.get_logger().info(f"waiting for a command on '{JOINT_COMMANDS.name}'")
        raise self._silence(JOINT_COMMANDS, stamp, limit)

    def _await(self, topic: Topic, stamp: int) -> bytes:
        if data := self._wait(topic, stamp, WATCHDOG):
            return data
        raise self._silence(topic, stamp, WATCHDOG)

    def _wait(self, topic: Topic, stamp: int, limit: float) -> bytes | None:
        for _ in self._watchdog.patience(limit):
            self._inbox.wait(SLICE, topic)
            if data := self._take(topic, stamp):
                return data
        return None

    def _take(self, topic: Topic, stamp: int) -> bytes | None:
        for data in self._inbox.take(topic):
            self._heard[topic] = stamp_of(data)
            if self._heard[topic] == stamp:
                return data
        return None

    def _silence(self, topic: Topic, stamp: int, limit: float) -> ControllerError:
        problem = f"no command on '{topic.name}' echoed the stamp {stamp / 1e9} s in {limit:g} s"
        last = f" (the last had {self._heard[topic] / 1e9} s)" if topic in self._heard else ""
        return ControllerError(problem + last)


class TopicController(External):
    """The controller `external` on a graph: any node that answers on `joint_commands`."""

    def __init__(self, setup: Setup, link: CommandLink) -> None:
        super().__init__(setup.belief, Settings(), setup.period)
        self.source = self._guarded
        self._link = link

    def activate(self, observation: Observation) -> None:
        """Drop the command from before, and expect a new sender."""
        super().activate(observation)
        self._link.restart()

    def _guarded(self, observation: Observation, reference: Reference) -> Command:
        try:
            return self._ask(observation)
        except NoAnswerError as error:
            raise ControllerError(str(error)) from None
        except StoppedError:
            return Command()  # The run ends after this period.

    def _ask(self, observation: Observation) -> Command:
        return self._link.ask_anyone(observation)


class NodeController(TopicController):
    """One of our own controllers, whose node is cued with the reference to follow."""

    def __init__(
        self,
        setup: Setup,
        link: CommandLink,
        peer: Peer,
        references: ReferenceReceiver,
        note: Callable[[str, str], None],
    ) -> None:
        super().__init__(setup, link)
        self._peer, self._references, self._note = peer, references, note
        self._greeted = False

    def activate(self, observation: Observation) -> None:
        """Make the node start afresh too."""
        super().activate(observation)
        self._greeted = False

    def _ask(self, observation: Observation) -> Command:
        stamp = nanoseconds(observation.time)
        if not self._greeted:
            self._peer.greet(stamp, WATCHDOG if stamp else STARTUP)
            self._link.restart(drop=True)
            # A node that has only now appeared has missed the state.
            self._link.broadcast.show(observation, again=True)
            self._greeted = True
        self._link.broadcast.show(observation)
        answer = self._peer.ask(stamp, {"message": "update", "reference": self._references.label})
        if "tuned" in answer:
            self._note("tune", answer["tuned"])
        return self._link.collect(stamp, answer["message"] == "with wrench")
