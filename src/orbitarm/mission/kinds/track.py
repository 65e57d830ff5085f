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
from orbitarm.planning.formula import Formula
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, WORLD, JointTrajectory, PoseTrajectory, come_to_rest

_WINDOW = 5.0  # s of a formula that are sent at a time.
_KNOT_SPACING = 0.02  # s
_STOPPING = 1.0  # s in which an abort halts the joints.


class Track(Mission):
    """Follows the paths until the duration is over. `follow` replaces them while it runs."""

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
        self._posture = posture or self._posture
        self._renewal = 0.0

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
        poses.update(self._poses)
        mode = self._reference.base_mode
        self._reference = Reference(mode, tuple(poses.values()), self._posture or posture)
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
        link = self._robot.description.root if name == BASE else name
        pose = Frames(self._robot).moving(observation.servicer, link).pose
        parent = self.parameters.paths[name].frame
        if parent == WORLD:
            return pose
        targets = TargetFrames(self.briefing.belief.targets)
        return targets.at(parent, observation.targets).pose.actInv(pose)

    def _check_frames(self, name: str, parent: str) -> None:
        if name != BASE and name not in self._robot.ports:
            raise unknown("end effector", name, [*self._robot.ports, BASE])
        targets = self.briefing.belief.targets
        parents = [WORLD, *(f"{target}/{f}" for target in targets for f in targets[target].frames)]
        if parent not in parents:
            raise unknown("frame", parent, parents, key="frame")
