"""Plays a reference through ahead of time, as a perfect controller would follow it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, damped_inverse, norm
from orbitarm.model.dynamics import Actuation, momentum
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.forecast import Forecast
from orbitarm.planning.inverse_kinematics import dexterity
from orbitarm.planning.path import Path
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, WORLD, PoseTrajectory

_TURN_PER_STEP = 0.04  # rad, or reaches: little enough that no link jumps over a panel.
_FEWEST_STEPS = 12
_MOST_STEPS = 1500
_PULL_PER_STEP = 0.15  # The share of its error that the path gives up in a step.
_SHORT_LEG = 1.0  # s
_INSTANT = 1e-4  # s, over which accelerations are differenced.


class Rehearsal:
    """Integrates the velocities that follow `reference` from `state`.

    Freedoms without an actuator move so as to keep the momentum. `fade(time)` scales the angular
    momentum, for a base that is about to take it out. `loops` are pairs of end effectors that hold
    one body, and so keep their relative pose.
    """

    def __init__(
        self,
        robot: Robot,
        forecasts: Mapping[str, Forecast],
        reference: Reference,
        state: State,
        fade: Callable[[float], float] | None = None,
        loops: Sequence[tuple[str, str]] = (),
    ) -> None:
        self._robot, self._forecasts, self._reference = robot, forecasts, reference
        self._start, self._fade = state, fade
        self._data = robot.model.createData()
        self._actuation = Actuation(robot, reference.base_mode)
        self._momentum = momentum(robot, state)
        self._base = next((pose for pose in reference.poses if pose.frame == BASE), None)
        self._tips = [pose for pose in reference.poses if pose.frame != BASE]
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)
        pin.framesForwardKinematics(robot.model, self._data, state.q)
        self._loops = [
            (lead, follower, self._data.oMf[lead].actInv(self._data.oMf[follower]))
            for lead, follower in (map(robot.frame, loop) for loop in loops)
        ]
        self._steered = bool(self._tips or self._loops)
        # Where the reference dictates every freedom, there is nothing to integrate.
        self._dictated = not (self._steered or len(self._actuation.free)) and all(
            part is not None for part in (self._base, reference.posture)
        )
        self._gain = 1.0
        self._miss, self._jacobian = 0.0, np.eye(1)

    def play(self, start: float, end: float, longest_step: float = np.inf) -> Path:
        """The motion from the time `start`, which is that of the state, to `end`."""
        span = end - start
        if span < 1e-6:
            raise ValueError("a rehearsal needs some time")
        longest = min(longest_step, span / (_FEWEST_STEPS if span > _SHORT_LEG else 4))
        self._gain = min(1.0, _PULL_PER_STEP / max(longest, span / _MOST_STEPS))
        spin = max((forecast.spin for forecast in self._forecasts.values()), default=0.0)
        time, q = start, self._start.q
        rows, miss, least = [], 0.0, np.inf
        changes: dict[float, Array] = {}
        while True:
            if self._dictated:
                q, v, changes[time] = self._as_dictated(time)
            else:
                v = self._velocity(time, q)
            rows.append((time, q, v))
            if self._steered:
                miss, least = max(miss, self._miss), min(least, dexterity(self._jacobian))
            if time >= end:
                times, qs, vs = map(np.array, zip(*rows, strict=True))
                mode = self._reference.base_mode
                change = (lambda t, _q, _v: changes[t]) if self._dictated else self._acceleration
                return Path(self._robot, mode, times, qs, vs, miss, least, change)
            rate = max(spin, np.abs(v[3:]).max(), self._closing_speed(q, v) / self._robot.reach)
            step = max(min(longest, _TURN_PER_STEP / (rate + 1e-12)), span / _MOST_STEPS)
            left = np.ceil((end - time) / step - 1e-6)
            step = round((end - time) / left, 9)  # A trajectory's times are whole nanoseconds.
            if not self._dictated:
                q = self._advance(time, q, v, step)
            time = time + step if left > 1 else end

    def _as_dictated(self, time: float) -> tuple[Array, Array, Array]:
        """The reference's own q, v and acceleration, the last as a `Path` has it."""
        assert self._base is not None and self._reference.posture is not None
        base, joints = self._desired(self._base, time), self._reference.posture.at(time)
        linear = base.linear_velocity.dot(base.rotation)
        return (
            np.concatenate((pin.SE3ToXYZQUAT(base.pose), joints[0])),
            np.concatenate((linear, base.angular_velocity, joints[1])),
            np.concatenate((base.linear_acceleration, base.angular_acceleration, joints[2])),
        )

    def _closing_speed(self, q: Array, v: Array) -> float:
        velocity = State(q, v).linear_velocity
        return max((norm(velocity - f.drift) for f in self._forecasts.values()), default=0.0)

    def _advance(self, time: float, q: Array, v: Array, step: float) -> Array:
        """One step of Kutta's third-order method."""
        first = _in_world(q, v)
        middle = self._slope(time + step / 2, self._moved(q, step / 2 * first))
        last = self._slope(time + step, self._moved(q, step * (2 * middle - first)))
        return self._moved(q, step / 6 * (first + 4 * middle + last))

    def _acceleration(self, time: float, q: Array, v: Array) -> Array:
        now = _in_world(q, v)
        return (self._slope(time + _INSTANT, self._moved(q, _INSTANT * now)) - now) / _INSTANT

    def _slope(self, time: float, q: Array) -> Array:
        return _in_world(q, self._velocity(time, q))

    def _moved(self, q: Array, change: Array) -> Array:
        moved = pin.integrate(self._robot.model, q, change)
        moved[:3] = q[:3] + change[:3]
        return moved

    def _velocity(self, time: float, q: Array) -> Array:
        v = np.zeros(self._robot.model.nv)
        if self._reference.posture is not None:
            v[6:] = self._reference.posture.at(time)[1]
        if self._base is not None:
            v[:6], _ = self._twist(pin.XYZQUATToSE3(q[:7]), self._desired(self._base, time))
        if not self._steered and not len(self._actuation.free):
            return v
        basis, coasting = self._actuation.reduce(*self._momentum_rows(time, q))
        v = basis.dot(v.take(self._actuation.driven)) + coasting
        if self._steered:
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
            desired = self._desired(trajectory, time)
            index = self._robot.frame(trajectory.frame)
            twist, error = self._twist(pin.updateFramePlacement(model, data, index), desired)
            jacobian = pin.getFrameJacobian(model, data, index, pin.LOCAL)
            jacobians.append(self._weights[:, None] * jacobian)
            twists.append(self._weights * twist)
            self._miss = max(self._miss, norm(self._weights * error))
        for lead, follower, lead_from_follower in self._loops:
            goal = pin.updateFramePlacement(model, data, lead) * lead_from_follower
            pose = pin.updateFramePlacement(model, data, follower)
            twist, _ = self._twist(pose, FrameState.at(goal))
            jacobian = pin.getFrameJacobian(model, data, follower, pin.LOCAL)
            led = pin.getFrameJacobian(model, data, lead, pin.LOCAL)
            jacobians.append(
                self._weights[:, None] * (jacobian - lead_from_follower.actionInverse @ led)
            )
            twists.append(self._weights * twist)
        return np.concatenate(jacobians), np.concatenate(twists)

    def _desired(self, trajectory: PoseTrajectory, time: float) -> FrameState:
        """Where a trajectory is in the world."""
        if trajectory.parent == WORLD:
            return trajectory.at(time)
        target, frame = trajectory.parent.split("/", 1)
        return self._forecasts[target].frame(frame, time).carry(trajectory.at(time))

    def _twist(self, pose: pin.SE3, desired: FrameState) -> tuple[Array, Array]:
        """The twist that follows `desired`, and the present error, both in the frame's axes."""
        miss = pose.actInv(desired.pose)
        error = np.concatenate((miss.translation, pin.log3(miss.rotation)))
        ahead = (
            desired.linear_velocity.dot(pose.rotation),
            miss.rotation.dot(desired.angular_velocity),
        )
        return np.concatenate(ahead) + self._gain * error, error


def _in_world(q: Array, v: Array) -> Array:
    """`v` with the base's linear part in world axes, in which a steady drift integrates exactly."""
    return np.concatenate((State(q, v).linear_velocity, v[3:]))
