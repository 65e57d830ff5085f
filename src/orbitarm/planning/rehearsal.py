"""Plays a reference through ahead of time, as a perfect controller would follow it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, damped_inverse, norm
from orbitarm.model.dynamics import Actuation, momentum
from orbitarm.model.robot import BaseMode, Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.forecast import Forecast
from orbitarm.planning.inverse_kinematics import dexterity
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, WORLD, JointTrajectory, PoseTrajectory

_TURN_PER_STEP = 0.04  # rad, or reaches: little enough that no link jumps over a panel.
_FEWEST_STEPS = 12
_MOST_STEPS = 1500
_SHORT_LEG = 1.0  # s


@dataclass(frozen=True)
class Path:
    """A rehearsed motion of `robot`: its q and v at `times`, a row for each.

    `miss` is the worst error of an end effector in reaches or rad, and `dexterity` the least
    singular value of their generalized Jacobian.
    """

    robot: Robot
    mode: BaseMode
    times: Array
    q: Array
    v: Array
    miss: float
    dexterity: float

    @property
    def final(self) -> State:
        """The state at the end."""
        return State(self.q[-1], self.v[-1])

    def posture(self) -> JointTrajectory:
        """The joints' motion."""
        rates = self.v[:, 6:]
        return JointTrajectory(self.times, self.q[:, 7:], rates, self._derivative(rates))

    def base(self, axes: tuple[str, ...]) -> PoseTrajectory:
        """The root link's motion."""
        rotations, velocities = self._in_world
        spins = self.v[:, 3:6]
        changes = self._derivative(velocities), self._derivative(spins)
        rows = zip(self.q[:, :3], rotations, velocities, spins, *changes, strict=True)
        return PoseTrajectory(BASE, self.times, [FrameState(*row) for row in rows], axes=axes)

    @cached_property
    def speed_share(self) -> float:
        """The greatest share of a joint's speed limit that the motion takes."""
        return float(np.max(np.abs(self.v[:, 6:]) / self.robot.joints.velocity, initial=0.0))

    @cached_property
    def effort_share(self) -> float:
        """The greatest share of an actuator's limit that the motion takes, the base's included."""
        model, data = self.robot.model, self.robot.model.createData()
        rotations, velocities = self._in_world
        v = self.v.copy()
        v[:, :3] = np.einsum("kji,kj->ki", rotations, velocities - velocities[0])  # Less the drift.
        rows = zip(self.q, v, self._derivative(v), strict=True)
        forces = np.array([pin.rnea(model, data, *row) for row in rows])
        joints, rates = self.robot.joints, v[:, 6:]
        forces[:, 6:] += joints.damping * rates + joints.friction * np.sign(rates)
        actuation = Actuation(self.robot, self.mode)
        shares = np.abs(forces[:, actuation.driven]) / actuation.limits[actuation.driven]
        return float(shares.max(initial=0.0))

    @cached_property
    def _in_world(self) -> tuple[Array, Array]:
        """The root link's rotations, and its linear velocities in world axes."""
        rotations = np.array([pin.XYZQUATToSE3(q[:7]).rotation.copy() for q in self.q])
        return rotations, np.einsum("kij,kj->ki", rotations, self.v[:, :3])

    def _derivative(self, rows: Array) -> Array:
        return np.gradient(rows, self.times, axis=0, edge_order=2)


