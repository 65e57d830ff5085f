"""Jacobians, momentum and the reduced dynamics of a floating robot.

Six-vectors have their linear part first. Columns follow `State.v`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, Indices, as_slice, solve_positive
from orbitarm.model.robot import BaseMode, Robot
from orbitarm.model.state import State

ANCHOR = 1e30  # What is fixed has this much rotor inertia on its freedoms, so no force moves it.
_DRIVEN_BASE_AXES: dict[BaseMode, range] = {
    "free_floating": range(0),
    "attitude": range(3, 6),
    "free_flying": range(6),
    "fixed": range(0),
}


class Momentum(NamedTuple):
    """Linear momentum, and angular momentum about `centre_of_mass`, all in world axes."""

    linear: Array
    angular: Array
    centre_of_mass: Array


class ReducedDynamics(NamedTuple):
    """The terms of `effort = inertia @ joint_accelerations + bias`."""

    inertia: Array
    bias: Array


class Actuation:
    """Which freedoms are `driven` under a base mode, and which are `free` and only react.

    A fixed base's freedoms are neither. `limits` bounds the force on every freedom.
    """

    def __init__(self, robot: Robot, mode: BaseMode) -> None:
        self.limits: Array = np.concatenate((np.zeros(6), robot.joints.effort))
        base = list(_DRIVEN_BASE_AXES[mode])
        self.limits[base] = robot.base_limits[base]
        self.driven: Indices = np.flatnonzero(self.limits)
        free = np.flatnonzero(self.limits == 0)
        self.free: Indices = free[6:] if mode == "fixed" else free
        self.reacting = as_slice(self.free)
        self._selection = np.eye(len(self.limits))[:, self.driven]

    def reduce(self, inertia: Array, bias: Array) -> tuple[Array, Array]:
        """Eliminate the free freedoms from `inertia @ a + bias = force`, whose force on them is 0.

        Returns `basis` and `drift` such that `a = basis @ a_driven + drift`. With zero momentum
        the velocities obey `v = basis @ v_driven` too.
        """
        basis, drift = self._selection.copy(), np.zeros(len(bias))
        if len(self.free):
            rows = inertia.take(self.free, 0)
            pull = np.concatenate((rows.take(self.driven, 1), bias.take(self.free)[:, None]), 1)
            reaction = -solve_positive(rows.take(self.free, 1), pull)
            basis[self.free], drift[self.free] = reaction[:, :-1], reaction[:, -1]
        return basis, drift


def frame_jacobian(robot: Robot, state: State, frame: str) -> Array:
    """The 6 by (6 + n) map from `state.v` to the velocity of a frame's origin and its spin.

    Both are in world axes. `frame` is a link or an end effector.
    """
    data = robot.model.createData()
    index = robot.frame(frame)
    return pin.computeFrameJacobian(robot.model, data, state.q, index, pin.LOCAL_WORLD_ALIGNED)


def momentum(robot: Robot, state: State) -> Momentum:
    """The whole robot's momentum."""
    data = robot.model.createData()
    total = pin.computeCentroidalMomentum(robot.model, data, state.q, state.v)
    return Momentum(total.linear.copy(), total.angular.copy(), data.com[0].copy())


def generalized_jacobian(robot: Robot, state: State, frame: str) -> Array:
    """The 6 by n map from joint rates to a frame's velocity on a base that floats freely.

    It holds at zero momentum, in the axes of `frame_jacobian`: J_m - J_b H_b⁻¹ H_bm
    (Wang 2015, equation 5.6).
    """
    inertia, _ = _inertia_and_bias(robot, state)
    return frame_jacobian(robot, state, frame) @ _floating_basis(inertia)


def reduced_dynamics(robot: Robot, state: State) -> ReducedDynamics:
    """The joints' equation of motion on a base that floats freely, at any momentum.

    H = H_m - H_bm' H_b⁻¹ H_bm and c = c_m - H_bm' H_b⁻¹ c_b (Wang 2015, equation 5.7). Joint
    damping and friction are not included.
    """
    inertia, bias = _inertia_and_bias(robot, state)
    basis = _floating_basis(inertia)
    return ReducedDynamics(basis.T @ inertia @ basis, basis.T @ bias)


def _inertia_and_bias(robot: Robot, state: State) -> tuple[Array, Array]:
    data = robot.model.createData()
    inertia = pin.crba(robot.model, data, state.q)
    return inertia, pin.nonLinearEffects(robot.model, data, state.q, state.v)


def _floating_basis(inertia: Array) -> Array:
    reaction = -np.linalg.solve(inertia[:6, :6], inertia[:6, 6:])
    return np.vstack((reaction, np.eye(len(inertia) - 6)))
