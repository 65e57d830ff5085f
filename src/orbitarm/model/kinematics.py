"""The kinematics of a floating tree, by barycentric vectors and by the direct path.

Both write a point's position as one reference point plus a sum of vectors, each fixed in one body.
They are those of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996), chapter 2, extended to branching arms and prismatic joints. They use the robot's
data but none of Pinocchio's algorithms, so each checks the other. A body is a link with all that
is fixed to it, and every vector is in world axes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.robot import Robot
from orbitarm.model.state import State


class Kinematics(NamedTuple):
    """How a frame moves. Six-vectors are its origin's linear motion, then its angular motion.

    `speeds` are the velocity of the reference point `origin`, the base's angular velocity, and the
    joint rates. The frame's acceleration is `jacobian` times their rate of change, plus `drift`.
    """

    position: Array
    rotation: Array
    origin: Array
    speeds: Array
    jacobian: Array
    drift: Array

    @property
    def velocity(self) -> Array:
        """The velocity of the frame's origin, then its angular velocity."""
        return self.jacobian @ self.speeds


class Arm(NamedTuple):
    """An arm reaches no farther than `length` from `shoulder`, a point in the root link's frame."""

    shoulder: Array
    length: float


def direct_path_kinematics(robot: Robot, state: State, frame: str) -> Kinematics:
    """A link's or an end effector's motion, counted from the base's centre of mass.

    Only the bodies between the base and the frame take part (equations 2.20 to 2.29).
    """
    tree = _Tree(robot, state)
    return tree.kinematics(frame, np.zeros(tree.size), tree.base_centre, tree.base_velocity)


def barycentric_kinematics(robot: Robot, state: State, frame: str) -> Kinematics:
    """A link's or an end effector's motion, counted from the whole robot's centre of mass.

    That point moves only under outside forces, but every body takes part (equations 2.5 to 2.17).
    """
    tree = _Tree(robot, state)
    shares = tree.outboard_shares()
    # The base's centre lies at ρ_0 from the system's, which places the latter.
    rho, jacobian, _ = tree.sum_to(0, np.zeros(3), shares)
    velocity = tree.base_velocity - jacobian @ tree.rates
    return tree.kinematics(frame, shares, tree.base_centre - rho, velocity)


def arm_to(robot: Robot, frame: str) -> Arm:
    """The arm that carries `frame`. Its shoulder is the last joint that never leaves its place."""
    model, joints = robot.model, robot.description.moving_joints
    tip = model.frames[robot.frame(frame)]
    path = list(model.supports[tip.parentJoint])[2:]
    steps = [*(model.jointPlacements[index] for index in path), tip.placement]
    place = steps[0]
    lines: list[Array] = []  # The axes of the joints so far, which all pass through `place`.
    for index, step in zip(path, steps[1:], strict=True):
        lines.append(place.rotation @ joints[index - 2].axis)
        swept = np.cross(lines, place.rotation @ step.translation)
        if joints[index - 2].kind != "revolute" or np.abs(swept).max() > 1e-9:
            lines.pop()
            break
        place = place * step
    sliders = (joints[index - 2] for index in path if joints[index - 2].kind == "prismatic")
    travel = sum(max(-joint.lower, joint.upper) for joint in sliders)
    links = sum(norm(step.translation) for step in steps[1 + len(lines) :])
    return Arm(place.translation.copy(), links + travel)


