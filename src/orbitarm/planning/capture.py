"""Searches for a whole capture: a flight if need be, the unfolding, the wait and the approach."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array, damped_inverse, norm
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.planning.approach import Schedule, behind, flies_in, plan_approach
from orbitarm.planning.brief import Brief
from orbitarm.planning.candidates import Candidate, Candidates, Postures
from orbitarm.planning.moves import Moves
from orbitarm.planning.outlook import Leg, Outlook, Surveyor

_MOST_REHEARSALS = 40  # For each kind of candidate.
_TRIFLES_PER_STEP = 25  # Quick rejections that count as one rehearsal.
_LONGEST_WAIT = 240.0  # s for which a servicer that could fly waits for the fixture to come by.
_SETTLING = 1.0  # s between the unfolding and the approach, at least.
_STAGE_TIME = 4.5  # s that each stage of the approach takes, if nothing hurries or slows it.
_STAGE_TURN = 0.24  # rad through which the target may turn in a stage, before it is hurried.
_READY_DISTANCES = (2.0, 3.5)  # In standoffs: where the gripper waits, behind the fixture's path.
_OUT_OF_REACH = "the fixture cannot be reached in the time that is left"
_TOO_SOON = "the arm cannot be ready in time"


class Plan(NamedTuple):
    """The `legs` that lead up to an approach on the `schedule`, to the `grasp` in an `outlook`."""

    legs: list[Leg]
    schedule: Schedule
    grasp: Candidate
    outlook: Outlook


class CaptureSearch:
    """Tries candidates until one passes its rehearsal. Each `step` does a bounded share of that.

    The servicer must stay about at rest meanwhile. `exhausted` says that no candidate is left.
    Given a `stale` plan, it tries only the few grasps that are close to that plan's.
    """

    def __init__(
        self,
        surveyor: Surveyor,
        postures: Postures,
        brief: Brief,
        observation: Observation,
        stale: Plan | None = None,
    ) -> None:
        self.outlook = Outlook(surveyor, observation, brief.holds[0].target)
        if stale:
            self.outlook.margins = stale.outlook.margins.copy()
        self.exhausted = False
        self._brief, self._ik = brief, postures.kinematics
        self._moves = Moves(self.outlook, brief.transfer)
        self._flies_in = flies_in(surveyor.robot, brief)
        self._whole = surveyor.whole_periods
        self._now, self._state = observation.time, observation.servicer
        self._candidates = Candidates(postures, self._moves, self.outlook, self._now, self._state)
        self._causes: Counter[str] = Counter()
        self._work = self._mend(stale.grasp) if stale else self._search()

    def step(self, observation: Observation) -> Plan | None:
        """A plan that starts at `observation`, if this step finds one."""
        self._now, self._state = observation.time, observation.servicer
        try:
            return next(self._work)
        except StopIteration:
            self.exhausted = True
            return None

    @property
    def cause(self) -> str:
        """What has stood in the way most often."""
        telling = [cause for cause, _ in self._causes.most_common() if cause != _TOO_SOON]
        cause = next(iter(telling or self._causes), _OUT_OF_REACH)
        for hold in self._brief.holds:
            if f" {hold.target}/" in cause and self._faces_out(hold):
                frame = f"{hold.target}/{hold.grasp_frame}"
                return f"{cause} (the +z of {frame} points out of the target, not into it)"
        return cause

    def _faces_out(self, hold: Hold) -> bool:
        """Whether the approach, which is along +z, would come from the side of the centre."""
        fixture = self.outlook.fixture(hold, self._now)
        outward = fixture.position - self.outlook.forecasts[hold.target].centre(self._now)
        return bool(fixture.rotation[:, 2] @ outward > 0.5 * norm(outward) + 1e-9)

    def _search(self) -> Iterator[Plan | None]:
        brief, spin = self._brief, self.outlook.lead.spin
        earliest = self._now + 2 * self._stage_time + _SETTLING
        latest = self._latest
        if latest < earliest + _SETTLING:
            self._causes[_TOO_SOON] += 1
        if brief.transfer != "free_flying":
            yield from self._try(self._candidates.from_here(brief.holds, earliest, latest))
            return
        # A servicer that can fly waits for one turn at most.
        turn = 2 * math.pi / spin if spin > 1e-3 else 0.0
        patience = min(latest, earliest + min(_LONGEST_WAIT, 60.0 + turn))
        away = norm(self.outlook.lead.centre(self._now) - self._state.q[:3])
        flight = float(self._moves.flight_time(self._state, 4 * away, math.pi))
        # It would rather fly than wait so long that no time is left for a second attempt.
        prudent = min(patience, max(earliest + flight, latest - flight))
        from_here, after_a_flight = self._candidates.from_here, self._candidates.after_a_flight
        if not self._flies_in:
            yield from self._try(from_here(brief.holds, earliest, patience, until=prudent))
        soonest = self._now + 2 * self._stage_time + _SETTLING + 3.0
        last = min(latest, patience + 2 * flight)
        yield from self._try(after_a_flight(brief.holds, soonest, last))
        if not self._flies_in and prudent < patience:
            yield from self._try(from_here(brief.holds, prudent, patience))

    def _mend(self, grasp: Candidate) -> Iterator[Plan | None]:
        holds, near = self._brief.holds, self._candidates.near
        if not self._flies_in:
            yield from self._try(near(holds, grasp, self._latest, flies=False))
        if self._brief.transfer == "free_flying":
            yield from self._try(near(holds, grasp, self._latest, flies=True))

    def _try(self, candidates: Iterator[Candidate | None]) -> Iterator[Plan | None]:
        rehearsals = 0
        for trifles, candidate in enumerate(candidates, 1):
            for schedule, ready in self._approaches(candidate) if candidate else ():
                assert candidate is not None
                result = self._rehearse(candidate, schedule, ready)
                if isinstance(result, Plan):
                    yield result
                    return
                self._causes[result] += 1
                if result != _TOO_SOON:
                    rehearsals += 1
                    yield None
            if rehearsals >= _MOST_REHEARSALS:
                return
            if trifles % _TRIFLES_PER_STEP == 0:
                yield None

    @property
    def _latest(self) -> float:
        return self._brief.time_limit - self._stage_time

    @property
    def _stage_time(self) -> float:
        return max(1.0, min(_STAGE_TIME, _STAGE_TURN / (self.outlook.lead.spin + 1e-12)))

    def _approaches(self, candidate: Candidate) -> Iterator[tuple[Schedule, Array]]:
        """Ways to time the approach to `candidate`, each with the coordinates to start from."""
        brief, outlook = self._brief, self.outlook
        outlook.allow_for_grasp(brief.holds, candidate.time, candidate.q)
        if cause := outlook.crowding(outlook.scene_q(candidate.time, candidate.q)):
            self._causes[cause] += 1
            return
        slowest = self._closing_time(candidate)
        stage = self._whole(max(self._stage_time, slowest))
        for standoffs in _READY_DISTANCES:
            lined_up = candidate.time - stage
            start = lined_up - self._whole(max(stage, slowest * (standoffs - 1)))
            deadline = candidate.time + self._whole(max(1.0, stage / 3))
            schedule = Schedule(start, lined_up, candidate.time, deadline)
            ready = self._traced_back(candidate, schedule, standoffs * brief.standoff)
            if ready is None:
                self._causes["the arm cannot follow the fixture for long enough"] += 1
                return
            yield schedule, ready

    def _closing_time(self, candidate: Candidate) -> float:
        """The least time in which the gripper can comfortably cover the standoff."""
        brief = self._brief
        if self._flies_in:
            return float(self._moves.flight_time(self._state, brief.standoff, 0.0))
        _, jacobian = self._ik.linearise(candidate.q, (hold.end_effector for hold in brief.holds))
        closing = np.tile(
            [0, 0, brief.standoff / self.outlook.robot.reach, 0, 0, 0], len(brief.holds)
        )
        return 2 * float(self._moves.joint_time(damped_inverse(jacobian[:, 6:], 0.05) @ closing))

    def _traced_back(self, candidate: Candidate, when: Schedule, distance: float) -> Array | None:
        """The coordinates at which to wait, found by following the fixture backwards in time.

        The gripper waits behind where the fixture will be halfway through the first stage, so that
        it only has to speed up to join it.
        """
        q: Array | None = candidate.q
        drift = self.outlook.drift if self._brief.transfer != "fixed" else np.zeros(3)
        for share in (0.25, 0.5, 0.75, 1.0):
            time = when.arrival + share * ((when.start + when.lined_up) / 2 - when.arrival)
            shift = pin.SE3(np.eye(3), (when.arrival - time) * drift)
            goals = {
                hold.end_effector: shift
                * self.outlook.fixture(hold, time).pose
                * behind(share * distance)
                for hold in self._brief.holds
            }
            if q is None or (q := self._ik.solve(q, goals, move_base=self._flies_in)) is None:
                return None
        assert q is not None
        return np.concatenate((q[:3] - (when.arrival - when.start) * drift, q[3:]))

    def _rehearse(self, candidate: Candidate, when: Schedule, ready: Array) -> Plan | str:
        """The plan that reaches `ready` by the start of the approach, or what is wrong with it."""
        if self._now + self._moves.joint_time(ready[7:] - self._state.joints) > when.start:
            return _TOO_SOON
        outlook, verdict = self.outlook, None
        if self._brief.transfer in ("free_flying", "fixed"):  # Then `ready` is reached exactly.
            drift = outlook.drift if self._brief.transfer == "free_flying" else np.zeros(3)
            waiting = State.of(pin.XYZQUATToSE3(ready[:7]), drift, joints=ready[7:])
            verdict = plan_approach(outlook, self._brief, waiting, when)
            if isinstance(verdict, str):
                return verdict
        cause = _TOO_SOON
        for legs in self._preludes(candidate, when, ready):
            paths = outlook.rehearse_all(legs, self._state)
            approach = verdict or plan_approach(outlook, self._brief, paths[-1].final, when)
            if isinstance(approach, str):
                return approach
            checks = (outlook.strain(path) or outlook.obstruction(path) for path in paths[::-1])
            cause = next(filter(None, checks), "")
            if not cause:
                return Plan(legs, when, candidate, outlook)
        return cause

    def _preludes(self, candidate: Candidate, when: Schedule, ready: Array) -> Iterator[list[Leg]]:
        """Ways to get ready: at once and then wait, or at the last moment, less exposed."""
        for detour in self._detours(when, ready) if candidate.flies else [None]:
            legs = self._prelude(self._now, when, ready, detour)
            spare = legs[-1].end - legs[-1].start - _SETTLING
            if spare < -1e-6:
                return
            yield legs
            if spare > 2 * _SETTLING:
                start = self._now + self._whole(spare - _SETTLING)
                late = self._prelude(start, when, ready, detour)
                if late[-1].end - late[-1].start > _SETTLING / 2:
                    yield late

    def _prelude(
        self, start: float, when: Schedule, ready: Array, detour: Array | None
    ) -> list[Leg]:
        moves, state, legs = self._moves, self._state, []

        def add(leg: Leg) -> State:
            legs.append(leg)
            return self._at_rest(leg, state)

        if start > self._now:
            state = add(moves.hold("station_keeping", self._now, start, state.q))
        if detour is not None:
            goal = pin.XYZQUATToSE3(ready[:7])
            goal.translation -= (when.start - start) * self.outlook.drift
            state = add(moves.fly("transfer", start, state, goal, detour))
            start = legs[-1].end
        unfold, wait = self._unfold(start, state, when, ready[7:])
        if moves.mode in ("free_floating", "attitude"):
            # The base reacts to the unfolding, so aim again from where it ends up.
            names = [hold.end_effector for hold in self._brief.holds]
            goals = dict(zip(names, self._ik.linearise(ready, names)[0], strict=True))
            for _ in range(2):
                if wait.end - wait.start < _SETTLING / 2:
                    break
                q = self._ik.solve(
                    self.outlook.rehearse_all((unfold, wait), state)[-1].q[-1], goals
                )
                if q is not None:
                    unfold, wait = self._unfold(start, state, when, q[7:])
        return [*legs, unfold, wait]

    def _unfold(self, start: float, state: State, when: Schedule, joints: Array) -> tuple[Leg, Leg]:
        """The unfolding, and the wait after it, which goes on with the same reference."""
        unfold = self._moves.settle("unfold", start, state, joints)
        return unfold, Leg("wait", unfold.end, when.start, unfold.reference)

    def _at_rest(self, leg: Leg, state: State) -> State:
        """The state at the end of a leg that leaves the joints alone."""
        if self._moves.mode != "free_flying":
            return self.outlook.rehearse(leg, state).final
        base = leg.reference.poses[0].at(leg.end)
        return State.of(base.pose, base.linear_velocity, joints=state.joints)

    def _detours(self, when: Schedule, ready: Array) -> Iterator[Array]:
        """How far to swing out at mid-flight: not at all, then round the target's sweep."""
        yield np.zeros(3)
        outlook, distances = self.outlook, self.outlook.surveyor.distances
        centre, here = outlook.lead.centre(self._now), self._state.q
        there = ready[:3] - (when.start - self._now) * outlook.drift
        scene_q, line = outlook.scene_q(self._now, here), there - here[:3]
        room = distances.radius(scene_q, self._brief.holds[0].target, centre)
        room += distances.radius(scene_q, SERVICER, here[:3])
        side = (here[:3] + there) / 2 - centre + 1e-6 * np.array([1.0, 2.0, 3.0])
        side -= line * (side @ line) / (line @ line + 1e-12)
        yield side * max(room - norm(side), 0.15 * room) / norm(side)
