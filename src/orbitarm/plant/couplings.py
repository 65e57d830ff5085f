"""How a latched gripper is tied to its target: rigidly, by a pivot, or by springs."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array, lapack
from orbitarm.model.scene import Scene

_HEALING_RATE = 20.0  # 1/s, at which a grasp's rounding errors decay (Baumgarte 1972).
_ROWS = {"rigid": 6, "pivot": 3, "compliant": 0}


class GraspKind(NamedTuple):
    """A kind of grasp. A compliant one has six springs and dampers, linear then angular.

    They act along the end effector's axes, at the point `centre` of its frame.
    """

    type: Literal["rigid", "pivot", "compliant"] = "rigid"
    stiffness: tuple[float, ...] = (0.0,) * 6
    damping: tuple[float, ...] = (0.0,) * 6
    centre: tuple[float, ...] = (0.0,) * 3


class Coupling(NamedTuple):
    """The gripper's frame, and where on the target's `body` it was when it latched."""

    kind: GraspKind
    gripper: int
    body: int
    body_from_gripper: pin.SE3

    @classmethod
    def of(cls, scene: Scene, data: pin.Data, hold: Hold, kind: GraspKind) -> Coupling:
        """The coupling of `hold` in the pose that `data` has, after `pin.forwardKinematics`."""
        gripper = scene.frames[hold.end_effector]
        body = scene.model.frames[scene.frames[f"{hold.target}/{hold.grasp_frame}"]].parentJoint
        world_from_gripper = pin.updateFramePlacement(scene.model, data, gripper)
        return cls(kind, gripper, body, data.oMi[body].actInv(world_from_gripper))


def least_loads(mobility: Array, motion: Array) -> Array:
    """Solve `mobility @ loads = motion`. Where rows are redundant, they share in least squares."""
    factor, loads, failed = lapack.dposv(mobility, motion)
    diagonal = mobility.diagonal()
    # Rounding can leave a redundant row a small pivot, so only a clear one is trusted.
    if not failed and min((factor.diagonal() ** 2 / diagonal).tolist()) > 1e-8:
        return loads
    scale = diagonal**-0.5
    values, vectors, _ = lapack.dsyev(mobility * scale * scale[:, None])
    kept = values > 1e-13 * values[-1]
    basis = vectors[:, kept] * scale[:, None]
    return (basis / values[kept]).dot(basis.T.dot(motion))


class Constraints:
    """The rows that some couplings add: six for a rigid one, three for a pivot, none for springs.

    Both sides of a row are taken at the gripper's origin, so the wrenches are equal and opposite.
    """

    def __init__(self, model: pin.Model, data: pin.Data, couplings: Iterable[Coupling]) -> None:
        self._model, self._data = model, data
        couplings = list(couplings)
        rows = np.array([_ROWS[coupling.kind.type] for coupling in couplings])
        self._used = np.arange(6) < rows[:, None]
        self.count = int(rows.sum())
        self._sides = []  # With views of a pose and two twists, which the kinematics keep fresh.
        for coupling in compress(couplings, rows):
            wrist, body = model.frames[coupling.gripper].parentJoint, coupling.body
            signs = _carriers(model, wrist) - _carriers(model, body)
            self._sides.append((coupling, signs, data.oMi[body], data.ov[wrist], data.ov[body]))

    def wrenches(self, multipliers: Array) -> Array:
        """One row for each coupling: the wrench on its gripper, at the origin and in its axes."""
        wrenches = np.zeros(self._used.shape)
        wrenches[self._used] = multipliers
        return wrenches

    def jacobian(self, q: Array) -> Array:
        """The map from v to the relative velocities that the couplings forbid."""
        rest = np.zeros(self._model.nv)
        return self._rows(q, rest, rest)[0] if self.count else np.zeros((0, len(rest)))

    def constrain(
        self, q: Array, v: Array, free: Array, inverse_inertia: Array
    ) -> tuple[Array, Array]:
        """The acceleration with the couplings in place, and the multipliers."""
        jacobian, opening = self._rows(q, v, free)
        response = inverse_inertia.dot(jacobian.T)
        multipliers = -least_loads(jacobian.dot(response), opening)
        return free + response.dot(multipliers), multipliers

    def mobility(self, q: Array, inverse_inertia: Array) -> Array:
        """The map from forces to accelerations with the couplings in place."""
        if not self.count:
            return inverse_inertia
        jacobian = self.jacobian(q)
        response = inverse_inertia.dot(jacobian.T)
        return inverse_inertia - response.dot(least_loads(jacobian.dot(response), response.T))

    def _rows(self, q: Array, v: Array, a: Array) -> tuple[Array, Array]:
        """The Jacobian, and the accelerations that must be cancelled."""
        model, data = self._model, self._data
        pin.computeJointJacobiansTimeVariation(model, data, q, v)
        twists = data.J
        changes = twists * (a + 2 * _HEALING_RATE * v) + data.dJ * v
        jacobians, openings = [], []
        for (kind, gripper, _, seat), signs, world_from_body, ours, theirs in self._sides:
            pose = pin.updateFramePlacement(model, data, gripper)
            to_gripper = pose.actionInverse[: _ROWS[kind.type]]
            gap = pose.actInv(world_from_body * seat)
            error = gap.translation if kind.type == "pivot" else pin.log6(gap).vector
            # The rows' axes move with the gripper, which counts as soon as the two sides slip.
            change = changes.dot(signs) + ours.cross(theirs).vector
            jacobians.append(to_gripper.dot(twists * signs))
            openings.append(to_gripper.dot(change) - _HEALING_RATE**2 * error)
        return np.concatenate(jacobians), np.concatenate(openings)


def _carriers(model: pin.Model, body: int) -> Array:
    """1 for each freedom that moves `body`, and 0 for the others."""
    chosen = np.zeros(model.nv)
    while body:
        chosen[model.idx_vs[body] : model.idx_vs[body] + model.nvs[body]] = 1.0
        body = model.parents[body]
    return chosen
