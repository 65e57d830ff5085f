"""The state of one floating robot, and the motion of one frame."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.triples import crossed, rotation_of, turned


class State(NamedTuple):
    """A robot's coordinates in Pinocchio's layout, with one coordinate for each joint.

    `q` is the root link's position in the world, its quaternion (x, y, z, w), then the joints.
    `v` is the root link's linear and angular velocity, both in its own axes, then the joint rates.
    """

    q: Array
    v: Array

    @classmethod
    def of(
        cls,
        world_from_root: pin.SE3,
        linear_velocity: Any = (0.0, 0.0, 0.0),
        angular_velocity: Any = (0.0, 0.0, 0.0),
        joints: Any = (),
        joint_velocities: Any = None,
    ) -> State:
        """A state from a scenario's terms: linear velocity in world axes, angular in body axes."""
        rates = np.zeros(len(joints)) if joint_velocities is None else joint_velocities
        in_body_axes = world_from_root.rotation.T @ np.asarray(linear_velocity, float)
        q = np.concatenate((pin.SE3ToXYZQUAT(world_from_root), joints))
        return cls(q, np.concatenate((in_body_axes, angular_velocity, rates)))

    @property
    def world_from_root(self) -> pin.SE3:
        """The root link's pose."""
        return pin.XYZQUATToSE3(self.q[:7])

    @property
    def linear_velocity(self) -> Array:
        """The velocity of the root link's origin, in world axes."""
        return self.world_from_root.rotation.dot(self.v[:3])

    @property
    def angular_velocity(self) -> Array:
        """The root link's angular velocity, in its own axes."""
        return self.v[3:6]

    @property
    def joints(self) -> Array:
        """The joint positions, in rad or m."""
        return self.q[7:]

    @property
    def joint_velocities(self) -> Array:
        """The joint rates."""
        return self.v[6:]


class FrameState(NamedTuple):
    """How a frame moves relative to a parent frame, which is usually the world.

    Linear terms are plain time derivatives of the origin, in the parent's axes. Angular terms are
    in the frame's own axes. `rotation` takes the frame's axes to the parent's.
    """

    position: Array
    rotation: Array
    linear_velocity: Array
    angular_velocity: Array
    linear_acceleration: Array
    angular_acceleration: Array

    @classmethod
    def at(cls, pose: pin.SE3, linear_velocity: Array | None = None) -> FrameState:
        """A frame that does not turn or accelerate."""
        zero = np.zeros(3)
        velocity = zero if linear_velocity is None else linear_velocity
        return cls(pose.translation.copy(), pose.rotation.copy(), velocity, zero, zero, zero)

    @classmethod
    def read(cls, model: pin.Model, data: pin.Data, frame: int) -> FrameState:
        """A frame's motion in the world, after `pin.forwardKinematics`."""
        pose = pin.updateFramePlacement(model, data, frame).homogeneous
        rotation = pose[:3, :3].copy()
        twist = pin.getFrameVelocity(model, data, frame).vector.copy()
        change = pin.getFrameClassicalAcceleration(model, data, frame).vector.copy()
        return cls(
            pose[:3, 3].copy(),
            rotation,
            rotation.dot(twist[:3]),
            twist[3:],
            rotation.dot(change[:3]),
            change[3:],
        )

    @classmethod
    def of_root(cls, state: State) -> FrameState:
        """A robot's root link in the world, while `state.v` is not changing."""
        q, v = state
        x, y, z = rotation = rotation_of(*q.tolist()[3:7])
        twist = v.tolist()
        velocity, veering = twist[:3], crossed(twist[3:6], twist[:3])
        numbers = *x, *y, *z, *turned(rotation, velocity), *turned(rotation, veering), 0.0, 0.0, 0.0
        rows = np.fromiter(numbers, float, 18).reshape(6, 3)
        return cls(q[:3], rows[:3], rows[3], v[3:6], rows[4], rows[5])

    @property
    def pose(self) -> pin.SE3:
        """The transform from the frame to its parent."""
        return pin.SE3(self.rotation, self.position)

    def carry(self, child: FrameState) -> FrameState:
        """The motion in this frame's parent of a `child` that is given in this frame."""
        spin = pin.skew(self.angular_velocity)
        velocity = spin.dot(child.position) + child.linear_velocity
        acceleration = (
            cross(self.angular_acceleration, child.position)
            + spin.dot(velocity + child.linear_velocity)
            + child.linear_acceleration
        )
        carried_spin = self.angular_velocity.dot(child.rotation)
        return FrameState(
            self.position + self.rotation.dot(child.position),
            self.rotation.dot(child.rotation),
            self.linear_velocity + self.rotation.dot(velocity),
            carried_spin + child.angular_velocity,
            self.linear_acceleration + self.rotation.dot(acceleration),
            self.angular_acceleration.dot(child.rotation)
            + cross(carried_spin, child.angular_velocity)
            + child.angular_acceleration,
        )

    def relative_to(self, other: FrameState) -> FrameState:
        """This frame's motion as seen from `other`, which shares its parent. Undoes `carry`."""
        spin = pin.skew(other.angular_velocity)
        position = (self.position - other.position).dot(other.rotation)
        rotation = other.rotation.T.dot(self.rotation)
        seen = (self.linear_velocity - other.linear_velocity).dot(other.rotation)
        velocity = seen - spin.dot(position)
        carried_spin = other.angular_velocity.dot(rotation)
        angular_velocity = self.angular_velocity - carried_spin
        return FrameState(
            position,
            rotation,
            velocity,
            angular_velocity,
            (self.linear_acceleration - other.linear_acceleration).dot(other.rotation)
            - cross(other.angular_acceleration, position)
            - spin.dot(seen + velocity),
            self.angular_acceleration
            - other.angular_acceleration.dot(rotation)
            - cross(carried_spin, angular_velocity),
        )

    def errors_from(self, desired: FrameState) -> tuple[Array, Array]:
        """Desired minus actual pose and velocity, as six-vectors in this record's axes.

        The attitude error is a rotation vector.
        """
        turn = self.rotation.T.dot(desired.rotation)
        pose = desired.position - self.position, pin.log3(turn)
        velocity = (
            desired.linear_velocity - self.linear_velocity,
            turn.dot(desired.angular_velocity) - self.angular_velocity,
        )
        return np.concatenate(pose), np.concatenate(velocity)

    def mismatch(self, other: FrameState) -> Mismatch:
        """How far this frame is from coinciding with `other` and moving with it."""
        offset, spin = self.position - other.position, other.rotation.dot(other.angular_velocity)
        return Mismatch(
            norm(offset),
            norm(pin.log3(other.rotation.T.dot(self.rotation))),
            norm(self.linear_velocity - other.linear_velocity - cross(spin, offset)),
            norm(self.rotation.dot(self.angular_velocity) - spin),
        )


class Mismatch(NamedTuple):
    """The distance between two frames (m, rad) and their relative speeds (m/s, rad/s)."""

    position: float
    angle: float
    speed: float
    angular_speed: float

    def share_of(self, envelope: Mismatch) -> float:
        """The largest ratio to a bound of `envelope`. At 1 or less, all four bounds hold."""
        return max(value / bound for value, bound in zip(self, envelope, strict=True))
