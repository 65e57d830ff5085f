"""The topics that tell a run, on the live graph and in its bag."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from orbitarm.model.scene import SERVICER, Scene

STRING = "std_msgs/String"
JOINT_STATE = "sensor_msgs/JointState"
ODOMETRY = "nav_msgs/Odometry"
WRENCH = "geometry_msgs/WrenchStamped"
TRANSFORMS = "tf2_msgs/TFMessage"
NOTES = "diagnostic_msgs/DiagnosticArray"
JOYSTICK = "sensor_msgs/Joy"

STREAM_DEPTH = 1000  # Messages that wait for a slow subscriber.


class Topic(NamedTuple):
    """A reliable topic. `name` is relative to the graph's namespace.

    A late subscriber gets the last `kept` messages; with none, the topic is volatile.
    """

    name: str
    kind: str
    kept: int = 0

    @property
    def depth(self) -> int:
        """The length of a publisher's history."""
        return self.kept or STREAM_DEPTH


SCENARIO = Topic("scenario", STRING, kept=1)
TF = Topic("tf", TRANSFORMS)
TF_STATIC = Topic("tf_static", TRANSFORMS, kept=1)
STATUS = Topic("status", NOTES, kept=100)
EVENTS = Topic("events", NOTES, kept=100)
PHASE = Topic("mission/phase", STRING, kept=1)
JOINT_COMMANDS = Topic("joint_commands", JOINT_STATE)
BASE_WRENCH = Topic("base_wrench", WRENCH)
GRIPPER_COMMANDS = Topic("gripper_commands", JOINT_STATE)
GRIPPER_STATES = Topic("gripper_states", NOTES)
ESTIMATES = Topic("estimates", NOTES)
COMMANDS = (JOINT_COMMANDS, BASE_WRENCH, GRIPPER_COMMANDS)

# What a mission takes from outside. A bag has each with the stamp of the period that took it.
JOY = Topic("joy", JOYSTICK)
JOINT_TRAJECTORY = Topic("joint_trajectory", "trajectory_msgs/JointTrajectory")
POSE_TRAJECTORY = Topic("pose_trajectory", "trajectory_msgs/MultiDOFJointTrajectory")
MISSION_INPUTS = (JOY, JOINT_TRAJECTORY, POSE_TRAJECTORY)

UPLINK = Topic("uplink/joy", JOYSTICK)
TELEOP_STATUS = Topic("teleop/status", NOTES, kept=100)
FEEDBACK = Topic("joy/set_feedback", "sensor_msgs/JoyFeedback")
MISSION_TOPICS = (*MISSION_INPUTS, UPLINK, TELEOP_STATUS)


def on_ground(topic: Topic) -> Topic:
    """The topic on which the relay hands `topic` to the operator."""
    return Topic(f"ground/{topic.name}", topic.kind)


def in_truth(topic: Topic) -> Topic:
    """The topic that has the true state, where sensors put an estimate on `topic`."""
    return Topic(f"truth/{topic.name}", topic.kind)


class RobotTopics(NamedTuple):
    """One robot's topics. A target without moving joints has no `joint_states`."""

    description: Topic
    odom: Topic
    joint_states: Topic | None


class Topics:
    """The topics whose names depend on a scene: `robots` by name, `wrenches` by end effector.

    Unless the run is `sensed`, the topics that only sensors need are left out.
    """

    def __init__(self, scene: Scene, sensed: bool = True) -> None:
        self.sensed = sensed
        self.robots: dict[str, RobotTopics] = {}
        for name, member in scene.members.items():
            home = "" if name == SERVICER else f"targets/{name}/"
            jointed = name == SERVICER or member.robot.joint_names
            self.robots[name] = RobotTopics(
                Topic(f"{home}robot_description", STRING, kept=1),
                Topic(f"{home or 'servicer/'}odom", ODOMETRY),
                Topic(f"{home}joint_states", JOINT_STATE) if jointed else None,
            )
        self.wrenches = {
            port: Topic(f"wrist_wrenches/{token}", WRENCH)
            for port, token in tokens(scene.servicer.ports).items()
        }

    @property
    def states(self) -> list[Topic]:
        """Those of the robots' positions and velocities."""
        return [t for r in self.robots.values() for t in (r.odom, r.joint_states) if t]

    @property
    def observed(self) -> list[Topic]:
        """Those that together carry an observation."""
        return [*self.states, *self.wrenches.values(), GRIPPER_STATES, *[ESTIMATES] * self.sensed]

    @property
    def told(self) -> list[Topic]:
        """All that the dynamics node tells. A bag has these and `PHASE`."""
        descriptions = [robot.description for robot in self.robots.values()]
        run = TF_STATIC, TF, STATUS, EVENTS
        truth = map(in_truth, self.states if self.sensed else ())
        return [SCENARIO, *descriptions, *run, *self.observed, *truth, *COMMANDS, *MISSION_TOPICS]


def tokens(names: Iterable[str]) -> dict[str, str]:
    """For each name, a distinct word that ROS allows in a topic's or a node's name."""
    words: dict[str, str] = {}
    for name in names:
        word = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
        word = word if word[:1].isalpha() else f"n{word}"
        while word in words.values():
            word += "_2"
        words[name] = word
    return words
