"""The servicer and the targets as one Pinocchio model of separate floating trees."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.state import State

SERVICER = "servicer"


class Member(NamedTuple):
    """One robot's place in a scene: the `prefix` of its names, and its slices of q and v."""

    robot: Robot
    prefix: str
    q: slice
    v: slice


class Scene:
    """All robots in one model. The servicer comes first; a target's frames are `<name>/<frame>`.

    `obstacles` names the targets that nothing can move.
    """

    def __init__(
        self, servicer: Robot, targets: Mapping[str, Robot], obstacles: Iterable[str] = ()
    ) -> None:
        self.obstacles = tuple(obstacles)
        self.servicer = servicer
        self.targets = dict(targets)
        self.model = pin.Model()
        self.model.gravity = pin.Motion.Zero()
        self.members: dict[str, Member] = {}
        self.frames: dict[str, int] = {}
        for name, robot in {SERVICER: servicer, **targets}.items():
            prefix = "" if name == SERVICER else f"{name}/"
            nq, nv = self.model.nq, self.model.nv
            for frame, index in robot.add_to(self.model, prefix).items():
                self.frames[prefix + frame] = index
            slices = slice(nq, self.model.nq), slice(nv, self.model.nv)
            self.members[name] = Member(robot, prefix, *slices)

    def join(self, states: Iterable[State]) -> tuple[Array, Array]:
        """The scene's q and v from its members' states, the servicer's first."""
        q, v = zip(*states, strict=True)
        return np.concatenate(q), np.concatenate(v)

    def split(self, q: Array, v: Array) -> dict[str, State]:
        """Each member's state by name, as views of `q` and `v`."""
        return {name: State(q[m.q], v[m.v]) for name, m in self.members.items()}

    def is_obstacle(self, link: str) -> bool:
        """Whether a link, named as in the scene, is an obstacle's."""
        return any(link.startswith(f"{name}/") for name in self.obstacles)

    def grasp_frames(self) -> Iterator[tuple[str, str]]:
        """Every target's name with each of its grasp frames."""
        for name, robot in self.targets.items():
            for port in robot.ports:
                yield name, port
