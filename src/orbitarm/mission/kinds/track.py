"""The mission `track`: follow paths that are given as formulas, as waypoints, or from outside."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.belief import Frames, TargetFrames
from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import OPERATOR_ABORT, Briefing, Mission, Orders, Request, Verdict
from orbitarm.mission.track_paths import joint_trajectory, pose_trajectory
from orbitarm.mission.track_settings import TrackParameters
from orbitarm.mission.track_sketches import Sketch, joint_path, pose_path, spliced
from orbitarm.model.state import FrameState
from orbitarm.planning.formula import Formula
from orbitarm.planning.reference import Reference, steerable_axes
from orbitarm.planning.trajectory import BASE, WORLD, JointTrajectory, PoseTrajectory, come_to_rest

_WINDOW = 5.0  # s of a formula that are sent at a time.
_KNOT_SPACING = 0.02  # s
_STOPPING = 1.0  # s in which an abort halts the joints.


class Track(Mission):
    """Follows formulas, waypoints or trajectories from outside, until the duration is over."""

    Parameters = TrackParameters

    def __init__(self, briefing: Briefing, parameters: TrackParameters) -> None:
        super().__init__(briefing, parameters)
        self._robot = briefing.belief.servicer
        self._start: Observation | None = None
        self._reference = Reference(briefing.base_modes.reach)
        self._renewal = 0.0
        self._aborted = False
        self._stopped = math.inf
        self._poses: dict[str, PoseTrajectory] = {}  # Those from outside.
        self._posture: JointTrajectory | None = None
        self._joints: set[int] = set()  # Those that take `_posture` in place of their path.
        whole_run = np.linspace(0, briefing.duration, 1001)
        for name, path in parameters.paths.items():
            with located(f"paths.{name}"):
                self._check_frames(name, path.frame)
                for coordinate, text in path.formula.items():
                    with located(f"formula.{coordinate}"):
                        Formula(text).at(whole_run)
        if parameters.posture:
            with located("posture"):
                joint_trajectory(parameters.posture, self._robot, briefing.belief.home, whole_run)

    def follow(
        self, poses: Sequence[PoseTrajectory] = (), posture: JointTrajectory | None = None
    ) -> None:
        """From the next step on, follow these in place of the same frames' and joints' paths."""
        for trajectory in poses:
            self._check_frames(trajectory.frame, trajectory.parent)
        if posture and posture.positions.shape[1] != len(self._robot.joint_names):
            raise InputError(f"a posture needs all {len(self._robot.joint_names)} joints")
        self._poses.update({trajectory.frame: trajectory for trajectory in poses})
        if posture:
            self._posture, self._joints = posture, set(range(len(self._robot.joint_names)))
        self._renewal = 0.0

    def take_joints(self, sketch: Sketch, observation: Observation) -> JointTrajectory:
        """Follow a sketch of some joints, while the others go on. Returns the whole posture.

        The end effectors that these joints move give up the poses that they had from outside.
        """
        self._check_start(sketch)
        posture = joint_path(sketch, self._robot, observation.time, observation.servicer)
        joints = {self._robot.joint(name) for name in sketch.names}
        if self._posture:
            posture = spliced(self._posture, posture, sorted(joints), observation.time)
        for name, port in self._robot.ports.items():
            if any(j.name in sketch.names for j in self._robot.description.path_to(port.link)):
                self._poses.pop(name, None)
        self._posture, self._renewal = posture, 0.0
        self._joints |= joints
        return posture

    def take_poses(self, sketch: Sketch, observation: Observation) -> list[PoseTrajectory]:
        """Follow a sketch of end effectors or the base. Returns their trajectories."""
        self._check_start(sketch)
        poses, mode = [], self._reference.base_mode
        for name in sketch.names:
            self._check_frames(name, sketch.parent)
            if name == BASE and not steerable_axes(mode):
                raise InputError(f"the base cannot be steered in the base mode {mode}")
            actual = self._motion(name, sketch.parent, observation)
            poses.append(pose_path(sketch, name, observation.time, actual))
        self.follow(poses)
        return poses

    def request(self, request: Request) -> str | None:
        """A timed path cannot wait, so only an abort is taken."""
        self._aborted |= request == "abort"
        return None if request == "abort" else f"a timed path cannot {request}"

    def step(self, observation: Observation) -> Orders:
        """The paths, of which formulas are sent a few seconds at a time."""
        self._start = self._start or observation
        if self._aborted:
            return self._stop(observation)
        if self.out_of_time(observation):
            verdict = Verdict("completed", "completed", "followed the path for the whole duration")
            return Orders("done", self._reference, verdict=verdict)
        if observation.time >= self._renewal:
            self._renew(observation.time, self._start)
        return Orders("track", self._reference)

    def _renew(self, now: float, start: Observation) -> None:
        paths, path = self.parameters.paths, self.parameters.posture
        end = min(now + _WINDOW + 2 * self.briefing.period, self.briefing.duration)
        times = np.linspace(now, end, 1 + math.ceil((end - now) / _KNOT_SPACING))
        poses = {
            name: pose_trajectory(name, paths[name], self._pose(name, start), times)
            for name in paths
        }
        posture = path and joint_trajectory(path, self._robot, start.servicer.joints, times)
        if posture and self._posture:
            posture = spliced(posture, self._posture, sorted(self._joints), now)
        poses.update(self._poses)
        mode = self._reference.base_mode
        self._reference = Reference(mode, tuple(poses.values()), posture or self._posture)
        sampled = any(each.formula for each in filter(None, (*paths.values(), path)))
        self._renewal = now + _WINDOW if sampled else math.inf

    def _stop(self, observation: Observation) -> Orders:
        time, state = observation.time, observation.servicer
        if self._stopped == math.inf:
            x, v = state.joints, state.joint_velocities
            posture = come_to_rest(time, x, v, _STOPPING, 0 * x, _STOPPING)
            self._reference = Reference(self._reference.base_mode, (), posture)
            self._stopped = time + 2 * _STOPPING
        if time >= self._stopped or self.out_of_time(observation):
            return Orders("aborted", self._reference, verdict=OPERATOR_ABORT)
        return Orders("stop", self._reference)

    def _pose(self, name: str, observation: Observation) -> pin.SE3:
        """The pose of the frame `name`, in the frame that its path is given in."""
        return self._motion(name, self.parameters.paths[name].frame, observation).pose

    def _motion(self, name: str, parent: str, observation: Observation) -> FrameState:
        link = self._robot.description.root if name == BASE else name
        motion = Frames(self._robot).moving(observation.servicer, link)
        if parent == WORLD:
            return motion
        targets = TargetFrames(self.briefing.belief.targets)
        return motion.relative_to(targets.at(parent, observation.targets))

    def _check_start(self, sketch: Sketch) -> None:
        if self._aborted:
            raise InputError("the mission is being aborted")
        if sketch.start >= self.briefing.duration:
            hint = "stamp it in simulated time, or with zero for now"
            raise InputError(f"it starts at {sketch.start:g} s, after the run's end; {hint}")

    def _check_frames(self, name: str, parent: str) -> None:
        if name != BASE and name not in self._robot.ports:
            raise unknown("end effector", name, [*self._robot.ports, BASE])
        targets = self.briefing.belief.targets
        parents = [WORLD, *(f"{target}/{f}" for target in targets for f in targets[target].frames)]
        if parent not in parents:
            raise unknown("frame", parent, parents, key="frame")
