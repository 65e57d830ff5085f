"""A mission's reference as trajectory_msgs.

The trajectories are sent once. A short label, which travels with every cue and answer, says how
they make up the reference. It names each by a digest, so that no older one can be mistaken for it.
"""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np
import pinocchio as pin
from rclpy.node import Node

from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import JointTrajectory, PoseTrajectory
from orbitarm.results.cdr import BILLION, build, decode, encode, header, nanoseconds, stamp_of
from orbitarm.results.messages import numbers, transform, twist
from orbitarm.results.topics import Topic
from orbitarm.ros.lockstep import SLICE, WATCHDOG, NoAnswerError, Watchdog
from orbitarm.ros.wire import Inbox, publisher

_KEPT = 32
POSTURE = Topic("mission/posture", "trajectory_msgs/JointTrajectory", kept=_KEPT)
POSES = Topic("mission/poses", "trajectory_msgs/MultiDOFJointTrajectory", kept=_KEPT)


class ReferenceSender:
    """Publishes each new reference."""

    def __init__(self, node: Node, joint_names: tuple[str, ...]) -> None:
        self._joint_names = joint_names
        self._publishers = {topic: publisher(node, topic) for topic in (POSTURE, POSES)}
        self._reference: Reference | None = None
        self._label = ""

    def send(self, stamp: int, reference: Reference) -> str:
        """The label of `reference`, which is published unless it was the last one too."""
        if reference is not self._reference:
            poses = [(self._publish(POSES, write_poses(stamp, p)), p.axes) for p in reference.poses]
            label: dict[str, Any] = {"base_mode": reference.base_mode, "poses": poses}
            if reference.posture is not None:
                data = write_posture(stamp, reference.posture, self._joint_names)
                label["posture"] = self._publish(POSTURE, data)
            self._reference, self._label = reference, json.dumps(label)
        return self._label

    def _publish(self, topic: Topic, data: bytes) -> str:
        self._publishers[topic].publish(data)
        return _digest(data)


class ReferenceReceiver:
    """Rebuilds references from their labels. `label` is that of the latest."""

    def __init__(self, node: Node, watchdog: Watchdog) -> None:
        self.label = ""
        self._inbox = Inbox(node, (POSTURE, POSES))
        self._watchdog = watchdog
        self._arrived: dict[Topic, dict[str, bytes]] = {POSTURE: {}, POSES: {}}
        self._reference: Reference | None = None

    def receive(self, label: str) -> Reference:
        """The reference with this label: the same object, for as long as the label stays."""
        if self._reference is None or label != self.label:
            parts = json.loads(label)
            poses = tuple(read_poses(self._await(POSES, d), axes) for d, axes in parts["poses"])
            digest = parts.get("posture")
            posture = read_posture(self._await(POSTURE, digest)) if digest else None
            self._reference, self.label = Reference(parts["base_mode"], poses, posture), label
        return self._reference

    def _await(self, topic: Topic, digest: str) -> bytes:
        arrived = self._arrived[topic]
        for _ in self._watchdog.patience(WATCHDOG):
            for data in self._inbox.take(topic):
                arrived.pop(_digest(data), None)
                arrived[_digest(data)] = data
            for oldest in list(arrived)[:-_KEPT]:
                del arrived[oldest]
            if digest in arrived:
                return arrived[digest]
            self._inbox.wait(SLICE, topic)
        raise NoAnswerError(f"a trajectory on '{topic.name}' did not arrive")


def write_posture(stamp: int, posture: JointTrajectory, names: tuple[str, ...]) -> bytes:
    """A JointTrajectory whose times count from `stamp`."""
    knots = posture.positions, posture.velocities, posture.accelerations
    points = [
        build(f"{POSTURE.kind}Point", *map(np.array, rows), np.zeros(0), _since(stamp, time))
        for time, *rows in zip(posture.times, *knots, strict=True)
    ]
    return encode(build(POSTURE.kind, header(stamp), list(names), points))


def read_posture(data: bytes) -> JointTrajectory:
    """Undoes `write_posture`."""
    points = decode(POSTURE.kind, data).points
    rows = ((p.positions, p.velocities, p.accelerations) for p in points)
    return JointTrajectory(_times(stamp_of(data), points), *zip(*rows, strict=True))


def write_poses(stamp: int, trajectory: PoseTrajectory) -> bytes:
    """A MultiDOFJointTrajectory of one frame. Every vector is in the parent frame's axes."""
    points = [
        build(
            f"{POSES.kind}Point",
            [transform(pin.SE3ToXYZQUAT(knot.pose).tolist())],
            [twist(knot.linear_velocity, knot.rotation.dot(knot.angular_velocity))],
            [twist(knot.linear_acceleration, knot.rotation.dot(knot.angular_acceleration))],
            _since(stamp, time),
        )
        for time, knot in zip(trajectory.times, trajectory.knots, strict=True)
    ]
    return encode(build(POSES.kind, header(stamp, trajectory.parent), [trajectory.frame], points))


def read_poses(data: bytes, axes: list[str]) -> PoseTrajectory:
    """Undoes `write_poses`."""
    message, knots = decode(POSES.kind, data), []
    for point in message.points:
        place = point.transforms[0]
        pose = pin.XYZQUATToSE3(numbers(place.translation, place.rotation))
        rotation, rates = pose.rotation.copy(), []
        for rate in (point.velocities[0], point.accelerations[0]):
            rates += [numbers(rate.linear), numbers(rate.angular).dot(rotation)]
        knots.append(FrameState(pose.translation.copy(), rotation, *rates))
    times = _times(stamp_of(data), message.points)
    return PoseTrajectory(message.joint_names[0], times, knots, message.header.frame_id, axes)


def _since(stamp: int, time: float) -> Any:
    return build("builtin_interfaces/Duration", *divmod(nanoseconds(time) - stamp, BILLION))


def _times(stamp: int, points: list[Any]) -> list[float]:
    offsets = (point.time_from_start for point in points)
    return [(stamp + offset.sec * BILLION + offset.nanosec) / 1e9 for offset in offsets]


def _digest(data: bytes) -> str:
    """Leaves out the preamble and trailing zeros, which a middleware may change."""
    return hashlib.blake2b(data[4:].rstrip(b"\0"), digest_size=8).hexdigest()
