"""Judges a run from the true state: collisions, limits, loads and errors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import TargetFrames
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState, Mismatch
from orbitarm.planning.reference import Reference, desired_motion
from orbitarm.planning.trajectory import AXES, BASE
from orbitarm.plant.plant import Plant
from orbitarm.simulation.records import Sample
from orbitarm.simulation.setup import Setup

_LEAST_STOP_EFFORT = 1e-3  # N m or N. A joint that merely rests against its stop breaks no limit.
_LOADS = "joint_effort", "wrist_force", "wrist_torque", "base_force", "base_torque", "contact_force"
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
        self.peak_loads = dict.fromkeys(_LOADS, 0.0)
        self.saturated_time = 0.0  # For how long some joint's effort was at its limit.
        self._setup, self._plant, self._scene = setup, plant, setup.scene
        self._data = setup.scene.model.createData()
        self._targets = TargetFrames(setup.scene.targets)
        self._fixtures = [self._scene.frames["/".join(x)] for x in self._scene.grasp_frames()]
        self._pending: list[tuple[float, Array, Array, Array, Array]] = []
        assert plant.proximity
        self._proximity = plant.proximity
        self._proximity.watchers.append(self._judge_distances)
        self._proximity.look(plant.time, plant.q, plant.v, setup.scenario.step)

    @property
    def contact_peaks(self) -> dict[tuple[str, str], float]:
        """The greatest force between each two links that have pushed each other, in N."""
        return self._plant.contact.peaks if self._plant.contact else {}

    def watch(self, time: float, *, thoroughly: bool = False) -> None:
        """Judge the plant as it is now. Distances are judged whenever the plant looks at them."""
        plant = self._plant
        self._pending.append((time, plant.q, plant.v, plant.applied, plant.stop_efforts))
        if len(self._pending) >= _BATCH:
            self.settle()
        if thoroughly:
            self._proximity.look(plant.time, plant.q, plant.v, self._setup.scenario.step)

    def settle(self) -> None:
        """Judge the loads and limits of the periods that are still pending."""
        self._raise_peak("wrist_force", self._plant.peak_wrist_loads[0])
        self._raise_peak("wrist_torque", self._plant.peak_wrist_loads[1])
        self._raise_peak("contact_force", max(self.contact_peaks.values(), default=0.0))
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
        poses = {n: pin.updateFramePlacement(model, data, i) for n, i in scene.frames.items()}
        tips = {n: FrameState.read(model, data, scene.frames[n]) for n in scene.servicer.ports}
        tracking = {}
        for trajectory in reference.poses:
            name = scene.servicer.description.root if trajectory.frame == BASE else trajectory.frame
            desired = desired_motion(trajectory, time, self._targets, states)
            actual = tips.get(name) or FrameState.read(model, data, scene.frames[name])
            tracking[trajectory.frame] = _error_along(trajectory.axes, actual, desired)
        fixtures = [FrameState.read(model, data, frame) for frame in self._fixtures]
        grasp_errors = {n: min(map(tip.mismatch, fixtures)) for n, tip in tips.items() if fixtures}
        gaps = self._proximity.clearance, self._proximity.outer_clearance
        clearance, outer = (gap if gap < math.inf else None for gap in gaps)
        touching = plant.contact.forces if plant.contact else {}
        balance = plant.momentum(), plant.impulse
        sample = Sample(states, poses, tracking, grasp_errors, *balance, clearance, outer, touching)
        return sample._replace(extras=self._deflections())

    def _deflections(self) -> dict[str, float]:
        if not (flexibility := self._plant.flexibility):
            return {}
        units = {
            member.prefix + joint.name: "m" if joint.kind == "prismatic" else "rad"
            for member in self._scene.members.values()
            for joint in member.robot.description.moving_joints
        }
        names = (f"deflection.{s.joint} [{units[s.joint]}]" for s in flexibility.springs)
        return dict(zip(names, flexibility.deflections(self._plant.q).tolist(), strict=True))

    def _judge_distances(self, time: float) -> None:
        proximity, least = self._proximity, self.min_clearance
        if proximity.clearance < (math.inf if least is None else least):
            self.min_clearance = proximity.clearance
        for row in proximity.near:
            pair, distance = proximity.links[row], float(proximity.gaps[row] + proximity.skins[row])
            if proximity.gaps[row] <= 0 and proximity.checked[row]:
                first = self.collisions.get(pair, Collision(round(time, 9), pair, distance))
                self.collisions[pair] = first._replace(distance=min(first.distance, distance))

    def _raise_peak(self, load: str, value: float) -> None:
        self.peak_loads[load] = max(self.peak_loads[load], float(value))


def _error_along(axes: tuple[str, ...], actual: FrameState, desired: FrameState) -> Mismatch:
    errors = (error.tolist() for error in actual.errors_from(desired))
    pose, velocity = ([x * (axis in axes) for x, axis in zip(e, AXES, strict=True)] for e in errors)
    return Mismatch(
        *(math.hypot(*part) for part in (pose[:3], pose[3:], velocity[:3], velocity[3:]))
    )
