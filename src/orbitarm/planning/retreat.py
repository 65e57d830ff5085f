"""Backs the arm away from a target, and the base out of the target's sweep."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.state import FrameState, State
from orbitarm.planning.approach import flies_in, in_grasp_frame, seen_from_fixture
from orbitarm.planning.brief import Brief
from orbitarm.planning.moves import Moves, steady
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.path import Path
from orbitarm.planning.reference import Reference
from orbitarm.planning.rendezvous import stopping_short
from orbitarm.planning.trajectory import PoseTrajectory

_NEAR = 2.5  # Standoffs from its fixture, within which a gripper first backs off along its line.
_PULL = 0.2  # Reaches by which the grippers are drawn towards the base.
_LONGEST_WATCH = 120.0  # s for which a resting place inside the sweep is checked.
_MOST_SHARE = 0.9  # Of a limit of speed or effort.
_PHASE = "retreat"


def plan_retreat(
    outlook: Outlook, brief: Brief, time: float, state: State, *, fold: bool
) -> list[Leg]:
    """The first way out that keeps every margin, or else the one that comes nearest to it.

    With `fold`, ways that bring the arm back to where it began are preferred.
    """
    best: tuple[float, list[Leg]] = -math.inf, []
    for legs, paths in _Ways(outlook, brief, fold).all(time, state):
        spare = min(0.0, *(outlook.least_spare(path) for path in paths))
        shares = (max(path.speed_share, path.effort_share) for path in paths)
        overload = max(0.0, max(shares) - _MOST_SHARE)
        overrun = max(map(outlook.overrun, paths))
        merit = spare / outlook.surveyor.clearance - overload - 20 * overrun
        if merit > -1e-6:
            return legs
        if merit > best[0]:
            best = merit, legs
    return best[1]


class _Ways:
    """The ways out, each as its legs and their rehearsals."""

    def __init__(self, outlook: Outlook, brief: Brief, fold: bool) -> None:
        self._outlook, self._brief = outlook, brief
        self._moves = Moves(outlook, brief.transfer)
        home = outlook.surveyor.belief.home
        self._postures = (home, None) if fold else (None, home)

    def all(self, time: float, state: State) -> Iterator[tuple[list[Leg], list[Path]]]:
        for legs, paths in self._openings(time, state):
            start, at = (legs[-1].end, paths[-1].final) if legs else (time, state)
            for joints in self._postures:
                leg, rest = self._withdraw(self._moves, start, at, joints)
                yield [*legs, leg], [*paths, *rest]
        urgent = stopping_short(self._outlook, self._brief, time, state)
        if urgent.share > self._moves.share:
            leg, rest = self._withdraw(urgent, time, state, None)
            yield [leg], rest

    def _openings(self, time: float, state: State) -> Iterator[tuple[list[Leg], list[Path]]]:
        """What the grippers do first: back off along the line, draw in, both or neither."""
        brief, outlook = self._brief, self._outlook
        if flies_in(outlook.robot, brief):  # Then the base also makes the way out.
            yield [], []
            return
        seen = [seen_from_fixture(outlook, hold, time, state) for hold in brief.holds]
        if min(norm(tip.position) for tip in seen) < _NEAR * brief.standoff:
            for standoffs in (1.5, 0.8):
                back, backing = self._back_off(time, state, seen, standoffs * brief.standoff)
                pull, pulling = self._pull(back.end, backing.final)
                yield [back, pull], [backing, pulling]
                yield [back], [backing]
        yield [], []
        pull, pulling = self._pull(time, state)
        yield [pull], [pulling]

    def _back_off(
        self, time: float, state: State, seen: list[FrameState], distance: float
    ) -> tuple[Leg, Path]:
        ends = []
        for tip in seen:
            position = tip.position - [0.0, 0.0, max(0.3 * distance, distance + tip.position[2])]
            ends.append(FrameState.at(pin.SE3(tip.rotation, position)))
        return self._timed(time, state, seen, ends, relative=True)

    def _pull(self, time: float, state: State) -> tuple[Leg, Path]:
        outlook = self._outlook
        starts, ends = [], []
        for hold in self._brief.holds:
            tip = outlook.surveyor.frames.moving(state, hold.end_effector)
            starts.append(steady(tip))
            away = state.q[:3] - outlook.forecasts[hold.target].centre(time)
            position = tip.position + _PULL * outlook.robot.reach * away / (norm(away) + 1e-12)
            ends.append(FrameState.at(pin.SE3(tip.rotation, position), outlook.drift))
        return self._timed(time, state, starts, ends, relative=False)

    def _timed(
        self,
        time: float,
        state: State,
        starts: list[FrameState],
        ends: list[FrameState],
        *,
        relative: bool,
    ) -> tuple[Leg, Path]:
        """The grippers' move, in their grasp frames or the world, as quick as the joints allow."""
        outlook, duration = self._outlook, 2.0
        for _ in range(3):
            times = [time, time + outlook.surveyor.whole_periods(duration)]
            poses = []
            for hold, start, end in zip(self._brief.holds, starts, ends, strict=True):
                if relative:
                    poses.append(in_grasp_frame(hold, times, [start, end]))
                else:
                    end = end._replace(position=end.position + (times[1] - time) * outlook.drift)
                    poses.append(PoseTrajectory(hold.end_effector, times, [start, end]))
            mode = "fixed" if self._brief.reach == "fixed" else "free_floating"
            leg = Leg(_PHASE, times[0], times[1], Reference(mode, tuple(poses)))  # type: ignore[arg-type]
            path = outlook.rehearse(leg, state)
            stretch = max(path.speed_share / 0.7, math.sqrt(path.effort_share / 0.6))
            if stretch < 1.15:
                break
            duration *= min(stretch, 4.0)
        reference = Reference(leg.reference.base_mode, tuple(poses), path.posture())
        return leg._replace(reference=reference), path

    def _withdraw(
        self, moves: Moves, time: float, state: State, joints: Array | None
    ) -> tuple[Leg, list[Path]]:
        """Come to rest out of the sweep, or, if the base cannot fly, watch the target go round."""
        outlook = self._outlook
        leg = moves.settle(_PHASE, time, state, joints)
        path = outlook.rehearse(leg, state)
        shift = outlook.way_out(leg.end, path.q[-1])
        if not shift.any():
            return leg, [path]
        if moves.mode == "free_flying":
            leg = moves.settle(_PHASE, time, state, joints, shift)
            return leg, [outlook.rehearse(leg, state)]
        watch = min(_LONGEST_WATCH, 2 * math.pi / (outlook.lead.spin + 1e-9))
        resting = leg._replace(start=leg.end, end=leg.end + watch)
        return leg, [path, outlook.rehearse(resting, path.final)]
