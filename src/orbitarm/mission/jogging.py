"""Turns what the operator's sticks ask for into a reference."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.estimation.belief import Frames, TargetFrames
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm
from orbitarm.mission.base import Briefing
from orbitarm.mission.glides import joint_glide, leashed, pose_glide
from orbitarm.mission.joystick import Motion
from orbitarm.mission.teleop_settings import TeleopParameters, arms_of
from orbitarm.model.dynamics import generalized_jacobian, momentum
from orbitarm.model.robot import BaseMode, Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.moves import EFFORT_SHARE, SPEED_SHARE
from orbitarm.planning.reference import Reference, steerable_axes
from orbitarm.planning.trajectory import AXES, BASE, WORLD, JointTrajectory, PoseTrajectory

_LEASH = 0.01  # In reaches.
_ANGLE_LEASH = 0.04  # rad
_IN_A_SINGULARITY = 0.015  # A singular value below what nmpc lets a tip's motion bring about.
_OUT_OF_IT = 0.04
_REST = 1e-4  # m/s and rad/s


class Jog(NamedTuple):
    """A `motion` of the `arm`, of its `joint`, or of the base. `grasp_frame` is the arm's."""

    mode: str
    arm: str
    joint: int
    grasp_frame: str
    motion: Motion


def dexterity(robot: Robot, state: State, arm: str, axes: Sequence[str] = AXES) -> float:
    """The least singular value of an arm's generalized Jacobian, with lengths in reaches."""
    jacobian = generalized_jacobian(robot, state, arm)[:, arms_of(robot)[arm]]
    jacobian[:3] /= robot.reach
    values = np.linalg.svd(jacobian[[AXES.index(axis) for axis in axes]], compute_uv=False)
    return float(values[-1]) if len(values) == len(axes) else 0.0


