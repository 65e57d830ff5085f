"""Tells a run as messages, for a bag or for the live graph."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.control.base import Command
from orbitarm.planning.trajectory import WORLD
from orbitarm.results import messages, topics
from orbitarm.results.cdr import BLANK, BLANK_STAMP, Stencil, build, encode, header, nanoseconds
from orbitarm.results.messages import CommandMessages, Message, ObservationMessages
from orbitarm.results.standalone import scenario_text
from orbitarm.simulation.records import Sample, Tick
from orbitarm.simulation.setup import Setup


class Feed:
    """The messages of one run: its `opening`, `observations`, and what `tell` makes of each tick.

    A command, a status or a gripper command holds from its stamp on.
    """

    def __init__(self, setup: Setup) -> None:
        self.observations = ObservationMessages(setup.scene, bool(setup.scenario.sensors))
        self.topics = self.observations.topics
        self._setup = setup
        self._commands = CommandMessages(setup.scene)
        self._roots: list[tuple[str, str]] = []
        self._moving: list[tuple[str, str]] = []
        self._fixed: list[tuple[str, str, Any]] = []
        for name, (robot, prefix, _, _) in setup.scene.members.items():
            self._roots.append((name, prefix + robot.description.root))
            for joint in robot.description.joints:
                ends = prefix + joint.parent, prefix + joint.child
                if joint.kind == "fixed":
                    self._fixed.append((*ends, pin.SE3ToXYZQUAT(joint.parent_from_child)))
                else:
                    self._moving.append(ends)
            for port in robot.ports.values():
                if port.name != port.link:
                    pose = pin.SE3ToXYZQUAT(port.link_from_port)
                    self._fixed.append((prefix + port.link, prefix + port.name, pose))
        edges = [(WORLD, root) for _, root in self._roots] + self._moving
        self._tf = Stencil(_transforms(BLANK_STAMP, ((*edge, [BLANK] * 7) for edge in edges)))
        self._status: tuple[Any, ...] | None = None
        self._closed: tuple[str, ...] | None = None

    def opening(self) -> list[Message]:
        """What holds for the whole run."""
        descriptions = [
            (self.topics.robots[name].description, messages.text(member.robot.description.urdf))
            for name, member in self._setup.scene.members.items()
        ]
        scenario = topics.SCENARIO, messages.text(scenario_text(self._setup))
        return [scenario, *descriptions, (topics.TF_STATIC, encode(_transforms(0, self._fixed)))]

    def tell(self, tick: Tick, command: Command) -> list[Message]:
        """All of a tick but its observation, with its `command` as it was then."""
        stamp, (phase, reference, closed, verdict, traffic) = nanoseconds(tick.time), tick.orders
        told = [] if verdict else self._commands.write(stamp, command)
        if traffic and traffic.time == tick.time:
            told += messages.write_traffic(traffic)
        if closed != self._closed:
            self._closed, ports = closed, list(self.topics.wrenches)
            closing = np.array([port in closed for port in ports], float)
            data = encode(messages.joint_state(stamp, ports, position=closing))
            told.append((topics.GRIPPER_COMMANDS, data))
        status = phase, tick.controller, reference.base_mode, verdict
        if status != self._status:
            self._status = status
            entry = {"phase": phase, "controller": tick.controller, "base_mode": status[2]}
            entry.update(verdict._asdict() if verdict else {})
            told.append((topics.STATUS, messages.notes(stamp, [("run", entry)])))
        if tick.events:
            entries = [(event.kind, {"message": event.text}) for event in tick.events]
            told.append((topics.EVENTS, messages.notes(stamp, entries)))
        if tick.sample:
            told.append((topics.TF, self._tf.fill(stamp, self._poses(tick.sample))))
            if self.topics.sensed:
                truth = self.observations.write_states(stamp, tick.sample.states)
                told += [(topics.in_truth(topic), data) for topic, data in truth]
        return told

    def _poses(self, sample: Sample) -> Any:
        poses = sample.poses
        roots = [sample.states[name].q[:7] for name, _ in self._roots]
        links = [pin.SE3ToXYZQUAT(poses[a].actInv(poses[b])) for a, b in self._moving]
        return np.concatenate(roots + links)


def _transforms(stamp: int, edges: Iterable[tuple[str, str, Any]]) -> Any:
    stamped = [
        build("geometry_msgs/TransformStamped", header(stamp, a), b, messages.transform(pose))
        for a, b, pose in edges
    ]
    return build(topics.TRANSFORMS, stamped)
