"""A rehearsed motion, and what it asks of the servicer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.dynamics import Actuation
from orbitarm.model.robot import BaseMode, Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.trajectory import BASE, JointTrajectory, PoseTrajectory


@dataclass(frozen=True)
class Path:
    """A motion of `robot`: its q and v at `times`, a row for each.

    `miss` is the worst error of an end effector in reaches or rad, and `dexterity` the least
    singular value of their generalized Jacobian. `acceleration(time, q, v)` is like the rate of v,
    but with the base's linear part in world axes.
    """

    robot: Robot
    mode: BaseMode
    times: Array
    q: Array
    v: Array
    miss: float
    dexterity: float
    acceleration: Callable[[float, Array, Array], Array]

    @property
    def final(self) -> State:
        """The state at the end."""
        return State(self.q[-1], self.v[-1])

    def posture(self) -> JointTrajectory:
        """The joints' motion."""
        return JointTrajectory(self.times, self.q[:, 7:], self.v[:, 6:], self._a[:, 6:])

    def base(self, axes: tuple[str, ...]) -> PoseTrajectory:
        """The root link's motion."""
        knots = []
        for q, v, a in zip(self.q, self.v, self._a, strict=True):
            turn = pin.XYZQUATToSE3(q[:7]).rotation.copy()
            knots.append(FrameState(q[:3], turn, turn @ v[:3], v[3:6], a[:3], a[3:6]))
        return PoseTrajectory(BASE, self.times, knots, axes=axes)

    @cached_property
    def speed_share(self) -> float:
        """The greatest share of a joint's speed limit that the motion takes."""
        return float(np.max(np.abs(self.v[:, 6:]) / self.robot.joints.velocity, initial=0.0))

    @cached_property
    def effort_share(self) -> float:
        """The greatest share of an actuator's limit that the motion takes, the base's included."""
        model, data = self.robot.model, self.robot.model.createData()
        forces = np.array([pin.rnea(model, data, *row) for row in self._from_the_base])
        joints, rates = self.robot.joints, self.v[:, 6:]
        forces[:, 6:] += joints.damping * rates + joints.friction * np.sign(rates)
        actuation = Actuation(self.robot, self.mode)
        shares = np.abs(forces[:, actuation.driven]) / actuation.limits[actuation.driven]
        return float(shares.max(initial=0.0))

    def wrist_loads(self, frame: str, load: pin.Inertia) -> tuple[float, float]:
        """The peak force and torque that move a `load`, fixed to `frame` and given in it."""
        model, data = self.robot.model, self.robot.model.createData()
        index, force, torque = self.robot.frame(frame), 0.0, 0.0
        for row in self._from_the_base:
            pin.forwardKinematics(model, data, *row)
            twist = pin.getFrameVelocity(model, data, index)
            wrench = load * pin.getFrameAcceleration(model, data, index) + load.vxiv(twist)
            force, torque = max(force, norm(wrench.linear)), max(torque, norm(wrench.angular))
        return force, torque

    @cached_property
    def _a(self) -> Array:
        rows = zip(self.times, self.q, self.v, strict=True)
        return np.array([self.acceleration(*row) for row in rows])

    @cached_property
    def _from_the_base(self) -> list[tuple[Array, Array, Array]]:
        """Each row's q, v and rate of v, for an inertial observer who has the base's velocity."""
        rows = []
        for q, v, a in zip(self.q, self.v.copy(), self._a.copy(), strict=True):
            v[:3], a[:3] = 0.0, a[:3] @ pin.XYZQUATToSE3(q[:7]).rotation
            rows.append((q, v, a))
        return rows
