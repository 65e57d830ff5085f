"""What a URDF says, as plain records."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.actuators import Thruster, Wheel

COMMAND_INTERFACES = ("effort", "position", "velocity")


@dataclass(frozen=True)
class Shape:
    """A visual or collision shape.

    `size` is a box's three edges, a cylinder's or capsule's radius and length along z, a sphere's
    radius, or a mesh's three scale factors. `mesh` is the file that the URDF's `address` led to.
    """

    kind: Literal["box", "cylinder", "capsule", "sphere", "mesh"]
    size: tuple[float, ...]
    link_from_shape: pin.SE3
    rgba: tuple[float, ...] | None = None
    mesh: Path | None = None
    address: str = ""


@dataclass(frozen=True)
class Link:
    """A rigid link. Its `inertia` is expressed in its own frame."""

    name: str
    inertia: pin.Inertia
    visuals: tuple[Shape, ...]
    collisions: tuple[Shape, ...]


@dataclass(frozen=True)
class Joint:
    """A joint with at most one freedom. An absent limit is infinite.

    A joint without command `interfaces` is passive.
    """

    name: str
    kind: Literal["revolute", "prismatic", "fixed"]
    parent: str
    child: str
    parent_from_child: pin.SE3
    axis: Array
    lower: float
    upper: float
    velocity: float
    effort: float
    damping: float
    friction: float
    interfaces: tuple[str, ...]


@dataclass(frozen=True)
class Description:
    """A tree of links. `joints` are in depth-first order, and `urdf` is the expanded text."""

    name: str
    root: str
    links: dict[str, Link]
    joints: tuple[Joint, ...]
    urdf: str
    warnings: tuple[str, ...]
    thrusters: tuple[Thruster, ...] = ()
    wheels: tuple[Wheel, ...] = ()

    @cached_property
    def moving_joints(self) -> tuple[Joint, ...]:
        """The joints that have a coordinate, in the order of the coordinates."""
        return tuple(joint for joint in self.joints if joint.kind != "fixed")

    def joints_from(self, link: str) -> list[Joint]:
        """The joints whose parent is `link`."""
        return self._joints_from.get(link, [])

    def subtree(self, link: str) -> list[str]:
        """`link` and every link beyond it."""
        names, pending = [], [link]
        while pending:
            names.append(pending.pop())
            pending.extend(joint.child for joint in reversed(self.joints_from(names[-1])))
        return names

    def rigid_body(self, link: str) -> dict[str, pin.SE3]:
        """`link` and the links beyond it that are fixed to it, with their poses in its frame."""
        poses, names = {link: pin.SE3.Identity()}, [link]
        for name in names:
            for joint in self.joints_from(name):
                if joint.kind == "fixed":
                    poses[joint.child] = poses[name] * joint.parent_from_child
                    names.append(joint.child)
        return poses

    def body_inertia(self, link: str) -> pin.Inertia:
        """The inertia of `rigid_body(link)`, in the frame of `link`."""
        parts = (pose.act(self.links[name].inertia) for name, pose in self.rigid_body(link).items())
        return sum(parts, pin.Inertia.Zero())

    def path_to(self, link: str) -> list[Joint]:
        """The joints between the root and `link`, the root's first."""
        path: list[Joint] = []
        while link in self._joint_to:
            path.append(self._joint_to[link])
            link = path[-1].parent
        return path[::-1]

    def tips(self) -> list[str]:
        """The last link of each chain of moving joints."""
        carriers: set[str] = set()  # The links with a moving joint somewhere beyond them.
        for joint in reversed(self.joints):
            if joint.kind != "fixed" or joint.child in carriers:
                carriers.add(joint.parent)
        last = [joint for joint in self.moving_joints if joint.child not in carriers]
        return [max(self.subtree(joint.child), key=self._depth) for joint in last]

    def _depth(self, link: str) -> int:
        return len(self.path_to(link))

    @cached_property
    def _joint_to(self) -> dict[str, Joint]:
        return {joint.child: joint for joint in self.joints}

    @cached_property
    def _joints_from(self) -> dict[str, list[Joint]]:
        joints: dict[str, list[Joint]] = {}
        for joint in self.joints:
            joints.setdefault(joint.parent, []).append(joint)
        return joints
