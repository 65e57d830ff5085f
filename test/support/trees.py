"""Seeded random robots, lopsided so that no sign error can cancel."""

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from orbitarm.model.robot import Robot
from orbitarm.model.state import State
from orbitarm.model.urdf import parse_description
from support.urdfs import joint, link, urdf

_KINDS = ("revolute", "prismatic", "continuous", "fixed", "revolute")


def random_urdf(seed, joints=8, damping=0.0):
    """A branched tree with the links link0 to link<joints>, and joints of every kind."""
    rng = np.random.default_rng(seed)
    parts = [_random_link(rng, "link0", 60.0)]
    for index in range(1, joints + 1):
        parent = 0 if index <= 2 else rng.integers(max(1, index - 3), index)
        axis = rng.normal(size=3) if index % 4 else np.eye(3)[rng.integers(3)] * rng.choice([-1, 1])
        parts += [
            _random_link(rng, f"link{index}", 6.0),
            joint(
                f"joint{index}",
                f"link{parent}",
                f"link{index}",
                _KINDS[(index + seed) % len(_KINDS)],
                xyz=rng.uniform(-0.5, 0.5, 3),
                rpy=rng.uniform(-1.5, 1.5, 3),
                axis=axis / np.linalg.norm(axis),
                damping=damping * rng.uniform(0.5, 1.5),
            ),
        ]
    rng.shuffle(parts)
    return urdf(*parts)


def random_robot(seed, joints=8, ports=(), damping=0.0):
    return Robot(parse_description(random_urdf(seed, joints, damping)), ports)


def random_state(robot, seed, speed=1.0):
    rng = np.random.default_rng([seed, 1])
    count = len(robot.joint_names)
    pose = pin.SE3(Rotation.from_quat(rng.normal(size=4)).as_matrix(), rng.uniform(-2, 2, 3))
    linear, angular, rates = (speed * rng.uniform(-1, 1, size) for size in (3, 3, count))
    return State.of(pose, linear, angular, rng.uniform(-0.7, 0.7, count), rates)


def _random_link(rng, name, scale):
    mass = scale * rng.uniform(0.5, 1.5)
    squares = rng.uniform(0.4, 1.2, 3) ** 2  # The edges of a box, so that the inertia is a body's.
    axes = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    inertia = axes @ np.diag(mass * (squares.sum() - squares) / 12) @ axes.T
    return link(name, mass, inertia, rng.uniform(-0.3, 0.3, 3), rng.uniform(-1.5, 1.5, 3))
