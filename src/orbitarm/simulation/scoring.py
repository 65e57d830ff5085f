"""Judges a run from the true state: collisions, limits and loads."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from orbitarm.linalg import Array
from orbitarm.plant.plant import Plant
from orbitarm.simulation.sampling import Sampler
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
        self.sample = Sampler(plant).sample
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