class Rehearsal:
    """Integrates the velocities that follow `reference` from `state`.

    Freedoms without an actuator move so as to keep the momentum. `fade(time)` scales the angular
    momentum, for a base that is about to take it out.
    """

    def __init__(
        self,
        robot: Robot,
        forecasts: Mapping[str, Forecast],
        reference: Reference,
        state: State,
        fade: Callable[[float], float] | None = None,
    ) -> None:
        self._robot, self._forecasts, self._reference = robot, forecasts, reference
        self._start, self._fade = state, fade
        self._data = robot.model.createData()
        self._actuation = Actuation(robot, reference.base_mode)
        self._momentum = momentum(robot, state)
        self._base = next((pose for pose in reference.poses if pose.frame == BASE), None)
        self._tips = [pose for pose in reference.poses if pose.frame != BASE]
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)
        self._gain = 1.0
        self._miss, self._jacobian = 0.0, np.eye(1)

    def play(self, start: float, end: float, longest_step: float = np.inf) -> Path:
        """The motion from the time `start`, which is that of the state, to `end`."""
        span = end - start
        if span < 1e-6:
            raise ValueError("a rehearsal needs some time")
        longest = min(longest_step, span / (_FEWEST_STEPS if span > _SHORT_LEG else 4))
        self._gain = min(
            1.0, 0.5 / max(longest, span / _MOST_STEPS)
        )  # Pulls the path back, stably at any step.
        spin = max((forecast.spin for forecast in self._forecasts.values()), default=0.0)
        time, q = start, self._start.q
        rows, miss, least = [], 0.0, np.inf
        while True:
            v = self._velocity(time, q)
            rows.append((time, q, v))
            if self._tips:
                miss, least = max(miss, self._miss), min(least, dexterity(self._jacobian))
            if time >= end:
                times, qs, vs = map(np.array, zip(*rows, strict=True))
                return Path(self._robot, self._reference.base_mode, times, qs, vs, miss, least)
            rate = max(spin, np.abs(v[3:]).max(), self._closing_speed(q, v) / self._robot.reach)
            step = max(min(longest, _TURN_PER_STEP / (rate + 1e-12)), span / _MOST_STEPS)
            left = np.ceil((end - time) / step - 1e-6)
            step = (end - time) / left
            q = self._advance(time, q, v, step)
            time = time + step if left > 1 else end

    def _closing_speed(self, q: Array, v: Array) -> float:
        velocity = State(q, v).linear_velocity
        return max((norm(velocity - f.drift) for f in self._forecasts.values()), default=0.0)

    def _advance(self, time: float, q: Array, v: Array, step: float) -> Array:
        """One step of Kutta's third-order method, with the base's position in world axes."""

        def slope(at: Array, velocity: Array) -> Array:
            return np.concatenate((State(at, velocity).linear_velocity, velocity[3:]))

        def moved(change: Array) -> Array:
            result = pin.integrate(self._robot.model, q, change)
            result[:3] = q[:3] + change[:3]
            return result

        first = slope(q, v)
        middle = slope(at := moved(step / 2 * first), self._velocity(time + step / 2, at))
        last = slope(at := moved(step * (2 * middle - first)), self._velocity(time + step, at))
        return moved(step / 6 * (first + 4 * middle + last))

    def _velocity(self, time: float, q: Array) -> Array:
        v = np.zeros(self._robot.model.nv)
        if self._reference.posture is not None:
            joints, rates, _ = self._reference.posture.at(time)
            v[6:] = rates + self._gain * (joints - q[7:])
        if self._base is not None:
            v[:6], _ = self._twist(pin.XYZQUATToSE3(q[:7]), self._base.at(time))
        if not self._tips and not len(self._actuation.free):
            return v
        basis, coasting = self._actuation.reduce(*self._momentum_rows(time, q))
        v = basis.dot(v.take(self._actuation.driven)) + coasting
        if self._tips:
            arms = basis[:, self._actuation.driven >= 6]
            jacobian, wanted = self._tip_rows(time, q)
            self._jacobian = jacobian.dot(arms)
            v += arms.dot(damped_inverse(self._jacobian, 0.02).dot(wanted - jacobian.dot(v)))
        return v

    def _momentum_rows(self, time: float, q: Array) -> tuple[Array, Array]:
        """M and b such that M v + b = 0 on the free freedoms."""
        model, data = self._robot.model, self._data
        linear, angular, _ = self._momentum
        if self._fade:
            angular = self._fade(time) * angular
        world_from_centre = pin.SE3(np.eye(3), pin.centerOfMass(model, data, q))
        root_from_centre = pin.XYZQUATToSE3(q[:7]).actInv(world_from_centre)
        bias = np.zeros(model.nv)
        bias[:6] = -root_from_centre.act(pin.Force(linear, angular)).vector
        return pin.crba(model, data, q), bias

    def _tip_rows(self, time: float, q: Array) -> tuple[Array, Array]:
        model, data = self._robot.model, self._data
        pin.computeJointJacobians(model, data, q)
        jacobians, twists, self._miss = [], [], 0.0
        for trajectory in self._tips:
            desired = trajectory.at(time)
            if trajectory.parent != WORLD:
                target, frame = trajectory.parent.split("/", 1)
                desired = self._forecasts[target].frame(frame, time).carry(desired)
            index = self._robot.frame(trajectory.frame)
            twist, error = self._twist(pin.updateFramePlacement(model, data, index), desired)
            jacobian = pin.getFrameJacobian(model, data, index, pin.LOCAL)
            jacobians.append(self._weights[:, None] * jacobian)
            twists.append(self._weights * twist)
            self._miss = max(self._miss, norm(self._weights * error))
        return np.concatenate(jacobians), np.concatenate(twists)

    def _twist(self, pose: pin.SE3, desired: FrameState) -> tuple[Array, Array]:
        """The twist that follows `desired`, and the present error, both in the frame's axes."""
        miss = pose.actInv(desired.pose)
        error = np.concatenate((miss.translation, pin.log3(miss.rotation)))
        ahead = (
            desired.linear_velocity.dot(pose.rotation),
            miss.rotation.dot(desired.angular_velocity),
        )
        return np.concatenate(ahead) + self._gain * error, error