class _Tree:
    """The bodies' attitudes and spins, and the vectors l and r from their centres to the joints.

    Body 0 is the base, and joint k carries body k. `l[k]` runs from body k's centre to joint k,
    and `r[k]` from its parent's centre to the same point.
    """

    def __init__(self, robot: Robot, state: State) -> None:
        model, base = robot.model, state.world_from_root
        self._robot = robot
        self.size = size = model.njoints - 1
        self._parents = [parent - 1 for parent in list(model.parents)[1:]]
        self._centres = [inertia.lever.copy() for inertia in list(model.inertias)[1:]]
        self._attitudes = [base.rotation.copy()]
        self.rates = np.concatenate((base.rotation @ state.v[3:6], state.joint_velocities))
        self._spin_maps = np.zeros((size, 3, size + 2))  # From `rates` to each body's spin.
        self._spin_maps[0, :, :3] = np.eye(3)
        self._spin_drifts, self._slides, self._l, self._r = np.zeros((4, size, 3))
        for k, joint in enumerate(robot.description.moving_joints, 1):
            parent, place, value = self._parents[k], model.jointPlacements[k + 1], state.q[6 + k]
            attitude = self._attitudes[parent] @ place.rotation
            axis = attitude @ joint.axis
            self._r[k] = self._attitudes[parent] @ (place.translation - self._centres[parent])
            self._spin_maps[k] = self._spin_maps[parent]
            self._spin_drifts[k] = self._spin_drifts[parent]
            if joint.kind == "prismatic":
                self._slides[k] = axis
                self._r[k] += value * axis
            else:
                attitude = attitude @ pin.exp3(value * joint.axis)
                self._spin_maps[k, :, 2 + k] = axis
                spin = self._spin_maps[parent] @ self.rates
                self._spin_drifts[k] += np.cross(spin, axis) * self.rates[2 + k]
            self._attitudes.append(attitude)
            self._l[k] = -attitude @ self._centres[k]
        lever = base.rotation @ self._centres[0]
        self.base_centre = base.translation + lever
        self.base_velocity = state.linear_velocity + np.cross(self.rates[:3], lever)

    def outboard_shares(self) -> Array:
        """μ: the share of the total mass that each body and those beyond it have (2.7c)."""
        masses = np.array([inertia.mass for inertia in list(self._robot.model.inertias)[1:]])
        for k in range(self.size - 1, 0, -1):
            masses[self._parents[k]] += masses[k]
        return masses / masses[0]

    def sum_to(self, body: int, offset: Array, shares: Array) -> tuple[Array, Array, Array]:
        """The vector to the point at `offset` from a body's centre, its Jacobian and its drift.

        Each joint adds r - l if it lies on the way to `body`, less `shares` of the same. With
        the shares μ, what gathers in each body is its barycentric vector (2.6, 2.7).
        """
        weights, vectors = -shares, np.zeros((self.size, 3))
        vectors[body] = offset
        while body:
            weights[body] += 1
            body = self._parents[body]
        vectors -= weights[:, None] * self._l
        np.add.at(vectors, self._parents[1:], weights[1:, None] * self._r[1:])

        spins, slides = self._spin_maps @ self.rates, weights[:, None] * self._slides
        jacobian = np.cross(self._spin_maps, vectors[:, :, None], axis=1).sum(0)
        jacobian[:, 3:] += slides[1:].T
        carried = np.cross(spins, vectors) + 2 * slides * self.rates[2:, None]
        drift = np.cross(self._spin_drifts, vectors) + np.cross(spins, carried)
        return vectors.sum(0), jacobian, drift.sum(0)

    def kinematics(self, frame: str, shares: Array, origin: Array, velocity: Array) -> Kinematics:
        """The motion of `frame`, given that of the `origin` which `shares` stand for."""
        place = self._robot.model.frames[self._robot.frame(frame)]
        body = place.parentJoint - 1
        attitude = self._attitudes[body]
        offset = attitude @ (place.placement.translation - self._centres[body])
        vector, jacobian, drift = self.sum_to(body, offset, shares)
        return Kinematics(
            origin + vector,
            attitude @ place.placement.rotation,
            origin,
            np.concatenate((velocity, self.rates)),
            np.block([[np.eye(3), jacobian], [np.zeros((3, 3)), self._spin_maps[body]]]),
            np.concatenate((drift, self._spin_drifts[body])),
        )
