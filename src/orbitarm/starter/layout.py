"""Lays out a capture that suits an arm: its posture, the target's place, and the spin."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, damped_inverse, norm
from orbitarm.model.arms import Arm
from orbitarm.model.distances import Distances
from orbitarm.model.pairs import PairFilter
from orbitarm.model.robot import Robot
from orbitarm.model.scene import Scene
from orbitarm.planning.approach import behind
from orbitarm.planning.inverse_kinematics import InverseKinematics, dexterity
from orbitarm.planning.moves import TOP_JOINT_SPEED

_SAMPLES = 2000
_SHORTLIST = 60
_STRETCH = 0.7  # Reaches from the shoulder to the tool, at the grasp.
_RUN_UP = 0.22  # Reaches by which the tool starts behind that place.
_PLANNED_GAP = 0.015  # Reaches between links, from which a posture counts as roomy.
_SPEED_SHARE = 0.2  # Of the joints' speed limits, which following the fixture may take.
_FASTEST_SPIN = math.radians(2)
_SPIN_TO_FLY_WITH = math.radians(0.6)
_FLIGHT = 1.0  # Reaches from the tool to the fixture, for a base that makes the approach.
_SPIN_AXIS = np.array([2.0, 1.0, 2.0]) / 3


class Layout(NamedTuple):
    """The servicer's `joints` at the start, and the target's pose and spin in its own axes."""

    joints: Array
    world_from_target: pin.SE3
    spin: Array


def radian_time(arm: Arm) -> float:
    """The time that plans allow the arm's slowest joint for one radian, in s."""
    return 1 / min(TOP_JOINT_SPEED, *(joint.velocity for joint in arm.joints))


class Designer:
    """Proposes postures and layouts for the `arm` of `robot` that ends in the frame `tool`.

    With fewer than six driven joints the base `flies_in`, since the arm cannot follow a fixture.
    """

    def __init__(self, robot: Robot, arm: Arm, tool: str) -> None:
        self._robot, self._arm, self._tool = robot, arm, tool
        self._ik = InverseKinematics(robot)
        self._moved = np.array([robot.joint(j.name) for j in arm.joints if j.interfaces])
        self.flies_in = len(self._moved) < 6
        scene = Scene(robot, {})
        self._distances = Distances(scene, PairFilter(scene))

    def postures(self) -> list[Array]:
        """Coordinates that are well bent, roomy and point away from the base, the best first."""
        robot, ik, moved = self._robot, self._ik, self._moved
        home = robot.neutral().q
        span = np.minimum(ik.upper - ik.lower, 2 * np.pi)
        lower = np.clip(home[7:] - np.pi, ik.lower, ik.upper - span)
        shares = np.random.default_rng(0).uniform(0.1, 0.9, (_SAMPLES, len(moved)))
        samples = np.tile(home, (_SAMPLES, 1))
        samples[:, 7 + moved] = lower[moved] + shares * span[moved]

        shoulder = ik.linearise(home, [self._arm.joints[0].child])[0][0].translation
        outward = shoulder - robot.description.body_inertia(robot.description.root).lever
        outward /= norm(outward) or 1.0
        merits = np.empty(_SAMPLES)
        for index, q in enumerate(samples):
            (pose,), jacobian = ik.linearise(q, [self._tool])
            offset = (pose.translation - shoulder) / robot.reach
            merits[index] = (
                5 * min(dexterity(jacobian[:, 6 + moved]), 0.25)
                + 0.7 * pose.rotation[:, 2] @ outward
                - norm(offset - _STRETCH * outward)
            )
        best = np.argsort(-merits)[:_SHORTLIST]
        gaps = np.array([self._distances.measure(q) for q in samples[best]]) / robot.reach
        avoidable = (gaps > _PLANNED_GAP).mean(0) > 0.1
        crowding = (gaps[:, avoidable] < _PLANNED_GAP).sum(1)
        return list(samples[best[np.argsort(0.3 * crowding - merits[best], kind="stable")]])

    def layouts(self, target_from_fixture: pin.SE3) -> Iterator[Layout]:
        """Layouts in which the fixture turns to meet the tool in one of the best postures."""
        robot, ik = self._robot, self._ik
        start: Array | None
        for grasp in self.postures():
            (fixture,), jacobian = ik.linearise(grasp, [self._tool])
            if self.flies_in:
                start, spin = grasp, _SPIN_TO_FLY_WITH * _SPIN_AXIS
                fixture = fixture * behind(-_FLIGHT * robot.reach)
            else:
                start = ik.solve(grasp, {self._tool: fixture * behind(_RUN_UP * robot.reach)})
                spin = self._spin(jacobian, target_from_fixture)
            if start is None:
                continue
            meeting = 10 + 2 * radian_time(self._arm)
            rewound = pin.SE3(pin.exp3(-meeting * spin), np.zeros(3))
            yield Layout(start[7:], fixture * target_from_fixture.inverse() * rewound, spin)

    def _spin(self, jacobian: Array, target_from_fixture: pin.SE3) -> Array:
        """A spin at which the joints follow the fixture with speed to spare, as a round figure."""
        twist = target_from_fixture.actInv(pin.Motion(np.zeros(3), _SPIN_AXIS)).vector
        twist[:3] /= self._robot.reach
        rates = damped_inverse(jacobian[:, 6 + self._moved], 0.05) @ twist
        speeds = np.minimum(self._robot.joints.velocity[self._moved], TOP_JOINT_SPEED)
        most = min(_FASTEST_SPIN, _SPEED_SHARE / np.max(np.abs(rates) / speeds))
        third = math.degrees(most) / 3
        digit = 10 ** math.floor(math.log10(third))
        return math.radians(3 * digit * math.floor(third / digit)) * _SPIN_AXIS
