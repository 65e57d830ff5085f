"""Finds the arms in a description, and a tool frame for each."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.description import Description, Joint
from orbitarm.model.stand_ins import outline

_FINGER_JOINTS = 3  # At most. A longer branch is an arm.
_FINGER = re.compile("finger|knuckle|jaw|thumb|gripper(?!.*(roll|rot|pitch|yaw))", re.IGNORECASE)


class Arm(NamedTuple):
    """A chain of moving `joints` without its fingers. Its tool is fixed to `link`.

    The tool's z axis points away from the wrist, the way in which the arm approaches a grasp.
    """

    joints: tuple[Joint, ...]
    link: str
    link_from_tool: pin.SE3


def find_arms(description: Description) -> list[Arm]:
    """Every arm that has a motor, those with the most joints first."""
    depths: dict[str, int] = {}  # The most moving joints in a chain that begins with a joint.
    for joint in reversed(description.moving_joints):
        depths[joint.name] = 1 + max(
            (depths[j.name] for j in _next(description, joint.child)), default=0
        )
    chains: list[tuple[Joint, ...]] = []
    pending: list[tuple[Joint, ...]] = [(joint,) for joint in _next(description, description.root)]
    for chain in pending:
        branches = _next(description, chain[-1].child)
        onward = [
            joint
            for joint in branches
            if depths[joint.name] > _FINGER_JOINTS
            or (len(branches) == 1 and not _FINGER.search(joint.name))
        ]
        pending += [(*chain, joint) for joint in onward]
        if not onward and any(joint.interfaces for joint in chain):
            chains.append(chain)
    return [
        Arm(chain, *_tool(description, chain)) for chain in sorted(chains, key=len, reverse=True)
    ]


def lacks_spacecraft(description: Description) -> bool:
    """Whether the base weighs less than half of one arm, and so is only that arm's foot."""
    carried = [
        sum(description.links[name].inertia.mass for name in description.subtree(joint.child))
        for joint in _next(description, description.root)
    ]
    return description.body_inertia(description.root).mass < max(carried, default=0.0) / 2


def footing(description: Description) -> pin.SE3:
    """The pose of the root above a deck, such that the arm stands on it along the deck's z."""
    poses = description.rigid_body(description.root)
    first = _next(description, description.root)[0]
    at_joint = poses[first.parent] * first.parent_from_child
    centre = description.body_inertia(description.root).lever
    onward = at_joint.act(description.body_inertia(first.child).lever) - centre
    up = _nearest_axis(at_joint.rotation @ first.axis if first.kind == "revolute" else onward)
    if abs(up @ onward) < 0.3 * norm(onward):  # The first joint does not turn the arm on the spot.
        up = _nearest_axis(onward)
    up = up if up @ onward >= 0 else -up
    # A foot that lies wholly behind the root's origin reaches twice as far as its centre of mass.
    return pin.SE3(_frame_along(up).T, np.array([0.0, 0.0, max(0.0, -2 * float(centre @ up))]))


def _next(description: Description, link: str) -> list[Joint]:
    """The moving joints on the rigid body that begins with `link`."""
    joints = (j for name in description.rigid_body(link) for j in description.joints_from(name))
    return [joint for joint in joints if joint.kind != "fixed"]


def _tool(description: Description, chain: tuple[Joint, ...]) -> tuple[str, pin.SE3]:
    """The author's own frame at the tip if there is one, or else a frame where the hand ends."""
    hand, links = chain[-1].child, description.links
    rigid, poses = description.rigid_body(hand), {hand: pin.SE3.Identity()}
    for name in description.subtree(hand):  # The fingers too, at zero.
        for joint in description.joints_from(name):
            poses[joint.child] = poses[name] * joint.parent_from_child
    frames = [name for name in rigid if name != hand and not links[name].inertia.mass]
    tips = [
        poses[name].translation
        for name in poses
        if name not in rigid and not description.joints_from(name)
    ]
    grip = np.mean(tips, axis=0) if tips else np.zeros(3)
    ends = grip, 2 * description.body_inertia(hand).lever, *(poses[n].translation for n in frames)
    outward = _outward(chain, max(ends, key=norm))

    if facing := [name for name in frames if poses[name].rotation[:, 2] @ outward > 0.9]:
        farthest = max(reversed(facing), key=lambda name: poses[name].translation @ outward)
        return farthest, pin.SE3.Identity()
    points = []
    for name, pose in poses.items():
        link = links[name]
        local = [x for shape in link.collisions for x in outline(shape)] or [2 * link.inertia.lever]
        points += [pose.translation, *map(pose.act, local)]
    beyond = max(float((point - grip) @ outward) for point in points)
    return hand, pin.SE3(_frame_along(outward), grip + beyond * outward)


def _outward(chain: tuple[Joint, ...], extent: Array) -> Array:
    """The way that a hand points, in its own axes, if its far end is at `extent`."""
    last = chain[-1]
    wrist = last.parent_from_child.inverse().translation  # With the last joint at zero.
    if norm(extent) < 0.1 * norm(wrist):
        extent = -wrist
    if abs(extent @ last.axis) < 0.7 * norm(extent) and len(chain) < 6:
        return _nearest_axis(extent)  # The last joint swings the hand, and does not roll it.
    return last.axis if extent @ last.axis >= 0 else -last.axis


def _nearest_axis(direction: Array) -> Array:
    index = int(np.argmax(np.abs(direction)))
    return np.eye(3)[index] * (np.sign(direction[index]) or 1.0)


def _frame_along(direction: Array) -> Array:
    """A rotation whose z axis is `direction`."""
    if direction[2] < -1 + 1e-9:
        return np.diag([1.0, -1.0, -1.0])
    return pin.Quaternion.FromTwoVectors(np.eye(3)[2], direction).matrix()
