"""What a URDF says, as plain records."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pinocchio as pin

from orbitarm.linalg import Array

COMMAND_INTERFACES = ("effort", "position", "velocity")


@dataclass(frozen=True)
class Shape:
    """A visual or collision shape.

    `size` is a box's three edges, a cylinder's or capsule's radius and length along z, a sphere's
    radius, or a mesh's three scale factors.
    """

    kind: Literal["box", "cylinder", "capsule", "sphere", "mesh"]
    size: tuple[float, ...]
    link_from_shape: pin.SE3
    rgba: tuple[float, ...] | None = None
    mesh: Path | None = None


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

    @property
    def moving_joints(self) -> tuple[Joint, ...]:
        """The joints that have a coordinate, in the order of the coordinates."""
        return tuple(joint for joint in self.joints if joint.kind != "fixed")

    def subtree(self, link: str) -> list[str]:
        """`link` and every link beyond it."""
        names = [link]
        names.extend(joint.child for joint in self.joints if joint.parent in names)
        return names

    def path_to(self, link: str) -> list[Joint]:
        """The joints between the root and `link`, the root's first."""
        path: list[Joint] = []
        for joint in reversed(self.joints):
            if joint.child == (path[0].parent if path else link):
                path.insert(0, joint)
        return path

    def tips(self) -> list[str]:
        """The last link of each chain of moving joints."""
        carriers = {joint.name for j in self.moving_joints for joint in self.path_to(j.parent)}
        last = [joint for joint in self.moving_joints if joint.name not in carriers]
        return [max(self.subtree(joint.child), key=self._depth) for joint in last]

    def _depth(self, link: str) -> int:
        return len(self.path_to(link))
