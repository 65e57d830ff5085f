"""Kinematics and momentum link by link, with none of Pinocchio's algorithms."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from orbitarm.model.state import State


class LinkMotion(NamedTuple):
    """All in world axes."""

    position: np.ndarray
    rotation: np.ndarray
    velocity: np.ndarray
    spin: np.ndarray

    def velocity_at(self, point):
        return self.velocity + np.cross(self.spin, point - self.position)


def link_motions(robot, state):
    q, v = state
    rotation = Rotation.from_quat(q[3:7]).as_matrix()
    root = LinkMotion(q[:3], rotation, rotation @ v[:3], rotation @ v[3:6])
    motions = {robot.description.root: root}
    for joint in robot.description.joints:
        parent = motions[joint.parent]
        position = parent.position + parent.rotation @ joint.parent_from_child.translation
        rotation = parent.rotation @ joint.parent_from_child.rotation
        axis, spin, sliding = rotation @ joint.axis, parent.spin, 0.0
        if joint.kind != "fixed":
            index = robot.joint_names.index(joint.name)
            travel, rate = axis * q[7 + index], axis * v[6 + index]
            if joint.kind == "prismatic":
                position, sliding = position + travel, rate
            else:
                rotation, spin = Rotation.from_rotvec(travel).as_matrix() @ rotation, spin + rate
        velocity = parent.velocity_at(position) + sliding
        motions[joint.child] = LinkMotion(position, rotation, velocity, spin)
    return motions


def _bodies(robot, state):
    """Each link's mass, centre, velocity of that centre, inertia in world axes, and spin."""
    for name, motion in link_motions(robot, state).items():
        inertia = robot.description.links[name].inertia
        centre = motion.position + motion.rotation @ inertia.lever
        turned = motion.rotation @ inertia.inertia @ motion.rotation.T
        yield inertia.mass, centre, motion.velocity_at(centre), turned, motion.spin


def total_momentum(robot, state):
    """Linear, then angular about the world's origin."""
    return sum(
        np.concatenate((mass * velocity, inertia @ spin + mass * np.cross(centre, velocity)))
        for mass, centre, velocity, inertia, spin in _bodies(robot, state)
    )


def centre_of_mass(robot, state):
    masses, centres, *_ = zip(*_bodies(robot, state), strict=True)
    return np.average(centres, axis=0, weights=masses)


def kinetic_energy(robot, state):
    return sum(
        (mass * velocity @ velocity + spin @ inertia @ spin) / 2
        for mass, _, velocity, inertia, spin in _bodies(robot, state)
    )


def moved(state, time):
    """The state `time` later at constant rates, to first order."""
    q, v = state
    attitude = Rotation.from_quat(q[3:7])
    turned = attitude * Rotation.from_rotvec(time * v[3:6])
    position = q[:3] + time * attitude.apply(v[:3].copy())
    return State(np.concatenate((position, turned.as_quat(), q[7:] + time * v[6:])), v)
