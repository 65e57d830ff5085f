"""The one filter that says which pairs of links must stay apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

import pinocchio as pin

from orbitarm.errors import InputError, unknown
from orbitarm.model.description import Description
from orbitarm.model.scene import Scene

Reason = Literal["adjacent", "overlap_at_start", "ignored", "final_approach", "intended"]

# The corridor of a final approach: a tube behind the grasp frame, entered with the axes aligned.
_CORRIDOR_RADIUS = 0.05  # m, and also how far the tube goes past the grasp frame.
_CORRIDOR_COSINE = math.cos(math.radians(10))


class Exemption(NamedTuple):
    """Two links that may touch, and why."""

    links: tuple[str, str]
    reason: Reason


class Docking(NamedTuple):
    """The `pairs` between a gripper and a fixture, which are exempt in the final approach."""

    end_effector: str
    grasp_frame: str
    pairs: frozenset[tuple[str, str]]


class PairFilter:
    """Sorts every pair of links that have collision shapes into `checked` and `exempt`.

    Links are named as in the scene. Links on one rigid body never form a pair, and those on two
    bodies that a joint connects are adjacent. Nor do two obstacles. `intended` has the exempt pairs
    that still push each other.
    """

    def __init__(self, scene: Scene, ignore: Iterable[Sequence[str]] = ()) -> None:
        links = {
            member.prefix + name: link
            for member in scene.members.values()
            for name, link in member.robot.description.links.items()
        }
        self.links_without_shapes = [name for name, link in links.items() if not link.collisions]
        ignored: set[tuple[str, ...]] = set()
        for index, pair in enumerate(ignore):
            for name in pair:
                if name not in links:
                    raise unknown("link", name, links, key=str(index))
            ignored |= {tuple(pair), tuple(pair[::-1])}

        self.checked: list[tuple[str, str]] = []
        self.exempt: list[Exemption] = []
        self.intended: list[tuple[str, str]] = []
        self._links = list(links)
        shaped = [name for name, link in links.items() if link.collisions]
        body = {name: scene.model.frames[scene.frames[name]].parentJoint for name in shaped}
        parents = list(scene.model.parents)
        obstacles = set(filter(scene.is_obstacle, shaped))
        for pair in itertools.combinations(shaped, 2):
            a, b = body[pair[0]], body[pair[1]]
            if a == b or obstacles.issuperset(pair):
                continue
            if parents[a] == b or parents[b] == a:
                self.exempt.append(Exemption(pair, "adjacent"))
            elif pair in ignored:
                self.exempt.append(Exemption(pair, "ignored"))
            else:
                self.checked.append(pair)

        self.dockings = list(_dockings(scene, set(self.checked)))
        docked = sorted({pair for docking in self.dockings for pair in docking.pairs})
        self.exempt += [Exemption(pair, "final_approach") for pair in docked]

    def excuse(self, overlapping: Collection[tuple[str, str]]) -> None:
        """Exempt those of the checked pairs that overlap at the start."""
        self.exempt += [Exemption(p, "overlap_at_start") for p in self.checked if p in overlapping]
        self.checked = [pair for pair in self.checked if pair not in overlapping]

    def intend(self, pairs: Iterable[Sequence[str]]) -> None:
        """Let these pairs touch: they push each other, but are neither scored nor avoided."""
        known = {frozenset(p): p for p in (*self.checked, *(e.links for e in self.exempt))}
        for index, names in enumerate(pairs):
            for name in names:
                if name not in self._links:
                    raise unknown("link", name, self._links, key=str(index))
            pair = known.get(frozenset(names))
            if pair is None or Exemption(pair, "ignored") in self.exempt:
                cause = "are ignored" if pair else "lack shapes, or cannot move against each other"
                raise InputError(f"{' and '.join(names)} {cause}", key=str(index))
            self.checked = [other for other in self.checked if other != pair]
            self.intended = [*(other for other in self.intended if other != pair), pair]
            self.exempt = [e for e in self.exempt if e.links != pair]
            self.exempt.append(Exemption(pair, "intended"))
            self.dockings = [d._replace(pairs=d.pairs - {pair}) for d in self.dockings]


def gripper_links(scene: Scene, end_effector: str) -> set[str]:
    """The links beyond an end effector's wrist: the one that gives it shape, and all on that."""
    description, port = scene.servicer.description, scene.servicer.ports[end_effector]
    return set(description.subtree(_shaped_carrier(description, port.link)))


def in_final_approach(fixture_from_gripper: pin.SE3) -> bool:
    """Whether an end effector is lined up behind a grasp frame, or on it."""
    x, y, z = fixture_from_gripper.translation.tolist()
    aligned = fixture_from_gripper.rotation[2, 2] > _CORRIDOR_COSINE
    return bool(aligned and math.hypot(x, y) < _CORRIDOR_RADIUS and z < _CORRIDOR_RADIUS)


def _dockings(scene: Scene, checked: set[tuple[str, str]]) -> Iterable[Docking]:
    for port in scene.servicer.ports.values():
        gripper = gripper_links(scene, port.name)
        for target, frame in scene.grasp_frames():
            robot = scene.targets[target]
            fixture = _shaped_carrier(robot.description, robot.ports[frame].link)
            pairs = {(link, f"{target}/{fixture}") for link in gripper}
            yield Docking(port.name, f"{target}/{frame}", frozenset(pairs & checked))


def _shaped_carrier(description: Description, link: str) -> str:
    """`link` or, if it is a bare frame, the nearest link with shapes that it is fixed to."""
    for joint in reversed(description.path_to(link)):
        if description.links[link].collisions or joint.kind != "fixed":
            break
        link = joint.parent
    return link
