"""Turns the truth into late, noisy and sometimes missing samples."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.measurements import DataSheet, DataSheets, Measurements, Reading
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.model.state import State

_STREAM = 0x53454E53  # Sets the sensors' random numbers apart from all others of a seed.
_BLOCK = 256  # Samples whose errors are drawn at once.
_SLACK = 1e-7  # s


class Outages(NamedTuple):
    """The `windows` without samples, each a start and an end, and the share lost at random."""

    windows: Sequence[tuple[float, float]] = ()
    loss: float = 0.0


class Sensor:
    """One sensor, with `quantities` saying which of the sheet's figures each number has.

    It was running before the start, so its first sample arrives at once. A lost sample uses up
    its random numbers too, so a dropout changes no other sample.
    """

    def __init__(
        self,
        sheet: DataSheet,
        outages: Outages,
        seed: Sequence[int],
        quantities: Array,
        measure: Callable[[Observation, Array], Any],
    ) -> None:
        self._sheet, self._outages, self._measure = sheet, outages, measure
        self._random = np.random.default_rng(seed)
        self._noise = sheet.noise[quantities]
        self._bias = sheet.bias[quantities] * self._random.standard_normal(quantities.shape)
        self._drawn: list[tuple[Array, float]] = []
        self._under_way: deque[tuple[float, Reading]] = deque()
        self._due = 0.0

    def read(self, truth: Observation, *, surely: bool = False) -> Reading | None:
        """Take a sample if one is due, which is `surely` not lost. Returns the one that arrives."""
        now, (interval, latency, _, _) = truth.time + _SLACK, self._sheet
        if now >= self._due:
            arrival = truth.time + latency if self._due else truth.time
            self._due = (now // interval + 1) * interval
            error, luck = self._drawn.pop() if self._drawn else self._draw()
            windows, loss = self._outages
            lost = luck < loss or (windows and any(start <= now < end for start, end in windows))
            if surely or not lost:
                self._under_way.append((arrival, Reading(truth.time, self._measure(truth, error))))
        if self._under_way and self._under_way[0][0] <= now:
            return self._under_way.popleft()[1]
        return None

    def _draw(self) -> tuple[Array, float]:
        noise = self._noise * self._random.standard_normal((_BLOCK, *self._noise.shape))
        luck = self._random.random(_BLOCK).tolist()
        self._drawn = list(zip(self._bias + noise, luck, strict=True))
        return self._drawn.pop()


class Sensors:
    """All sensors of a scene. Nothing that they deliver shares memory with the truth."""

    def __init__(
        self, scene: Scene, sheets: DataSheets, outages: Mapping[str, Outages], seed: int
    ) -> None:
        targets = [name for name in scene.targets if name not in scene.obstacles]
        self._watched = targets if sheets.target_pose else []
        self._known = [name for name in scene.targets if name not in self._watched]
        self._time = -math.inf
        six = np.repeat([0, 1], 3)
        kinds = (
            (np.zeros(len(scene.servicer.joint_names), int), _joints),
            (np.repeat(np.arange(4), 3), _base),
            (np.tile(six, (len(scene.servicer.ports), 1)), _wrenches),
            (np.tile(six, (len(self._watched), 1)), self._poses),
        )
        self._encoders, self._navigation, self._wrist, self._camera = (
            sheet and Sensor(sheet, outages[name], (seed, _STREAM, index), *kinds[index])
            for index, (name, sheet) in enumerate(sheets._asdict().items())
        )

    def read(self, truth: Observation) -> Measurements:
        """What arrives now. The servicer's own first samples are never lost."""
        time, (q, v) = truth.time, truth.servicer
        first, self._time = self._time < 0, time
        if self._encoders:
            joints = self._encoders.read(truth, surely=first)
        else:
            joints = Reading(time, np.array((q[7:], v[6:])))
        if self._navigation:
            base = self._navigation.read(truth, surely=first)
        else:
            base = Reading(time, State(q[:7].copy(), v[:6].copy()))
        if self._wrist:
            wrenches = self._wrist.read(truth, surely=first)
        else:
            wrenches = Reading(time, {name: w.copy() for name, w in truth.wrenches.items()})
        poses = self._camera.read(truth) if self._camera else None
        known = {name: copied(truth.targets[name]) for name in self._known}
        return Measurements(time, truth.holds, joints, base, wrenches, poses, known)

    def _poses(self, truth: Observation, errors: Array) -> dict[str, pin.SE3]:
        base, poses = truth.servicer.world_from_root, {}
        for name, error in zip(self._watched, errors, strict=True):
            seen = base.actInv(truth.targets[name].world_from_root)
            rotation = pin.exp3(error[3:]).dot(seen.rotation)
            poses[name] = pin.SE3(rotation, seen.translation + error[:3])
        return poses


def copied(state: State) -> State:
    """`state` in arrays of its own, since a view would lead to the whole scene's."""
    return State(state.q.copy(), state.v.copy())


def _joints(truth: Observation, error: Array) -> Array:
    return truth.servicer.q[7:] + error


def _base(truth: Observation, error: Array) -> State:
    """The errors of the position are in the world's axes, and all others in the base's."""
    q, v = truth.servicer
    pose = pin.SE3ToXYZQUAT(pin.XYZQUATToSE3(q[:7]) * pin.SE3(pin.exp3(error[3:6]), np.zeros(3)))
    pose[:3] += error[:3]
    return State(pose, v[:6] + error[6:])


def _wrenches(truth: Observation, errors: Array) -> dict[str, Array]:
    return {name: wrench + errors[i] for i, (name, wrench) in enumerate(truth.wrenches.items())}
