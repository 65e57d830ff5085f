"""Observations, commands and notes as standard messages, and back without loss."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.control.base import Command, ControllerError
from orbitarm.errors import InputError
from orbitarm.estimation.observation import Estimate, Hold, Observation
from orbitarm.linalg import Array
from orbitarm.mission.joystick import Joy
from orbitarm.mission.link import Status, Traffic
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.model.state import State
from orbitarm.planning.trajectory import WORLD
from orbitarm.results import topics
from orbitarm.results.cdr import (
    BLANK,
    BLANK_STAMP,
    Stencil,
    build,
    decode,
    encode,
    header,
    nanoseconds,
)
from orbitarm.results.topics import Topic, Topics

Message = tuple[Topic, bytes]
Note = Mapping[str, str]

_ARRAYS = ("position", "velocity", "effort")  # In the order of a JointState's fields.
_NOTHING = np.zeros(0)
_UPPER = np.triu_indices(3)
_INERTIA_KEYS = ("mass", "x", "y", "z", "ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_ESTIMATE_KEYS = ("age", "error", "forecast_error", *_INERTIA_KEYS)


def text(data: str) -> bytes:
    """A std_msgs/String."""
    return encode(build(topics.STRING, data))


def notes(stamp: int, entries: Iterable[tuple[str, Note]]) -> bytes:
    """A DiagnosticArray of named entries. An entry's "message" is its text; the rest are values."""
    return encode(_notes(stamp, entries))


def read_notes(data: bytes) -> list[tuple[str, dict[str, str]]]:
    """The entries that `notes` was given."""
    return [
        (entry.name, {"message": entry.message, **{v.key: v.value for v in entry.values}})
        for entry in decode(topics.NOTES, data).status
    ]


def joint_state(stamp: int, names: Sequence[str], **arrays: Array) -> Any:
    """A JointState in which the arrays that are not given are empty."""
    filled = (arrays.get(name, _NOTHING) for name in _ARRAYS)
    return build(topics.JOINT_STATE, header(stamp), list(names), *filled)


def vector(xyz: Any) -> Any:
    """A geometry_msgs/Vector3."""
    return build("geometry_msgs/Vector3", *xyz)


def transform(pose: Any) -> Any:
    """A geometry_msgs/Transform from a position and a quaternion (x, y, z, w)."""
    rotation = build("geometry_msgs/Quaternion", *pose[3:])
    return build("geometry_msgs/Transform", vector(pose[:3]), rotation)


def twist(linear: Any, angular: Any) -> Any:
    """A geometry_msgs/Twist."""
    return build("geometry_msgs/Twist", vector(linear), vector(angular))


def numbers(*parts: Any) -> Array:
    """The components of points, vectors and quaternions, in one array."""
    return np.array([getattr(p, axis) for p in parts for axis in "xyzw" if hasattr(p, axis)])