class Jogger:
    """Takes over the motion at `start`, and brings it to rest until there is a jog.

    `held_back` says that the robot has not kept up with the jog. An arm that has fewer than six
    joints, or stands in a singularity, is `lame`: its tip either moves or turns, and the rest of
    its pose is left free. Holding all of it would trap the arm there.
    """

    def __init__(
        self, briefing: Briefing, parameters: TeleopParameters, start: Observation
    ) -> None:
        self.held_back = self.lame = False
        self._briefing, self._belief = briefing, briefing.belief
        self._speeds, self._ramp = parameters.speeds, parameters.ramp
        self._robot = robot = briefing.belief.servicer
        self._frames, self._fixtures = Frames(robot), TargetFrames(briefing.belief.targets)
        self._leash = _LEASH * robot.reach, _ANGLE_LEASH
        self._rates = np.minimum(self._speeds.joint, SPEED_SHARE * robot.joints.velocity) + 1e-12
        # The base's station drifts with the first target, so that a centred stick keeps the range.
        lead = [] if start.holds else list(start.targets)[:1]
        self._station = self._drift(start, lead)
        self._flying = True
        # A planned move can be faster than any jog, and the joints stop it on its own line.
        braking = np.abs(start.servicer.joint_velocities) / self._rates * self._ramp
        self._ready = start.time + float(braking.max(initial=0.0)) - 1e-6
        self._reference = Reference(briefing.base_modes.reach)
        self._jog: Jog | None = None
        self._renewal = -math.inf

    def reference(self, observation: Observation, jog: Jog | None) -> Reference:
        """What to follow from now on. Without a jog, every joint and the base stop softly."""
        jog = jog if observation.time >= self._ready else None
        if jog != self._jog or observation.time >= self._renewal:
            if jog and self._jog and jog.arm != self._jog.arm:
                self.lame = False
            self._jog, self._renewal = jog, observation.time + self._briefing.period - 1e-6
            self.held_back = False
            mode, poses = self._base(observation, jog if jog and jog.mode == "base" else None)
            if jog and jog.mode.endswith("_axes"):
                self._reference = Reference(mode, (*poses, self._tip(observation, jog, mode)))
            else:
                self._reference = Reference(mode, poses, self._posture(observation, jog))
        return self._reference

    def axes(self, jog: Jog) -> Sequence[str]:
        """Those along which the tip follows the jog."""
        if not self.lame:
            return AXES
        return AXES[3:] if any(jog.motion[3:]) and not any(jog.motion[:3]) else AXES[:3]

    def _tip(self, observation: Observation, jog: Jog, mode: BaseMode) -> PoseTrajectory:
        """The tip's glide: in the grasp frame for the target's axes, or else in the world."""
        speed, turn = self._speeds.tip, self._speeds.tip_turn
        assert speed
        actual = self._frames.moving(observation.servicer, jog.arm)
        parent, directions = WORLD, actual.rotation
        drift = self._station if mode in ("free_flying", "fixed") else self._drift(observation)
        if jog.mode == "base_axes":
            directions = observation.servicer.world_from_root.rotation
        elif jog.mode == "target_axes":
            fixture = self._fixtures.at(jog.grasp_frame, observation.targets)
            directions = fixture.rotation
            if all(hold.target != jog.grasp_frame.partition("/")[0] for hold in observation.holds):
                parent, actual = jog.grasp_frame, actual.relative_to(fixture)
                directions, drift = np.eye(3), np.zeros(3)
        least = _OUT_OF_IT if self.lame else _IN_A_SINGULARITY
        self.lame = dexterity(self._robot, observation.servicer, jog.arm) < least
        axes = self.axes(jog)
        start, taut = self._start(observation.time, jog.arm, parent, actual, axes)
        self.held_back |= taut
        linear, angular = np.reshape(jog.motion, (2, 3)).dot(directions.T)
        goal = np.concatenate((drift + speed * linear, turn * angular.dot(start.rotation)))
        glide = pose_glide(observation.time, start, goal, (speed / self._ramp, turn / self._ramp))
        return PoseTrajectory(jog.arm, *glide, parent, axes)

    def _posture(self, observation: Observation, jog: Jog | None) -> JointTrajectory:
        x, v = observation.servicer.joints, observation.servicer.joint_velocities
        goal, taut = np.zeros_like(x), np.zeros(len(x), bool)
        if self._reference.posture:
            wanted, v, _ = self._reference.posture.at(observation.time)
            taut = np.abs(wanted - x) > _ANGLE_LEASH
            x = np.clip(wanted, x - _ANGLE_LEASH, x + _ANGLE_LEASH)
        if jog and jog.mode == "joint":
            goal[jog.joint] = jog.motion[0] * self._rates[jog.joint]
        self.held_back |= bool(jog and taut.any())
        return joint_glide(observation.time, x, v, goal, self._rates / self._ramp)

    def _base(
        self, observation: Observation, jog: Jog | None
    ) -> tuple[BaseMode, tuple[PoseTrajectory, ...]]:
        """The base flies as for a transfer while it is jogged, and until its momentum is gone."""
        time, state, modes = observation.time, observation.servicer, self._briefing.base_modes
        if not (jog or self._flying or steerable_axes(modes.reach)):
            return modes.reach, ()
        loaded = self._belief.informed(observation).loaded_servicer(
            state, observation.targets, observation.holds
        )
        inertia, (linear, angular, _) = loaded.locked_inertia(state), momentum(loaded, state)
        moments = np.linalg.eigvalsh(inertia.inertia)
        drifting = norm(linear / inertia.mass - self._station) * (modes.transfer == "free_flying")
        unsettled = max(drifting, norm(angular) / moments[0]) > _REST
        self._flying = bool(jog or (self._flying and unsettled and steerable_axes(modes.transfer)))
        mode = modes.transfer if self._flying else modes.reach
        if not (axes := steerable_axes(mode)):
            return mode, ()
        actual = self._frames.moving(state, self._robot.description.root)
        start, taut = self._start(time, BASE, WORLD, actual, axes)
        self.held_back |= bool(jog and taut)
        linear, angular = np.reshape(jog.motion if jog else np.zeros(6), (2, 3))
        velocity = self._station + self._speeds.base * actual.rotation.dot(linear)
        if "x" not in axes:
            velocity = start.linear_velocity
        goal = np.concatenate((velocity, self._speeds.base_turn * angular))
        force, torque = EFFORT_SHARE * loaded.base_limits[::3]
        glide = pose_glide(time, start, goal, (force / inertia.mass, torque / moments[-1]))
        return mode, (PoseTrajectory(BASE, *glide, axes=axes),)

    def _start(
        self, time: float, frame: str, parent: str, actual: FrameState, axes: Sequence[str]
    ) -> tuple[FrameState, bool]:
        """Where the frame's last glide has got to, if it had one in this parent."""
        for last in self._reference.poses:
            if (last.frame, last.parent, last.axes) == (frame, parent, tuple(axes)):
                return leashed(last.at(time), actual, self._leash, axes)
        return actual, False

    def _drift(self, observation: Observation, targets: Iterable[str] = ()) -> Array:
        """The velocity of the mass centre of `targets`, or else of the servicer with its load."""
        if self._briefing.base_modes.reach == "fixed":
            return np.zeros(3)
        own = [] if targets else [(self._robot, observation.servicer)]
        names = targets or sorted({hold.target for hold in observation.holds})
        bodies = own + [(self._belief.targets[name], observation.targets[name]) for name in names]
        linear = np.sum([momentum(*body).linear for body in bodies], 0)
        return linear / sum(robot.mass for robot, _ in bodies)
