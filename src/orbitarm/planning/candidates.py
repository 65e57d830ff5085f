"""Proposes when to grasp, from where, and in which posture. Rehearsals decide among them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.state import State
from orbitarm.planning.forecast import Forecast
from orbitarm.planning.inverse_kinematics import InverseKinematics, dexterity
from orbitarm.planning.moves import Moves
from orbitarm.planning.outlook import Outlook

_POSTURES = 800
_SEEDS = 3  # Postures from which the inverse kinematics starts, for each moment.
_TURN_BETWEEN_MOMENTS = 0.12  # rad
_MOST_MOMENTS = 150
_LEAST_DEXTERITY = 0.08
_USES_OF_A_STANCE = 2
_LONGEST_SHIFT = 4.0  # s between the moments that are tried near a former grasp.


class Candidate(NamedTuple):
    """A grasp at `time` with the servicer at the coordinates `q`, to which it `flies` or not."""

    time: float
    q: Array
    flies: bool


class _Arm(NamedTuple):
    """One end effector's poses in the root link's frame, and its dexterity, in every posture."""

    joints: Array  # A mask of the joints that move it.
    positions: Array
    rotations: Array
    dexterities: Array


class Postures:
    """Seeded random postures of the arms that grasp. The other joints stay at `home`."""

    def __init__(self, robot: Robot, holds: Sequence[Hold], home: Array, seed: int) -> None:
        self.kinematics = ik = InverseKinematics(robot)
        self._reach = robot.reach
        span = np.minimum(ik.upper - ik.lower, 2 * np.pi)
        lower = np.clip(home - np.pi, ik.lower, ik.upper - span)
        shares = np.random.default_rng(seed).uniform(0.08, 0.92, (_POSTURES, len(home)))
        masks = {}
        for hold in holds:
            chain = robot.description.path_to(robot.ports[hold.end_effector].link)
            names = [joint.name for joint in chain if joint.interfaces]
            masks[hold.end_effector] = np.isin(robot.joint_names, names)
        self.joints = np.where(np.any(list(masks.values()), 0), lower + shares * span, home)
        at_origin = robot.neutral().q[:7]
        self.arms = {}
        for name, mask in masks.items():
            rows = [ik.linearise(np.concatenate((at_origin, row)), [name]) for row in self.joints]
            poses = np.array([poses[0].homogeneous for poses, _ in rows])
            values = np.linalg.svd([jacobian[:, 6:] for _, jacobian in rows], compute_uv=False)
            least = np.where(values > 1e-6, values, 1.0).min(1, initial=1.0)
            self.arms[name] = _Arm(mask, poses[:, :3, 3], poses[:, :3, :3], least)

    def seeds(self, root: pin.SE3, goals: dict[str, pin.SE3], joints: Array) -> list[Array]:
        """Coordinates whose end effectors are near `goals`, in postures not far from `joints`."""
        seeds = np.tile(joints, (_SEEDS, 1))
        for name, goal in goals.items():
            arm, wanted = self.arms[name], root.actInv(goal)
            cost = 3 * np.linalg.norm(arm.positions - wanted.translation, axis=1) / self._reach
            cost += 0.5 * _angles(arm.rotations, wanted.rotation) - arm.dexterities
            cost += 0.2 * np.abs(self.joints - joints)[:, arm.joints].max(1, initial=0.0)
            seeds[:, arm.joints] = self.joints[np.argsort(cost)[:_SEEDS]][:, arm.joints]
        return [np.concatenate((pin.SE3ToXYZQUAT(root), seed)) for seed in seeds]


class Candidates:
    """The grasps that are worth rehearsing, for a servicer that is at rest in `state` at `now`.

    The iterators give None for a moment without a candidate, so that a caller can ration its time.
    """

    def __init__(
        self, postures: Postures, moves: Moves, outlook: Outlook, now: float, state: State
    ) -> None:
        self._postures, self._moves, self._outlook = postures, moves, outlook
        self._now, self._state = now, state
        self._coasting: Forecast | None = None
        if moves.mode in ("free_floating", "attitude"):
            self._coasting = Forecast(outlook.robot, state, now)

    def from_here(
        self, holds: Sequence[Hold], earliest: float, latest: float, until: float = math.inf
    ) -> Iterator[Candidate | None]:
        """The grasps that need no flight, the earliest first. They break off after `until`."""
        for time in self._moments(earliest, latest):
            if time > until:
                return
            root, goals = self._root(time), self._goals(holds, time)
            found: list[Array] = []
            for seed in self._postures.seeds(root, goals, self._state.joints):
                q = self._dexterous(seed, goals) if self._may_reach(root, goals) else None
                if q is not None and not any(np.abs(q - other).max() < 0.5 for other in found):
                    found.append(q)
            yield None
            found.sort(key=lambda q: float(self._moves.joint_time(q[7:] - self._state.joints)))
            yield from (Candidate(time, q, flies=False) for q in found)

    def after_a_flight(
        self, holds: Sequence[Hold], earliest: float, latest: float
    ) -> Iterator[Candidate | None]:
        """The grasps from other stations, those first that are soon, near and roomy."""
        postures, reach = self._postures, self._outlook.robot.reach
        lead = holds[0].end_effector
        arm = postures.arms[lead]
        base_in_tool = -np.einsum("kji,kj->ki", arm.rotations, arm.positions)
        room = (
            -base_in_tool[:, 2] / reach - 0.5 * np.linalg.norm(base_in_tool[:, :2], axis=1) / reach
        )
        merit = np.minimum(room, 0.7) + 2 * np.minimum(arm.dexterities, 0.25)
        stances = np.argsort(-merit)[: _POSTURES // 6]
        unfolding = self._moves.joint_time(postures.joints[stances] - self._state.joints)

        moments, costs = self._moments(earliest, latest), []
        for time in moments:
            root, goal = self._root(time), self._goals(holds, time)[lead]
            places = goal.translation + base_in_tool[stances] @ goal.rotation.T
            distances = np.linalg.norm(places - root.translation, axis=1)
            turns = _angles(arm.rotations[stances], root.rotation.T @ goal.rotation)
            flight = self._moves.flight_time(self._state, 1.3 * distances, turns)
            cost = 0.3 * (time - earliest) + flight + unfolding - 60 * merit[stances]
            costs.append(np.where(earliest + 1.2 * (flight + unfolding) < time, cost, np.inf))

        uses: Counter[int] = Counter()
        flat = np.ravel(costs)
        for index in np.argsort(flat)[: np.isfinite(flat).sum()]:
            time, stance = moments[index // len(stances)], stances[index % len(stances)]
            uses[stance] += 1
            if uses[stance] % 4 == 1 and uses[stance] < 4 * _USES_OF_A_STANCE:
                q = self._in_stance(stance, lead, self._goals(holds, time))
                yield None if q is None else Candidate(time, q, flies=True)

    def near(
        self, holds: Sequence[Hold], former: Candidate, latest: float, *, flies: bool
    ) -> Iterator[Candidate | None]:
        """The grasps at about the time and in about the posture of a `former` one.

        If the base `flies`, it is moved by as much as the fixture's forecast has changed.
        """
        lead = holds[0].end_effector
        (tip,), _ = self._postures.kinematics.linearise(former.q, [lead])
        tip_from_root = tip.actInv(pin.XYZQUATToSE3(former.q[:7]))
        gap = min(_TURN_BETWEEN_MOMENTS / (self._outlook.lead.spin + 1e-12), _LONGEST_SHIFT)
        for gaps in (0, 1, -1, 2, -2):
            time = former.time + gaps * self._outlook.surveyor.whole_periods(gap)
            if self._now < time <= latest:
                goals = self._goals(holds, time)
                root = goals[lead] * tip_from_root if flies else self._root(time)
                seed = np.concatenate((pin.SE3ToXYZQUAT(root), former.q[7:]))
                q = self._dexterous(seed, goals, move_base=flies)
                yield None if q is None else Candidate(time, q, flies)

    def _in_stance(self, stance: int, lead: str, goals: dict[str, pin.SE3]) -> Array | None:
        """The coordinates with the `lead` arm in a stored posture, and the base to suit."""
        arm = self._postures.arms[lead]
        root = goals[lead] * pin.SE3(arm.rotations[stance], arm.positions[stance]).inverse()
        seed = self._postures.seeds(root, goals, self._state.joints)[0]
        seed[7:][arm.joints] = self._postures.joints[stance, arm.joints]
        return self._dexterous(seed, goals, move_base=True)

    def _dexterous(
        self, seed: Array, goals: dict[str, pin.SE3], *, move_base: bool = False
    ) -> Array | None:
        ik = self._postures.kinematics
        q = ik.solve(seed, goals, move_base=move_base)
        if q is None or dexterity(ik.linearise(q, goals)[1][:, 6:]) < _LEAST_DEXTERITY:
            return None
        return q

    def _may_reach(self, root: pin.SE3, goals: dict[str, pin.SE3]) -> bool:
        """Whether each goal is near some stored position, which is quicker to see than to solve."""
        for name, goal in goals.items():
            offsets = self._postures.arms[name].positions - root.actInv(goal.translation)
            if np.linalg.norm(offsets, axis=1).min() > 0.4 * self._outlook.robot.reach:
                return False
        return True

    def _moments(self, earliest: float, latest: float) -> list[float]:
        spin = max(forecast.spin for forecast in self._outlook.forecasts.values())
        span = latest - earliest
        gap = max(
            min(_TURN_BETWEEN_MOMENTS / (spin + 1e-12), max(4.0, span / 40)), span / _MOST_MOMENTS
        )
        whole = self._outlook.surveyor.whole_periods
        return [whole(earliest + gap * k) for k in range(max(0, math.floor(span / gap) + 1))]

    def _goals(self, holds: Sequence[Hold], time: float) -> dict[str, pin.SE3]:
        return {hold.end_effector: self._outlook.fixture(hold, time).pose for hold in holds}

    def _root(self, time: float) -> pin.SE3:
        """Where the base will be if it does not fly."""
        if self._coasting:
            return pin.XYZQUATToSE3(self._coasting.q(time)[:7])
        root = self._state.world_from_root
        if self._moves.mode == "free_flying":
            root.translation += (time - self._now) * self._outlook.drift
        return root


def _angles(rotations: Array, rotation: Array) -> Array:
    """The angle between each of `rotations` and `rotation`."""
    return np.arccos(np.clip((np.einsum("kij,ij->k", rotations, rotation) - 1) / 2, -1, 1))