class ObservationMessages:
    """An observation as one message on each of `Topics.observed`.

    Odometry has the root link's pose in the world, and its twist in its own axes. Only a `sensed`
    run's messages carry the estimates.
    """

    def __init__(self, scene: Scene, sensed: bool = False) -> None:
        self.topics = Topics(scene, sensed)
        self._inertias: dict[str, pin.Inertia] = {}
        self._odometry, self._joints = {}, {}
        for name, (robot, prefix, _, _) in scene.members.items():
            self._odometry[name] = Stencil(_odometry(prefix + robot.description.root))
            blank = np.full(len(robot.joint_names), BLANK)
            pattern = joint_state(BLANK_STAMP, robot.joint_names, position=blank, velocity=blank)
            self._joints[name] = Stencil(pattern)
        self._wrenches = {port: Stencil(_wrench(port)) for port in scene.servicer.ports}
        self._grippers: dict[tuple[Hold, ...], Stencil] = {}

    def write(self, observation: Observation) -> list[Message]:
        """The messages. The servicer's `joint_states` is last, so that it can trigger a reader."""
        stamp, holds = nanoseconds(observation.time), observation.holds
        if holds not in self._grippers:
            self._grippers[holds] = Stencil(_notes(BLANK_STAMP, self._gripper_entries(holds)))
        messages = [(topics.GRIPPER_STATES, self._grippers[holds].fill(stamp))]
        for port, topic in self.topics.wrenches.items():
            messages.append((topic, self._wrenches[port].fill(stamp, observation.wrenches[port])))
        if self.topics.sensed:
            entries = ((name, _estimate(each)) for name, each in observation.estimates.items())
            messages.append((topics.ESTIMATES, notes(stamp, entries)))
        states = {**observation.targets, SERVICER: observation.servicer}
        return messages + self.write_states(stamp, states)

    def write_states(self, stamp: int, states: Mapping[str, State]) -> list[Message]:
        """The messages on `Topics.states`."""
        messages = []
        for name, (q, v) in states.items():
            _, odom, joint_states = self.topics.robots[name]
            messages.append(
                (odom, self._odometry[name].fill(stamp, np.concatenate((q[:7], v[:6]))))
            )
            if joint_states:
                joints = np.concatenate((q[7:], v[6:]))
                messages.append((joint_states, self._joints[name].fill(stamp, joints)))
        return messages

    def read(self, stamp: int, messages: Mapping[Topic, bytes]) -> Observation:
        """The observation that `write` was given."""
        states = {}
        for name, (_, odom, joint_states) in self.topics.robots.items():
            odometry = decode(odom.kind, messages[odom])
            pose, motion = odometry.pose.pose, odometry.twist.twist
            q, v = numbers(pose.position, pose.orientation), numbers(motion.linear, motion.angular)
            if joint_states:
                joints = decode(joint_states.kind, messages[joint_states])
                q, v = np.concatenate((q, joints.position)), np.concatenate((v, joints.velocity))
            states[name] = State(q, v)
        holds = tuple(
            Hold(port, entry["target"], entry["grasp_frame"])
            for port, entry in read_notes(messages[topics.GRIPPER_STATES])
            if entry["message"] == "latched"
        )
        wrenches = {port: read_wrench(messages[t]) for port, t in self.topics.wrenches.items()}
        entries = read_notes(messages[topics.ESTIMATES]) if self.topics.sensed else []
        estimates = {name: self._read_estimate(name, entry) for name, entry in entries}
        return Observation(stamp / 1e9, states.pop(SERVICER), states, holds, wrenches, estimates)

    def _read_estimate(self, name: str, entry: Note) -> Estimate:
        try:
            age, error, forecast, mass, *rest = (float(entry[key]) for key in _ESTIMATE_KEYS)
        except (KeyError, ValueError):
            raise InputError(f"the estimate of '{name}' is damaged") from None
        matrix = np.zeros((3, 3))
        matrix[_UPPER] = matrix.T[_UPPER] = rest[3:]
        inertia = pin.Inertia(mass, np.array(rest[:3]), matrix)
        if name not in self._inertias or self._inertias[name] != inertia:
            self._inertias[name] = inertia
        return Estimate(age, error, forecast, self._inertias[name])

    def _gripper_entries(self, holds: tuple[Hold, ...]) -> Iterable[tuple[str, Note]]:
        entries = {
            port: {"message": "latched", "target": target, "grasp_frame": frame}
            for port, target, frame in holds
        }
        for port in self._wrenches:
            entries.setdefault(port, {"message": "empty"})
        return entries.items()


class CommandMessages:
    """A command as a message on `joint_commands`, and one on `base_wrench` if it has a wrench."""

    def __init__(self, scene: Scene) -> None:
        self._names = scene.servicer.joint_names
        self._wrench = Stencil(_wrench(scene.servicer.description.root))
        blank = np.full(len(self._names), BLANK)
        self._efforts = Stencil(joint_state(BLANK_STAMP, self._names, effort=blank))

    def write(self, stamp: int, command: Command) -> list[Message]:
        """The messages of a well-formed command."""
        effort, position, velocity, wrench, joints = command
        if effort is not None and position is None and velocity is None and joints is None:
            data = self._efforts.fill(stamp, effort)
        else:
            given = {name: getattr(command, name) for name in _ARRAYS}
            arrays = {name: np.array(a, float) for name, a in given.items() if a is not None}
            names = self._names if joints is None else joints
            message = joint_state(stamp, names if arrays else (), **arrays)
            if not names:  # An array for no joints cannot show which interface it is for.
                message.header.frame_id = next(iter(arrays), "")
            data = encode(message)
        if wrench is None:
            return [(topics.JOINT_COMMANDS, data)]
        wrench_data = self._wrench.fill(stamp, wrench)
        return [(topics.BASE_WRENCH, wrench_data), (topics.JOINT_COMMANDS, data)]

    def read(self, joints: bytes, wrench: bytes | None) -> Command:
        """The command in two messages. Without names, an array is for all joints in their order."""
        message = decode(topics.JOINT_STATE, joints)
        names = tuple(message.name)
        given = {name: getattr(message, name) for name in _ARRAYS}
        arrays: dict[str, Any] = {n: np.array(a, float) for n, a in given.items() if len(a)}
        base_wrench = None if wrench is None else read_wrench(wrench)
        named = None if names in ((), self._names) else names
        if not names and not arrays and message.header.frame_id in _ARRAYS:
            named, arrays = (), {message.header.frame_id: _NOTHING}
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ControllerError(f"its command names the joint '{twice}' twice")
        return Command(base_wrench=base_wrench, joints=named, **arrays)


