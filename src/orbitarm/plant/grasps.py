"""Grippers, and the rigid constraints that they make when they latch."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array, solve_positive
from orbitarm.model.robot import DEFAULT_LATCH
from orbitarm.model.scene import Scene
from orbitarm.model.state import FrameState, Mismatch

_HEALING_RATE = 20.0  # 1/s, at which a grasp's rounding errors decay (Baumgarte 1972).


class Latch(NamedTuple):
    """A gripper's latching: the `mismatch` just before it, and the `impulse` on the gripper.

    The impulse is linear then angular, at the end effector's origin and in its axes.
    """

    time: float
    hold: Hold
    mismatch: Mismatch
    impulse: Array


class _Weld(NamedTuple):
    """The gripper's frame, and where on the target's `body` it was when it latched."""

    gripper: int
    body: int
    body_from_gripper: pin.SE3


class Grasps:
    """The latched grippers. Each adds six constraint rows, in the order of `holds`."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._model = scene.model
        self._data = scene.model.createData()
        self._welds: dict[Hold, _Weld] = {}
        self.holds: tuple[Hold, ...] = ()

    def command(self, closed: Collection[str], q: Array, v: Array) -> dict[Hold, Mismatch]:
        """Open the grippers that are not `closed`, and latch those inside their envelope.

        Returns the new holds. A gripper keeps the pose that it latched in.
        """
        self._welds = {h: weld for h, weld in self._welds.items() if h.end_effector in closed}
        latched = {}
        for gripper in self._scene.servicer.ports:
            if gripper in closed and all(hold.end_effector != gripper for hold in self._welds):
                for hold, mismatch, weld in self._within_envelope(gripper, q, v):
                    latched[hold], self._welds[hold] = mismatch, weld
                    break
        self.holds = tuple(self._welds)
        return latched

    def _within_envelope(
        self, gripper: str, q: Array, v: Array
    ) -> Iterator[tuple[Hold, Mismatch, _Weld]]:
        scene, model, data = self._scene, self._model, self._data
        pin.forwardKinematics(model, data, q, v)
        tip = FrameState.read(model, data, scene.frames[gripper])
        for target, name in scene.grasp_frames():
            frame = scene.frames[f"{target}/{name}"]
            mismatch = tip.mismatch(FrameState.read(model, data, frame))
            ports = scene.servicer.ports[gripper], scene.targets[target].ports[name]
            envelopes = [port.latch for port in ports if port.latch] or [DEFAULT_LATCH]
            if all(mismatch.share_of(envelope) <= 1 for envelope in envelopes):
                body = model.frames[frame].parentJoint
                weld = _Weld(scene.frames[gripper], body, data.oMi[body].actInv(tip.pose))
                yield Hold(gripper, target, name), mismatch, weld

    def impact(self, q: Array, v: Array, inverse_inertia: Array) -> tuple[Array, Array]:
        """The velocity after a plastic impact at every hold, and the impulses on the grippers.

        With J the Jacobian of the relative twists: impulse = -(J M⁻¹ J')⁻¹ J v. Both momenta are
        kept exactly, unlike in the law of Raina 2017, which leaves out the base's share.
        """
        jacobian, _ = self._rows(q, v, np.zeros_like(v))
        response = inverse_inertia.dot(jacobian.T)
        impulses = -solve_positive(jacobian.dot(response), jacobian.dot(v))
        return v + response.dot(impulses), impulses

    def constrain(
        self, q: Array, v: Array, free: Array, inverse_inertia: Array
    ) -> tuple[Array, Array]:
        """The acceleration with the grasps in place, and the wrenches on the grippers."""
        jacobian, opening = self._rows(q, v, free)
        response = inverse_inertia.dot(jacobian.T)
        wrenches = -solve_positive(jacobian.dot(response), opening)
        return free + response.dot(wrenches), wrenches

    def mobility(self, q: Array, inverse_inertia: Array) -> Array:
        """The map from forces to accelerations with the grasps in place."""
        rest = np.zeros(self._model.nv)
        jacobian, _ = self._rows(q, rest, rest)
        response = inverse_inertia.dot(jacobian.T)
        return inverse_inertia - response.dot(solve_positive(jacobian.dot(response), response.T))

    def _rows(self, q: Array, v: Array, a: Array) -> tuple[Array, Array]:
        """The Jacobian of the relative twists, and the accelerations that must be cancelled.

        Both sides are taken at the gripper's origin, so the wrenches are equal and opposite.
        """
        model, data = self._model, self._data
        pin.computeJointJacobians(model, data, q)
        pin.forwardKinematics(model, data, q, v, a)
        jacobians, openings = [], []
        for gripper, body, body_from_gripper in self._welds.values():
            gripper_from_body = pin.updateFramePlacement(model, data, gripper).actInv(
                data.oMi[body]
            )
            jacobian = pin.getFrameJacobian(model, data, gripper, pin.LOCAL)
            jacobian -= gripper_from_body.action.dot(
                pin.getJointJacobian(model, data, body, pin.LOCAL)
            )
            gap = pin.log6(gripper_from_body * body_from_gripper)
            opening = (
                pin.getFrameAcceleration(model, data, gripper)
                - gripper_from_body.act(data.a[body])
                - gap * _HEALING_RATE**2
            )
            jacobians.append(jacobian)
            openings.append(opening.vector + 2 * _HEALING_RATE * jacobian.dot(v))
        return np.concatenate(jacobians), np.concatenate(openings)
