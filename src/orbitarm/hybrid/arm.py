"""The ground robot as the emulator believes it, and the efforts that make its tip accelerate."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm.hybrid.rig import Rig
from orbitarm.hybrid.tips import Tip, TipState
from orbitarm.linalg import Array, lapack, norm, solve_positive
from orbitarm.model.scene import SERVICER

_STICKING_RATE = 1e-5  # rad/s, below which friction is compensated in proportion.
_HOLDING_RATE = 10.0  # rad/s, of spare joints and of a stopped robot, if the actuators bear it.
_MOST_ITERATIONS = 20


class Arm:
    """Every method takes the joints' positions, and perhaps their rates."""

    def __init__(self, rig: Rig) -> None:
        robot, self._limits = rig.believed, rig.settings.limits
        self._names, self._joints = robot.joint_names, robot.joints
        self._model = robot.model.copy()
        self._model.gravity = pin.Motion(rig.gravity, np.zeros(3))
        self._data, self._tip = self._model.createData(), Tip(self._model, robot.frame(rig.tip))
        start = rig.states[SERVICER]
        self._base, self.home, self._still = start.q[:7], start.joints, np.zeros(6)
        self._axes, self._period = np.array(rig.axes), rig.period
        self._scale = np.repeat([1 / robot.reach, 1.0], 3)[self._axes, None]
        self._lowest = robot.joints.lower + self._limits.joint_margin
        self._highest = robot.joints.upper - self._limits.joint_margin
        self._inside_at, self._room = self.home.tolist(), 0.0  # No edge is within this ball.
        slowness = rig.settings.ground.lag + (rig.delay + 1) * rig.period
        self._rate = min(_HOLDING_RATE, 0.25 / max(slowness, 1e-9))

    def tip(self, joints: Array, rates: Array) -> TipState:
        """The tip's motion. Its Jacobian has the joints' columns alone."""
        pose, twist, jacobian, drift = self._tip.at(*self._state(joints, rates))
        return TipState(pose, twist, jacobian[:, 6:], drift)

    def efforts(self, joints: Array, rates: Array, tip: TipState, u: Array, wrench: Array) -> Array:
        """τ = h - J'f + M J⁻¹ (u - J̇ q̇), Aghili's (10). Spare joints make for their start."""
        jacobian, wanted = tip.jacobian.take(self._axes, 0), u - tip.drift.take(self._axes)
        if len(joints) == len(u):
            a = lapack.dgesv(jacobian, wanted)[2]
        else:
            a = self._towards(self.home, joints, rates)
            a += solve_positive(jacobian.dot(jacobian.T), wanted - jacobian.dot(a)).dot(jacobian)
        direction = np.minimum(np.maximum((rates + self._period * a) / _STICKING_RATE, -1.0), 1.0)
        resistance = self._joints.damping * rates + self._joints.friction * direction
        return self._bounded(self._rigid(joints, rates, a) + resistance - wrench.dot(tip.jacobian))

    def holding(self, joints: Array, rates: Array, goal: Array) -> Array:
        """The efforts that bring it to rest at `goal`. They need no force sensor."""
        return self._bounded(self._rigid(joints, rates, self._towards(goal, joints, rates)))

    def mobility(self, joints: Array) -> Array:
        """J M⁻¹ J', the inverse of its Cartesian inertia."""
        q, _ = self._state(joints, joints)
        jacobian = self.tip(joints, 0 * joints).jacobian
        return jacobian @ np.linalg.solve(pin.crba(self._model, self._data, q)[6:, 6:], jacobian.T)

    def edge(self, joints: Array, tip: TipState) -> str | None:
        """How this pose is at the edge of the workspace, if it is."""
        if math.dist(joints.tolist(), self._inside_at) < self._room:
            return None
        room = np.minimum(joints - self._lowest, self._highest - joints)
        if room.min() < 0:
            name = self._names[room.argmin()]
            return f"the joint '{name}' is within {self._limits.joint_margin:g} of its stop"
        scaled = self._scale * tip.jacobian.take(self._axes, 0)
        least = math.sqrt(max(lapack.dsyev(scaled.dot(scaled.T), compute_v=0)[0][0], 0.0))
        if least < self._limits.singularity:
            return f"it is near a singularity, with a singular value of {least:.2g}"
        # No column of the scaled Jacobian changes much faster than the joints do, all together.
        self._room = min(room.min(), (least - self._limits.singularity) / (4 * len(joints)))
        self._inside_at = joints.tolist()
        return None

    def start_problem(self) -> str | None:
        """Why it cannot stand at `home`, if it cannot."""
        still = 0 * self.home
        weak = np.abs(self._rigid(self.home, still, still)) > self._joints.effort
        if weak.any():
            return f"the joint '{self._names[weak.argmax()]}' is too weak for its weight"
        return self.edge(self.home, self.tip(self.home, still))

    def reach(self, pose: pin.SE3, joints: Array) -> Array | None:
        """The joints that put the tip at `pose`, by Newton's method from these. None if none do."""
        for _ in range(_MOST_ITERATIONS):
            tip = self.tip(joints, 0 * joints)
            gap = tip.ahead_of(pose)[self._axes]
            if norm(gap) < 1e-8:
                return joints
            step = np.linalg.lstsq(tip.jacobian[self._axes], gap, rcond=None)[0]
            joints = joints - step / max(1.0, 3 * norm(step))
        return None

    def _state(self, joints: Array, rates: Array) -> tuple[Array, Array]:
        return np.concatenate((self._base, joints)), np.concatenate((self._still, rates))

    def _towards(self, goal: Array, joints: Array, rates: Array) -> Array:
        return self._rate * (self._rate * (goal - joints) - 2 * rates)

    def _rigid(self, joints: Array, rates: Array, a: Array) -> Array:
        a = np.concatenate((self._still, a))
        return pin.rnea(self._model, self._data, *self._state(joints, rates), a)[6:]

    def _bounded(self, efforts: Array) -> Array:
        return np.minimum(np.maximum(efforts, -self._joints.effort), self._joints.effort)
