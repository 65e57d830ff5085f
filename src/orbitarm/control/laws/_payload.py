"""A held object as the impedance laws see it: its equation of motion, and its grasp matrix.

Equations are numbered as in Moosavian (1996). Unless a docstring says otherwise, a six-vector is
taken at the object's centre of mass and in the axes of its root link.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.linalg import null_space

from orbitarm.linalg import Array, cross, norm, solve_positive
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState, State

_STUCK = 1e-5  # rad/s or m/s, below which a joint with friction counts as locked.
_RANK = 1e-6  # Of the grasp matrix's largest singular value.

InternalForce = float | Mapping[str, list[float]]
"""A squeeze towards the middle of the grips, or a wrench for each end effector."""


class Grip(NamedTuple):
    """Where a gripper sits on the object. One that `pivots` passes on no torque."""

    world_from_seat: pin.SE3
    pivots: bool


class ObjectDynamics:
    """The terms of M a + F_ω = F (6.13), for a body whose joints nothing drives.

    A rotor is such a joint, so its gyroscopic moment is part of F_ω (6.61). `centre` is where the
    centre of mass was at first, in the root link's frame.
    """

    def __init__(self, robot: Robot, state: State) -> None:
        self.robot = robot
        self.centre: Array = robot.locked_inertia(state).lever.copy()
        self._data = robot.model.createData()
        self._to_root = pin.SE3(np.eye(3), self.centre).action

    def motion(self, state: State) -> FrameState:
        """How the centre of mass and the root link's axes move. The accelerations are zero."""
        pose, spin, zero = state.world_from_root, state.angular_velocity, np.zeros(3)
        velocity = pose.rotation.dot(state.v[:3] + cross(spin, self.centre))
        return FrameState(pose.act(self.centre), pose.rotation.copy(), velocity, spin, zero, zero)

    def terms(self, state: State) -> tuple[Array, Array]:
        """M and F_ω."""
        model, joints = self.robot.model, self.robot.joints
        v = state.v.copy()
        v[:3] = cross(self.centre, v[3:6])  # Seen from a frame that coasts with the centre.
        whole = pin.crba(model, self._data, state.q)
        pull = pin.nonLinearEffects(model, self._data, state.q, v)
        inertia, bias = whole[:6, :6], pull[:6]
        if model.nv > 6:
            rates = v[6:]
            pull[6:] += joints.damping * rates + joints.friction * np.sign(rates)
            loose = 6 + np.flatnonzero((joints.friction == 0) | (np.abs(rates) > _STUCK))
            if len(loose):
                share = solve_positive(whole[np.ix_(loose, loose)], whole[loose, :6]).T
                inertia, bias = inertia - share.dot(whole[loose, :6]), bias - share.dot(pull[loose])
        return self._to_root.T.dot(inertia).dot(self._to_root), bias.dot(self._to_root)

    def momentum(self, state: State) -> tuple[Array, Array]:
        """The whole body's momentum in world axes, and the centre of mass that it is about."""
        total = pin.computeCentroidalMomentum(self.robot.model, self._data, state.q, state.v)
        return total.vector.copy(), self._data.com[0].copy()


class GraspMatrix:
    """G, which sums the grippers' wrenches on the object, and its weighted inverse G# (6.16).

    Each gripper has six columns, for a wrench at its seat and in the seat's axes. The weights make
    a torque as costly as the force that gives it over the distance `lever`. The columns of `slack`
    are the object's motions that the grippers cannot resist, such as a turn about two pivots.
    """

    def __init__(self, seats: list[pin.SE3], pivots: list[bool], lever: float) -> None:
        passed = np.concatenate([np.repeat([1.0, not pivot], 3) for pivot in pivots])
        self.matrix: Array = np.hstack([seat.dualAction for seat in seats]) * passed
        scale = np.repeat([1.0, lever], 3)
        weights = np.tile(scale, len(seats))
        weighted = self.matrix * weights / scale[:, None]
        self.inverse: Array = weights[:, None] * np.linalg.pinv(weighted, _RANK) / scale
        self.internal: Array = np.diag(passed) - self.inverse.dot(self.matrix)
        self.slack: Array = null_space(weighted.T, _RANK) / scale[:, None]


class Payload:
    """An object with the `grips` that it was first seen in, by end effector.

    `seats` has each grip's frame relative to the object. `internal` is (1 - G# G) F_int: the part
    of `internal_force` that does not move the object.
    """

    def __init__(
        self, robot: Robot, state: State, grips: Mapping[str, Grip], internal_force: InternalForce
    ) -> None:
        self.dynamics = ObjectDynamics(robot, state)
        pose = self.dynamics.motion(state).pose
        seats = [pose.actInv(grip.world_from_seat) for grip in grips.values()]
        self.seats = dict(zip(grips, map(FrameState.at, seats), strict=True))
        self.pivots = {name: grip.pivots for name, grip in grips.items()}
        lever = max(gyration_radius(robot, state), *(norm(seat.translation) for seat in seats))
        self.grasp = GraspMatrix(seats, list(self.pivots.values()), lever)
        self.internal: Array = self.grasp.internal.dot(self._wrenches(internal_force))

    def terms(self, state: State, contact: Array) -> tuple[Array, Array]:
        """M and F_ω - F_c, without the parts that the grippers cannot feel."""
        inertia, bias = self.dynamics.terms(state)
        bias = bias - contact
        slack = self.grasp.slack
        if slack.size:
            pushed = inertia.dot(slack)
            felt = np.eye(6) - pushed.dot(solve_positive(slack.T.dot(pushed), slack.T))
            return felt.dot(inertia), felt.dot(bias)
        return inertia, bias

    def _wrenches(self, wanted: InternalForce) -> Array:
        if isinstance(wanted, Mapping):
            return np.ravel([wanted.get(name, [0.0] * 6) for name in self.seats])
        middle = np.mean([seat.position for seat in self.seats.values()], 0)
        wrenches = np.zeros((len(self.seats), 6))
        for wrench, seat in zip(wrenches, self.seats.values(), strict=True):
            inward = (middle - seat.position).dot(seat.rotation)
            wrench[:3] = wanted * inward / max(norm(inward), 1e-9)
        return wrenches.ravel()


def gyration_radius(robot: Robot, state: State) -> float:
    """The largest radius of gyration about the centre of mass, in m."""
    whole = robot.locked_inertia(state)
    return float(np.linalg.eigvalsh(whole.inertia)[-1] / whole.mass) ** 0.5
