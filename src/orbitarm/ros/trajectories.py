"""Takes the trajectories that a user publishes, for a `track` mission."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.node import Node

from orbitarm.errors import InputError
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.mission.kinds.track import Track
from orbitarm.mission.track_sketches import Sketch
from orbitarm.planning.trajectory import WORLD
from orbitarm.results.cdr import decode, nanoseconds, stamp_of
from orbitarm.results.messages import Message, numbers
from orbitarm.results.topics import JOINT_TRAJECTORY, POSE_TRAJECTORY, Topic
from orbitarm.ros.references import write_poses, write_posture
from orbitarm.ros.wire import Inbox

_TOPICS = JOINT_TRAJECTORY, POSE_TRAJECTORY


class Trajectories:
    """Subscribes on behalf of `node`, which warns of what is refused."""

    def __init__(self, node: Node) -> None:
        self._inbox = Inbox(node, _TOPICS, depth=100)
        self._logger = node.get_logger()

    def deliver(self, mission: Track, observation: Observation) -> list[Message]:
        """Hand over what has arrived. Returns it as the mission completed it, for the bag."""
        accepted = []
        for topic in _TOPICS:
            for data in self._inbox.take(topic):
                try:
                    accepted += _deliver(topic, data, mission, observation)
                except InputError as error:
                    self._logger.warning(f"{topic.name} is refused: {error}")
        return accepted


def _deliver(topic: Topic, data: bytes, mission: Track, observation: Observation) -> list[Message]:
    stamp, sketch = nanoseconds(observation.time), read_sketch(topic, data)
    if topic is POSE_TRAJECTORY:
        return [(topic, write_poses(stamp, p)) for p in mission.take_poses(sketch, observation)]
    posture = mission.take_joints(sketch, observation)
    return [(topic, write_posture(stamp, posture, mission.briefing.belief.servicer.joint_names))]


def read_sketch(topic: Topic, data: bytes) -> Sketch:
    """What a JointTrajectory or a MultiDOFJointTrajectory says."""
    message = decode(topic.kind, data)
    names, points = message.joint_names, message.points
    if not names or not points:
        raise InputError("it needs joint_names and points")
    first = "positions" if topic is JOINT_TRAJECTORY else "transforms"
    if not any(len(getattr(point, first)) for point in points):
        raise InputError(f"its points need {first}")
    positions, *rates = (
        _field(points, f, len(names)) for f in (first, "velocities", "accelerations")
    )
    assert positions is not None
    offsets = np.array([p.time_from_start.sec + p.time_from_start.nanosec / 1e9 for p in points])
    parent = message.header.frame_id or WORLD
    return Sketch(names, stamp_of(data) / 1e9, offsets, positions, rates[0], rates[1], parent)


def _field(points: Sequence[Any], field: str, count: int) -> Array | None:
    rows = [getattr(point, field) for point in points]
    if not any(len(row) for row in rows):
        return None
    for index, row in enumerate(rows):
        if len(row) != count:
            raise InputError(f"point {index} has {len(row)} {field} for {count} joint_names")
    return np.array([[_entry(entry) for entry in row] for row in rows], float)


def _entry(entry: Any) -> Any:
    if hasattr(entry, "translation"):
        return numbers(entry.translation, entry.rotation)
    return numbers(entry.linear, entry.angular) if hasattr(entry, "linear") else entry
