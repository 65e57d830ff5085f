"""The mission `capture`: a state machine from station keeping to a target at rest.

The phases and the operator's soft and hard stops follow Wang, "Constrained Model Predictive
Control for Real-Time Tele-Operation Motion Planning" (2015).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from orbitarm.estimation.belief import Belief, TargetFrames
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import norm
from orbitarm.mission.base import (
    OPERATOR_ABORT,
    BaseModes,
    Briefing,
    Mission,
    Orders,
    Request,
    Verdict,
)
from orbitarm.mission.capture_settings import CaptureParameters
from orbitarm.model.pairs import in_final_approach
from orbitarm.model.robot import latch_envelope
from orbitarm.model.state import FrameState
from orbitarm.planning.approach import Schedule, plan_approach
from orbitarm.planning.brief import Brief
from orbitarm.planning.candidates import Postures
from orbitarm.planning.capture import CaptureSearch
from orbitarm.planning.despin import plan_despin
from orbitarm.planning.moves import Moves
from orbitarm.planning.outlook import Leg, Outlook, Surveyor
from orbitarm.planning.retreat import plan_retreat

_FIRST_SHARE = 0.05  # Of the latch's envelope, within which the gripper is closed on arrival.
_LAST_SHARE = 0.9  # The same when the time for the grasp runs out.
_ALARM_SHARE = 0.3  # Of a planned gap. When less is left, the plan is given up.
_REST_RATE = 1e-3  # rad/s or m/s, of a joint.

Activity = Callable[[Observation], None]


class Capture(Mission):
    """Plans a capture, carries it out, and backs away when it goes wrong.

    At any time it works through a list of legs, and has one activity, a method that is called at
    each step and that chooses the next.
    """

    Parameters = CaptureParameters
    default_base_modes = BaseModes("free_flying", "free_floating", "free_flying")

    def __init__(self, briefing: Briefing, parameters: CaptureParameters) -> None:
        super().__init__(briefing, parameters)
        assert parameters.grasps and parameters.standoff and parameters.clearance
        self._holds = tuple(Hold(tip, *at.split("/", 1)) for tip, at in parameters.grasps.items())
        loads = parameters.load_limits.force or math.inf, parameters.load_limits.torque or math.inf
        self._brief = Brief(
            self._holds, parameters.standoff, loads, *briefing.base_modes, briefing.duration
        )
        self._surveyor = Surveyor(
            briefing.belief, briefing.period, parameters.clearance, parameters.unplanned
        )
        self._fixtures = TargetFrames(briefing.belief.targets)
        self._activity: Activity = self._come_to_station
        self._legs: list[Leg] = []
        self._search: CaptureSearch
        self._schedule: Schedule
        self._started = parameters.autostart
        self._paused = self._closed = False
        self._attempts = 0
        self._ending: Verdict | None = None  # The verdict once the retreat is over.
        self._verdict: Verdict | None = None

    @classmethod
    def tune(cls, parameters: CaptureParameters, belief: Belief) -> CaptureParameters:
        """The distances scale with the arm's reach."""
        return parameters.filled(belief)

    def request(self, request: Request) -> str | None:
        """An abort is always taken. A pause backs away, since a tumbling target does not wait."""
        if request == "abort":
            if self._ending is None:
                self._ending = OPERATOR_ABORT
                self._paused, self._activity = False, self._back_away
            return None
        if self._ending:
            return "the mission is being aborted"
        if request == "start":
            refusal, self._started = "the mission has started" if self._started else None, True
            return refusal
        if request == "resume":
            refusal, self._paused = None if self._paused else "the mission is not paused", False
            return refusal
        if self._paused or not self._started:
            return "the mission is not running"
        if self._closed:
            return "the gripper is closing or closed; only an abort can interrupt that"
        self._paused, self._activity = True, self._back_away
        return None

    def step(self, observation: Observation) -> Orders:
        """Carry on with the present activity."""
        self._drop_finished_legs(observation)
        self._activity(observation)
        if self._ending and self.out_of_time(observation):
            self._verdict = self._ending
        leg = self._legs[0]
        phase = "paused" if self._paused else leg.phase
        if self._verdict:
            phase = "done" if self._verdict.succeeded else "aborted"
        closed = tuple(hold.end_effector for hold in self._holds) if self._closed else ()
        return Orders(phase, leg.reference, closed, self._verdict)

    def _come_to_station(self, observation: Observation) -> None:
        moves = Moves(self._outlook(observation), self._brief.transfer)
        self._legs = [moves.settle("station_keeping", observation.time, observation.servicer)]
        self._activity = self._keep_station

    def _keep_station(self, observation: Observation) -> None:
        if self._started and self._finished(observation):
            self._search = CaptureSearch(self._surveyor, self._postures, self._brief, observation)
            self._activity = self._look_for_a_plan

    def _look_for_a_plan(self, observation: Observation) -> None:
        if plan := self._search.step(observation):
            self._legs, self._schedule = plan
            self._activity = self._get_ready
        elif self._search.exhausted:
            reason = f"no safe moment to grasp was found: {self._search.cause}"
            self._ending = Verdict("aborted", "no_grasp_window", reason)
            self._back_away(observation)

    def _get_ready(self, observation: Observation) -> None:
        if trouble := self._too_close(observation):
            self._give_up(observation, trouble)
        elif self._finished(observation):
            # The approach is planned again from what has really happened since the search.
            outlook = self._outlook(observation)
            outlook.relax(self._search.outlook.margins)
            legs = plan_approach(outlook, self._brief, observation.servicer, self._schedule)
            if isinstance(legs, str):
                self._give_up(observation, legs)
            else:
                self._legs, self._activity = legs, self._approach

    def _approach(self, observation: Observation) -> None:
        if set(self._holds) <= set(observation.holds):
            self._begin_despin(observation)
        elif trouble := self._too_close(observation) or self._off_course(observation):
            self._give_up(observation, trouble)
        elif self._finished(observation):
            self._give_up(observation, "the gripper did not latch")
        elif self._legs[0].phase == "grasp" and not self._closed:
            # Insist on a fine match at first, and settle for a coarser one as time runs out.
            _, start, end, _ = self._legs[0]
            late = min(1.0, (observation.time - start) / max(end - start - 0.3, 0.1))
            share = _FIRST_SHARE + (_LAST_SHARE - _FIRST_SHARE) * late**4
            self._closed = all(self._envelope_share(observation, h) <= share for h in self._holds)

    def _begin_despin(self, observation: Observation) -> None:
        time, state, targets = observation.time, observation.servicer, observation.targets
        leg = plan_despin(self._outlook(observation), self._brief, time, state, targets).leg
        self._legs, self._activity = [leg], self._stabilise

    def _stabilise(self, observation: Observation) -> None:
        rates = np.abs(observation.servicer.joint_velocities)
        if not self._finished(observation) or rates.max(initial=0.0) > _REST_RATE:
            return
        names = " and ".join(dict.fromkeys(hold.target for hold in self._holds))
        spin = max(norm(observation.targets[h.target].angular_velocity) for h in self._holds)
        if spin < self.parameters.rest_rate:
            self._verdict = Verdict("captured", "captured", f"grasped {names} and stopped the spin")
        elif self._brief.stabilise == "free_floating":
            reason = f"grasped {names}; a floating base cannot stop the spin"
            self._verdict = Verdict("captured", "captured", reason)

    def _give_up(self, observation: Observation, trouble: str) -> None:
        """Back away, to try again if there are attempts left."""
        self._attempts += 1
        if self._attempts >= self.parameters.attempts:
            reason = f"gave up after {self._attempts} attempts; in the last, {trouble}"
            self._ending = Verdict("aborted", "grasp_failed", reason)
        self._back_away(observation)

    def _back_away(self, observation: Observation) -> None:
        self._closed = False
        time, state, fold = observation.time, observation.servicer, self._ending is not None
        self._legs = plan_retreat(self._outlook(observation), self._brief, time, state, fold=fold)
        self._activity = self._retreat

    def _retreat(self, observation: Observation) -> None:
        if self._finished(observation) and not self._paused:
            self._verdict = self._ending
            if not self._verdict:
                self._come_to_station(observation)

    @cached_property
    def _postures(self) -> Postures:
        belief = self.briefing.belief
        return Postures(belief.servicer, self._holds, belief.home, self.briefing.seed)

    def _outlook(self, observation: Observation) -> Outlook:
        return Outlook(self._surveyor, observation, self._holds[0].target)

    def _drop_finished_legs(self, observation: Observation) -> None:
        while len(self._legs) > 1 and observation.time >= self._legs[0].end - 1e-6:
            del self._legs[0]

    def _finished(self, observation: Observation) -> bool:
        return observation.time >= self._legs[-1].end - 1e-6

    def _too_close(self, observation: Observation) -> str | None:
        spare = self._surveyor.gaps(observation) - _ALARM_SHARE * self._search.outlook.margins
        if spare.min(initial=0.0) >= 0:
            return None
        first, second = self._surveyor.distances.pairs[int(spare.argmin())]
        return f"{first} came too close to {second}"

    def _off_course(self, observation: Observation) -> str | None:
        """The second stage goes on only while the grippers are lined up."""
        if self._legs[0].phase != "approach":
            for hold in self._holds:
                tip, fixture = self._both_ends(observation, hold)
                if not in_final_approach(fixture.pose.actInv(tip.pose)):
                    return f"{hold.end_effector} was not lined up with the fixture"
        return None

    def _envelope_share(self, observation: Observation, hold: Hold) -> float:
        belief = self.briefing.belief
        tip, fixture = self._both_ends(observation, hold)
        envelope = latch_envelope(
            belief.servicer.ports[hold.end_effector],
            belief.targets[hold.target].ports[hold.grasp_frame],
        )
        return tip.mismatch(fixture).share_of(envelope)

    def _both_ends(self, observation: Observation, hold: Hold) -> tuple[FrameState, FrameState]:
        tip = self._surveyor.frames.moving(observation.servicer, hold.end_effector)
        return tip, self._fixtures.at(f"{hold.target}/{hold.grasp_frame}", observation.targets)
