"""Grippers: when they latch, and what they hold."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.robot import latch_envelope
from orbitarm.model.scene import Scene
from orbitarm.model.state import FrameState, Mismatch
from orbitarm.plant.couplings import Coupling, GraspKind


class Latch(NamedTuple):
    """A gripper's latching: the `mismatch` just before it, and the `impulse` on the gripper.

    The impulse is linear then angular, at the end effector's origin and in its axes.
    `momentum_defect` is that of the whole impact, which other grippers may share.
    """

    time: float
    hold: Hold
    mismatch: Mismatch
    impulse: Array
    momentum_defect: Array = np.zeros(6)


class Grasps:
    """The latched grippers' `couplings`. An end effector without an entry in `kinds` is rigid."""

    def __init__(self, scene: Scene, kinds: Mapping[str, GraspKind]) -> None:
        self._scene, self._kinds = scene, kinds
        self._data = scene.model.createData()
        self.couplings: dict[Hold, Coupling] = {}

    def command(self, closed: Collection[str], q: Array, v: Array) -> dict[Hold, Mismatch]:
        """Open the grippers that are not `closed`, and latch those inside their envelope.

        Returns the new holds. A gripper keeps the pose that it latched in.
        """
        self.couplings = {h: c for h, c in self.couplings.items() if h.end_effector in closed}
        holding = {hold.end_effector for hold in self.couplings}
        latched = {}
        for gripper in self._scene.servicer.ports:
            if gripper in closed and gripper not in holding:
                for target, frame in self._scene.grasp_frames():
                    hold = Hold(gripper, target, frame)
                    if self.admits(hold, mismatch := self.mismatch(hold, q, v)):
                        latched[hold] = mismatch
                        break
        self.attach(latched, q)
        return latched

    def attach(self, holds: Iterable[Hold], q: Array) -> None:
        """Latch these grippers in the pose `q`, whatever their envelopes."""
        for hold in holds:
            pin.forwardKinematics(self._scene.model, self._data, q)
            kind = self._kinds.get(hold.end_effector, GraspKind())
            self.couplings[hold] = Coupling.of(self._scene, self._data, hold, kind)

    def mismatch(self, hold: Hold, q: Array, v: Array) -> Mismatch:
        """How far the end effector of `hold` is from its grasp frame."""
        model, frames = self._scene.model, self._scene.frames
        pin.forwardKinematics(model, self._data, q, v)
        tip = FrameState.read(model, self._data, frames[hold.end_effector])
        fixture = FrameState.read(model, self._data, frames[f"{hold.target}/{hold.grasp_frame}"])
        return tip.mismatch(fixture)

    def admits(self, hold: Hold, mismatch: Mismatch) -> bool:
        """Whether `mismatch` is inside every envelope that the two sides of `hold` give."""
        gripper = self._scene.servicer.ports[hold.end_effector]
        fixture = self._scene.targets[hold.target].ports[hold.grasp_frame]
        return mismatch.share_of(latch_envelope(gripper, fixture)) <= 1
