"""Tells the operator what holds the arm back, and what it touches."""

from __future__ import annotations

import math
from collections.abc import Sequence

from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import norm
from orbitarm.mission.jogging import Jog, dexterity
from orbitarm.mission.teleop_settings import arms_of
from orbitarm.model.distances import Distances
from orbitarm.model.scene import Scene
from orbitarm.planning.trajectory import AXES

_NEAR = 0.02  # In reaches: twice the gap that nmpc keeps.
_NEAR_A_LIMIT = 0.02  # Of a joint's range, which counts as half a turn at most.
_SINGULAR = 0.05  # A singular value, with lengths in reaches.
_FULL_RUMBLE = 50.0  # N
_LEAST_RUMBLE = 0.3


class Hindrances:
    """Judges from the belief and the sensors, so it serves under any controller."""

    def __init__(self, belief: Belief) -> None:
        self._robot = robot = belief.servicer
        self._arms = arms_of(robot)
        self._scene = Scene(robot, belief.targets)
        self._distances = Distances(self._scene, belief.pairs)
        own = robot.description.links
        self._beyond_control = [0.0 if a in own else math.inf for a, _ in self._distances.pairs]
        self._gap, self._pair = math.inf, ("", "")

    def measure(self, observation: Observation) -> None:
        """Find the two links that are closest."""
        q, _ = self._scene.join((observation.servicer, *observation.targets.values()))
        if len(gaps := self._distances.measure(q) + self._beyond_control):
            self._gap, self._pair = float(gaps.min()), self._distances.pairs[int(gaps.argmin())]

    def rumble(self, observation: Observation) -> float:
        """From 0 to 1, by the force on the grippers that hold nothing. Any link's touch counts."""
        holding = {hold.end_effector for hold in observation.holds}
        forces = (norm(w[:3]) for name, w in observation.wrenches.items() if name not in holding)
        force = max(forces, default=0.0)
        if force < 1e-3 and self._gap > 0:
            return 0.0
        return round(min(_LEAST_RUMBLE + force / _FULL_RUMBLE, 1.0), 1)

    def reason(self, observation: Observation, jog: Jog, axes: Sequence[str]) -> str:
        """Why the robot does not keep up with `jog`, of which the tip follows these `axes`."""
        robot, state = self._robot, observation.servicer
        joints = {"base": [], "joint": [jog.joint]}.get(jog.mode, self._arms.get(jog.arm, []))
        for index in joints:
            lower, upper = robot.joints.lower[index], robot.joints.upper[index]
            room = min(state.joints[index] - lower, upper - state.joints[index])
            if room < _NEAR_A_LIMIT * min(upper - lower, math.pi):
                return f"{robot.joint_names[index]} is at its limit"
        if self._gap < _NEAR * robot.reach:
            return f"{self._pair[0]} is close to {self._pair[1]}"
        if axes and dexterity(robot, state, jog.arm, axes) < _SINGULAR:
            if len(joints) < len(AXES):
                return f"with {_counted(joints)}, the arm cannot move that way from here"
            return "the arm is near a singularity"
        return "the robot cannot move that fast"

    def lameness(self, arm: str) -> str:
        """Why the tip follows only some of its axes."""
        joints = self._arms[arm]
        cause = f"has {_counted(joints)}" if len(joints) < len(AXES) else "is in a singularity"
        return f"the arm {cause}, so its tip either moves or turns"


def _counted(joints: Sequence[int]) -> str:
    return f"{len(joints)} joints" if len(joints) > 1 else "one joint"
