"""Works out from a state what an operator wants to know."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import norm
from orbitarm.model.distances import Distances
from orbitarm.model.pairs import PairFilter
from orbitarm.model.robot import latch_envelope
from orbitarm.model.scene import Scene
from orbitarm.model.state import FrameState, Mismatch

_NEAR = 0.02  # In reaches.


class Sight(NamedTuple):
    """A `grasp_frame` as `seen` from a gripper, which latches within the envelope `latch`."""

    grasp_frame: str
    seen: FrameState
    mismatch: Mismatch
    latch: Mismatch

    @property
    def closing_speed(self) -> float:
        """How fast the range shrinks, in m/s."""
        distance = self.mismatch.position
        return -float(self.seen.position @ self.seen.linear_velocity) / max(distance, 1e-6)


class Reading(NamedTuple):
    """One instant. `near` has the pairs of links that are too close with their gaps, worst first.

    `clearance` is infinite if no pair is checked, and `force` is that on the gripper `arm`.
    """

    time: float
    arm: str
    sight: Sight | None
    latched: bool
    clearance: float
    near: list[tuple[float, str, str]]
    force: float
    joint_rate: float


class Instruments:
    """Measures a scene's states."""

    def __init__(self, scene: Scene, pairs: PairFilter) -> None:
        self._scene, self._data = scene, scene.model.createData()
        self._distances = Distances(scene, pairs)
        self._near = _NEAR * scene.servicer.reach
        self._ports = {f"{t}/{f}": scene.targets[t].ports[f] for t, f in scene.grasp_frames()}

    def read(self, observation: Observation, arm: str = "", grasp_frame: str = "") -> Reading:
        """By default, for the first gripper, and the grasp frame that it holds or is nearest to."""
        scene = self._scene
        q, v = scene.join((observation.servicer, *observation.targets.values()))
        if arm not in scene.servicer.ports:
            arm = next(iter(scene.servicer.ports), "")
        held = [f"{target}/{frame}" for end, target, frame in observation.holds if end == arm]
        frames = held or ([grasp_frame] if grasp_frame in self._ports else list(self._ports))
        pin.forwardKinematics(scene.model, self._data, q, v, np.zeros_like(v))
        sights = [self._sight(arm, frame) for frame in frames if arm]
        gaps, pairs = self._distances.measure(q), self._distances.pairs
        return Reading(
            observation.time,
            arm,
            min(sights, key=lambda sight: sight.mismatch.position, default=None),
            bool(held),
            float(gaps.min(initial=math.inf)),
            sorted((float(gaps[i]), *pairs[i]) for i in np.flatnonzero(gaps < self._near)),
            norm(observation.wrenches[arm][:3]) if arm in observation.wrenches else 0.0,
            float(np.abs(observation.servicer.joint_velocities).max(initial=0.0)),
        )

    def _sight(self, arm: str, frame: str) -> Sight:
        scene = self._scene
        gripper = FrameState.read(scene.model, self._data, scene.frames[arm])
        fixture = FrameState.read(scene.model, self._data, scene.frames[frame])
        latch = latch_envelope(scene.servicer.ports[arm], self._ports[frame])
        return Sight(frame, fixture.relative_to(gripper), gripper.mismatch(fixture), latch)
