"""The mission `capture`: a state machine from station keeping to a target at rest.

The phases and the operator's soft and hard stops follow Wang, "Constrained Model Predictive
Control for Real-Time Tele-Operation Motion Planning" (2015).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

from orbitarm.errors import InputError
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import norm
from orbitarm.mission.alignment import Alignment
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
from orbitarm.mission.lookout import Lookout
from orbitarm.mission.rendezvous import Rendezvous
from orbitarm.mission.stabiliser import Stabiliser
from orbitarm.planning.approach import plan_approach
from orbitarm.planning.brief import Brief
from orbitarm.planning.candidates import Postures
from orbitarm.planning.capture import CaptureSearch, Plan
from orbitarm.planning.free_fall import FreeFall
from orbitarm.planning.moves import Moves
from orbitarm.planning.outlook import Leg, Outlook, Surveyor
from orbitarm.planning.rendezvous import stopping_short
from orbitarm.planning.retreat import plan_retreat
from orbitarm.planning.review import ALARM_SHARE, Review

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
        self._alignment = Alignment(self._surveyor, self._holds)
        self._flies = self._brief.transfer == "free_flying"
        if parameters.rendezvous and not self._flies:
            raise InputError("needs the base mode free_flying for the transfer", key="rendezvous")
        self._frame = FreeFall(briefing.belief.orbit)  # Activities and legs are in this frame.
        self._lookout = Lookout(parameters, (hold.target for hold in self._holds))
        self._rendezvous = Rendezvous(parameters.rendezvous, self._holds[0].target)
        self._activity: Activity = self._come_to_station
        self._legs: list[Leg] = []
        self._search: CaptureSearch
        self._review: Review
        self._stabiliser: Stabiliser
        self._started = parameters.autostart
        self._paused = self._closed = False
        self._held_back = False  # Whether it keeps station only because it may not go on.
        self._attempts = 0
        self._trouble = ""  # What ended the last attempt.
        self._setback: Verdict | None = None  # The verdict if no time is left to make up for it.
        self._turned_back_at = 0.0  # m from the target.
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
        observation = self._frame.see(observation)
        self._drop_finished_legs(observation)
        self._look_out(observation)
        self._activity(observation)
        if self.out_of_time(observation) and not self._verdict:
            self._verdict = self._ending or self._verdict_at_the_end()
        leg = self._legs[0]
        phase = "paused" if self._paused else leg.phase
        if self._verdict:
            phase = "done" if self._verdict.succeeded else "aborted"
        closed = tuple(hold.end_effector for hold in self._holds) if self._closed else ()
        return Orders(
            phase, self._frame.in_world(leg.reference, observation.time), closed, self._verdict
        )

    def _verdict_at_the_end(self) -> Verdict | None:
        """Why there is no capture, unless it is only that the time was too short for this one."""
        if not self._lookout.sure:
            return self._lookout.doubt()
        if self._activity == self._look_for_a_plan:
            return self._setback or self._no_window(self._search.cause)
        return None if self._closed or self._paused else self._setback

    def _look_out(self, observation: Observation) -> None:
        """Back away as soon as the target is lost, and give up if it stays so."""
        lookout, was_lost = self._lookout, self._lookout.lost
        lookout.look(observation)
        despair = None if self._ending else lookout.despair()
        self._ending = self._ending or despair
        leaving = self._activity in (self._retreat, self._leave)
        if (despair and not leaving) or (lookout.lost and not was_lost and not self._ending):
            self._activity = self._back_away

    def _come_to_station(self, observation: Observation) -> None:
        if not self._lookout.sighted:
            self._legs = self._legs or [self._coast(observation)]
            return
        target = self._outlook(observation).lead
        observation = self._frame.move(observation, target.centre(observation.time), target.drift)
        time, state = observation.time, observation.servicer
        moves = stopping_short(self._outlook(observation), self._brief, time, state)
        self._legs = [moves.settle("station_keeping", time, state)]
        self._rendezvous.forget()
        self._held_back, self._activity = False, self._keep_station

    def _coast(self, observation: Observation) -> Leg:
        """Without knowing how the target moves, only the arm can come to rest."""
        moves = Moves(
            self._outlook(observation), "free_floating" if self._flies else self._brief.transfer
        )
        return moves.settle("acquire", observation.time, observation.servicer)

    def _keep_station(self, observation: Observation) -> None:
        """Close in, if there is a rendezvous, and hold until the capture can begin."""
        time, rendezvous = observation.time, self._rendezvous
        go = self._started and not self._paused and not self._lookout.lost
        if not self._finished(observation) and not (go and self._held_back):
            return
        self._held_back = not go
        if self._flies:
            outlook, before = self._outlook(observation), self._legs[-1]
            if rendezvous.strayed(time, observation.servicer.q[:3] - outlook.lead.centre(time)):
                self._ending = Verdict("aborted", "left_corridor", "the servicer left the corridor")
                self._back_away(observation)
                return
            if go:
                rendezvous.close_in(outlook, observation, before)
        if go and self._lookout.sure and rendezvous.ready(time):
            self._search = CaptureSearch(self._surveyor, self._postures, self._brief, observation)
            self._activity = self._look_for_a_plan
        elif self._flies:
            self._legs = [rendezvous.leg(outlook, time, before)]

    def _look_for_a_plan(self, observation: Observation) -> None:
        if plan := self._search.step(observation):
            self._adopt(plan)
        elif self._search.exhausted:
            self._ending = self._no_window(self._search.cause)
            self._back_away(observation)

    def _adopt(self, plan: Plan) -> None:
        self._legs, self._review = list(plan.legs), Review(self._brief, plan)
        self._activity = self._get_ready

    def _no_window(self, cause: str) -> Verdict:
        if self._trouble:
            cause += f"; in the last attempt, {self._trouble}"
        return Verdict("aborted", "no_grasp_window", f"no safe moment to grasp was found: {cause}")

    def _get_ready(self, observation: Observation) -> None:
        if trouble := self._too_close(observation):
            self._give_up(observation, trouble)
        elif self._finished(observation) and not self._lookout.sure:
            self._give_up(observation, "the target was not known well enough")
        elif self._finished(observation):
            # The approach is planned again from what has really happened since the search.
            outlook, plan = self._outlook(observation), self._review.plan
            outlook.relax(plan.outlook.margins)
            legs = plan_approach(outlook, self._brief, observation.servicer, plan.schedule)
            if isinstance(legs, str):
                self._give_up(observation, legs)
            else:
                self._legs, self._activity = legs, self._approach
        elif self._review.due(observation.time):
            self._review_the_plan(observation)

    def _review_the_plan(self, observation: Observation) -> None:
        """A plan that has gone stale is mended, or else dropped. Neither costs an attempt."""
        time, state, review = observation.time, observation.servicer, self._review
        if not (flaw := review.check(self._outlook(observation), time, state, self._legs)):
            return
        self._setback = self._no_window(flaw.cause)
        if flaw.mendable:
            self._search = CaptureSearch(
                self._surveyor, self._postures, self._brief, observation, review.plan
            )
            self._legs, self._activity = self._legs[:1], self._mend
        else:
            self._back_away(observation)

    def _mend(self, observation: Observation) -> None:
        if plan := self._search.step(observation):
            self._adopt(plan)
        elif self._search.exhausted or self._too_close(observation):
            self._back_away(observation)

    def _approach(self, observation: Observation) -> None:
        leg, alignment = self._legs[0], self._alignment
        if set(self._holds) <= set(observation.holds):
            self._begin_despin(observation)
        elif trouble := self._too_close(observation) or alignment.off_course(observation, leg):
            self._give_up(observation, trouble)
        elif self._finished(observation):
            self._give_up(observation, alignment.shortfall(observation))
        elif leg.phase == "grasp" and not self._closed:
            self._closed = alignment.ready_to_close(observation, leg)

    def _begin_despin(self, observation: Observation) -> None:
        self._stabiliser = Stabiliser(self._surveyor, self._brief, self.parameters, observation)
        self._legs, self._activity = [self._stabiliser.leg], self._stabilise

    def _stabilise(self, observation: Observation) -> None:
        self._verdict = self._stabiliser.step(observation)
        self._legs = [self._stabiliser.leg]

    def _give_up(self, observation: Observation, trouble: str) -> None:
        """Back away, to try again if there are attempts left."""
        self._attempts += 1
        self._trouble = trouble
        reason = f"no time was left for another attempt; in the last, {trouble}"
        self._setback = Verdict("aborted", "grasp_failed", reason)
        if self._attempts >= self.parameters.attempts:
            tries = (
                f"{self._attempts} attempts; in the last," if self._attempts > 1 else "one attempt;"
            )
            reason = f"gave up after {tries} {trouble}"
            self._ending = Verdict("aborted", "grasp_failed", reason)
        self._back_away(observation)

    def _back_away(self, observation: Observation) -> None:
        self._closed = False
        if not self._lookout.sighted:  # Then no way is known to lead away.
            self._legs, self._verdict = self._legs or [self._coast(observation)], self._ending
            self._activity = self._come_to_station
            return
        time, state, outlook = observation.time, observation.servicer, self._outlook(observation)
        fold = self._ending is not None or self._lookout.lost
        self._legs = plan_retreat(outlook, self._brief, time, state, fold=fold)
        self._turned_back_at = norm(state.q[:3] - outlook.lead.centre(time))
        self._activity = self._retreat

    def _retreat(self, observation: Observation) -> None:
        if self._finished(observation):
            self._rendezvous.forget()
            if self._flies and (self._ending or self._lookout.lost):
                distance = self._turned_back_at if self._ending else 0.0
                outlook = self._outlook(observation)
                self._rendezvous.leave(outlook, observation, self._legs[-1], distance)
            self._activity = self._leave
            self._leave(observation)

    def _leave(self, observation: Observation) -> None:
        if not self._finished(observation):
            return
        if self._rendezvous.under_way(observation.time):
            outlook = self._outlook(observation)
            self._legs = [self._rendezvous.leg(outlook, observation.time, self._legs[-1])]
        elif self._ending:
            self._verdict = self._ending
        else:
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
        surveyor, margins = self._surveyor, ALARM_SHARE * self._review.plan.outlook.margins
        pair = surveyor.distances.too_close(surveyor.scene_q(observation), margins)
        return pair and " came too close to ".join(pair)
