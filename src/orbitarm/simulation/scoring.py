"""Judges a run from the true state: collisions, limits, loads and errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import TargetFrames
from orbitarm.linalg import Array, norm
from orbitarm.model.distances import Distances
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import FrameState, Mismatch
from orbitarm.planning.reference import Reference, desired_motion
from orbitarm.planning.trajectory import AXES, BASE
from orbitarm.plant.plant import Plant
from orbitarm.simulation.records import Sample
from orbitarm.simulation.setup import Setup

_LONGEST_BLIND_TIME = 0.1  # s between two measurements of the distances.
_LEAST_TRAVEL = 0.005  # m. A touch that is shallower and briefer than this travel can be missed.
_LEAST_STOP_EFFORT = 1e-3  # N m or N. A joint that merely rests against its stop breaks no limit.
_BATCH = 200  # Periods whose loads are judged together.


class Collision(NamedTuple):
    """Two links that touched: when they first did, and their least distance, in m."""

    time: float
    links: tuple[str, str]
    distance: float


class Violation(NamedTuple):
    """A joint that first hit a stop ("position") or passed its speed limit ("velocity") at `time`.

    `value` is its position then, or its greatest speed.
    """

    time: float
    joint: str
    kind: str
    value: float
    limit: float


class Score:
    """The running account of a run. Call `settle` before reading it."""

    def __init__(self, setup: Setup, plant: Plant) -> None:
        self.collisions: dict[tuple[str, str], Collision] = {}
        self.violations: dict[tuple[str, str], Violation] = {}
        self.min_clearance: float | None = None
        self.peak_loads = dict.fromkeys(
            ("joint_effort", "wrist_force", "wrist_torque", "base_force", "base_torque"), 0.0
        )
        self.saturated_time = 0.0  # For how long some joint's effort was at its limit.
        self._setup, self._plant, self._scene = setup, plant, setup.scene
        self._distances = Distances(setup.scene, setup.pairs)
        self._data = setup.scene.model.createData()
        self._targets = TargetFrames(setup.scene.targets)
        self._clearance: float | None = None
        self._next_look = 0.0
        self._pending: list[tuple[float, Array, Array, Array, Array]] = []
        # Per unit rate of each freedom, no point moves faster than this.
        self._levers = np.zeros(setup.scene.model.nv)
        for name, member in setup.scene.members.items():
            size = self._distances.radius(plant.q, name, setup.states[name].q[:3])
            reach = member.robot.reach if member.robot.joint_names else 0.0
            self._levers[member.v][3:] = max(1.0, size + reach)

    def watch(self, time: float, *, thoroughly: bool = False) -> None:
        """Judge the plant as it is now. Distances are measured before anything can have touched."""
        plant = self._plant
        self._pending.append((time, plant.q, plant.v, plant.applied, plant.stop_efforts))
        if len(self._pending) >= _BATCH:
            self.settle()
        if plant.holds:
            for wrench in plant.wrenches.values():
                self._raise_peak("wrist_force", norm(wrench[:3]))
                self._raise_peak("wrist_torque", norm(wrench[3:]))
        if self._distances.pairs and (thoroughly or time >= self._next_look - 1e-9):
            self._measure_distances(time)

    def settle(self) -> None:
        """Judge the loads and limits of the periods that are still pending."""
        if not self._pending:
            return
        times, q, v, applied, stops = map(np.array, zip(*self._pending, strict=True))
        self._pending.clear()
        robot = self._scene.servicer
        efforts, speeds = np.abs(applied[:, 6:]), np.abs(v[:, 6 : robot.model.nv])
        self._raise_peak("joint_effort", efforts.max(initial=0.0))
        self._raise_peak("base_force", np.linalg.norm(applied[:, :3], axis=1).max())
        self._raise_peak("base_torque", np.linalg.norm(applied[:, 3:6], axis=1).max())
        saturated = ((efforts >= robot.joints.effort) & (efforts > 0)).any(1)
        self.saturated_time += self._setup.period * int(saturated.sum())
        for index, joint in enumerate(robot.description.moving_joints):
            for row in np.flatnonzero(np.abs(stops[:, index]) > _LEAST_STOP_EFFORT)[:1]:
                stop = joint.lower if stops[row, index] > 0 else joint.upper
                hit = Violation(times[row], joint.name, "position", q[row, 7 + index], stop)
                self.violations.setdefault((joint.name, "position"), hit)
            for row in np.flatnonzero(speeds[:, index] > joint.velocity)[:1]:
                peak = speeds[:, index].max()
                fast = Violation(times[row], joint.name, "velocity", peak, joint.velocity)
                first = self.violations.get((joint.name, "velocity"), fast)
                self.violations[joint.name, "velocity"] = first._replace(
                    value=max(first.value, peak)
                )

    def sample(self, time: float, reference: Reference) -> Sample:
        """The truth as it is now."""
        plant, scene, model, data = self._plant, self._scene, self._scene.model, self._data
        states = plant.states()
        pin.forwardKinematics(model, data, plant.q, plant.v)
        poses = {
            n: pin.updateFramePlacement(model, data, i).copy() for n, i in scene.frames.items()
        }
        tracking = {}
        for trajectory in reference.poses:
            name = scene.servicer.description.root if trajectory.frame == BASE else trajectory.frame
            desired = desired_motion(trajectory, time, self._targets, states)
            actual = FrameState.read(model, data, scene.frames[name])
            tracking[trajectory.frame] = _error_along(trajectory.axes, actual, desired)
        fixtures = [
            FrameState.read(model, data, scene.frames[f"{target}/{frame}"])
            for target, frame in scene.grasp_frames()
        ]
        grasp_errors = {
            name: min(
                FrameState.read(model, data, scene.frames[name]).mismatch(f) for f in fixtures
            )
            for name in scene.servicer.ports
            if fixtures
        }
        momentum = plant.momentum()
        return Sample(
            states, poses, tracking, grasp_errors, momentum, plant.impulse, self._clearance
        )

    def _measure_distances(self, time: float) -> None:
        distances = self._distances.measure(self._plant.q)
        least = float(distances.min())
        self._clearance = least if np.isfinite(least) else None
        if self._clearance is not None and (
            self.min_clearance is None or least < self.min_clearance
        ):
            self.min_clearance = least
        for row in np.flatnonzero(distances <= 0):
            pair, distance = self._distances.pairs[row], float(distances[row])
            first = self.collisions.get(pair, Collision(time, pair, distance))
            self.collisions[pair] = first._replace(distance=min(first.distance, distance))
        states = self._plant.states()
        drift = states[SERVICER].linear_velocity
        speed = self._levers.dot(np.abs(self._plant.v))
        speed += 2 * max(norm(state.linear_velocity - drift) for state in states.values())
        blind = max(least, _LEAST_TRAVEL) / max(speed, 1e-9)
        self._next_look = time + min(blind, _LONGEST_BLIND_TIME)

    def _raise_peak(self, load: str, value: float) -> None:
        self.peak_loads[load] = max(self.peak_loads[load], float(value))


def _error_along(axes: tuple[str, ...], actual: FrameState, desired: FrameState) -> Mismatch:
    chosen = np.array([axis in axes for axis in AXES])
    pose, velocity = (chosen * error for error in actual.errors_from(desired))
    return Mismatch(norm(pose[:3]), norm(pose[3:]), norm(velocity[:3]), norm(velocity[3:]))