def read_wrench(data: bytes) -> Array:
    """The force and the torque of a WrenchStamped."""
    wrench = decode(topics.WRENCH, data).wrench
    return numbers(wrench.force, wrench.torque)


def write_joy(stamp: int, joy: Joy) -> bytes:
    """A sensor_msgs/Joy."""
    arrays = np.array(joy.axes, np.float32), np.array(joy.buttons, np.int32)
    return encode(build(topics.JOYSTICK, header(stamp, joy.frame_id), *arrays))


def read_joy(data: bytes) -> Joy:
    """Undoes `write_joy`."""
    joy = decode(topics.JOYSTICK, data)
    return Joy(tuple(joy.axes.tolist()), tuple(joy.buttons.tolist()), joy.header.frame_id)


def write_status(stamp: int, status: Status, **more: str) -> bytes:
    """A teleoperation's status, as one entry whose message is the state."""
    entry = {key: str(value) for key, value in status._asdict().items()}
    return notes(stamp, [("teleop", {"message": entry.pop("state"), **entry, **more})])


def write_traffic(traffic: Traffic) -> list[Message]:
    """What a bag keeps of the ground link's traffic."""
    stamp = nanoseconds(traffic.time)
    told = [(topics.JOY, write_joy(stamp, joy)) for joy in traffic.sent]
    told += [(topics.UPLINK, write_joy(stamp, joy)) for joy, _ in groupby(traffic.arrived)]
    if traffic.status:
        told.append((topics.TELEOP_STATUS, write_status(stamp, traffic.status)))
    return told


def _estimate(estimate: Estimate) -> Note:
    """Each number with the digits that give it back exactly."""
    age, error, forecast, inertia = estimate
    values = age, error, forecast, inertia.mass, *inertia.lever, *inertia.inertia[_UPPER]
    return {key: repr(float(x)) for key, x in zip(_ESTIMATE_KEYS, values, strict=True)}


def _notes(stamp: int, entries: Iterable[tuple[str, Note]]) -> Any:
    statuses = []
    for name, entry in entries:
        pairs = [build("diagnostic_msgs/KeyValue", *p) for p in entry.items() if p[0] != "message"]
        level = 2 if "fault" in (name, *entry) else 0  # ERROR or OK.
        message = entry.get("message", "")
        statuses.append(build("diagnostic_msgs/DiagnosticStatus", level, name, message, "", pairs))
    return build(topics.NOTES, header(stamp), statuses)


def _wrench(frame: str) -> Any:
    blank = vector([BLANK] * 3)
    wrench = build("geometry_msgs/Wrench", blank, blank)
    return build(topics.WRENCH, header(BLANK_STAMP, frame), wrench)


def _odometry(root: str) -> Any:
    blank, certain = [BLANK] * 3, np.zeros(36)
    position = build("geometry_msgs/Point", *blank)
    pose = build("geometry_msgs/Pose", position, build("geometry_msgs/Quaternion", *blank, BLANK))
    return build(
        topics.ODOMETRY,
        header(BLANK_STAMP, WORLD),
        root,
        build("geometry_msgs/PoseWithCovariance", pose, certain),
        build("geometry_msgs/TwistWithCovariance", twist(blank, blank), certain),
    )
