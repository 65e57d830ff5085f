"""Checks that a plan still fits, as the targets stray from the forecast that it was made for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import norm
from orbitarm.model.state import State
from orbitarm.planning.approach import plan_approach
from orbitarm.planning.brief import Brief
from orbitarm.planning.capture import Plan
from orbitarm.planning.outlook import Leg, Outlook

ALARM_SHARE = 0.3  # Of a planned gap. When less is left, the plan is given up.
_INTERVALS = 2.0, 10.0  # s between two reviews, at least and at most.
_HARMLESS_SLIP = 0.1  # Of the clearance, in each interval of the longest kind that is still to go.
_ESCAPE = 10.0  # s for which the place where a move ends must be safe, to get away from it.
_AT_REST = "station_keeping", "wait"


class Flaw(NamedTuple):
    """Why a plan no longer works, and whether the servicer is at rest, so that it can be mended."""

    cause: str
    mendable: bool


class Review:
    """Watches a `plan` up to its approach, the more often the nearer that comes."""

    def __init__(self, brief: Brief, plan: Plan) -> None:
        self._brief, self.plan = brief, plan
        self._checked = plan.outlook  # The newest in which the plan is known to work.
        self._next = self._after(plan.legs[0].start)

    def due(self, time: float) -> bool:
        """Whether it is time for a `check`. The approach has one of its own."""
        return self._next - 1e-6 <= time < self.plan.schedule.start - _INTERVALS[0] / 2

    def check(self, outlook: Outlook, time: float, state: State, legs: list[Leg]) -> Flaw | None:
        """What calls for action, for a servicer in `state` that has the `legs` still to go.

        A flaw that is found during a move is put off until its end, if that is safe to reach.
        """
        self._next = self._after(time)
        # A base that nothing holds in place can stray as well.
        if self._brief.transfer in ("free_flying", "fixed") and not self._slipped(outlook, time):
            return None
        outlook.relax(self.plan.outlook.margins)
        leg = legs[0]._replace(start=time)
        paths = outlook.rehearse_all((leg, *legs[1:]), state)
        cause = next(filter(None, map(outlook.obstruction, paths)), None)
        approach = cause or plan_approach(outlook, self._brief, paths[-1].final, self.plan.schedule)
        if not isinstance(approach, str):
            self._checked = outlook
            return None
        if leg.phase in _AT_REST:
            return Flaw(approach, mendable=True)
        self._next = min(self._next, leg.end)
        outlook.margins = ALARM_SHARE * self.plan.outlook.margins
        danger = outlook.obstruction(outlook.rehearse(leg._replace(end=leg.end + _ESCAPE), state))
        return Flaw(danger, mendable=False) if danger else None

    def _after(self, time: float) -> float:
        return time + float(np.clip((self.plan.schedule.start - time) / 3, *_INTERVALS))

    def _slipped(self, outlook: Outlook, time: float) -> bool:
        """Whether, at its present rate, a target will be far enough off by the grasp to matter."""
        span, slips = self.plan.schedule.deadline - time, []
        for name, forecast in outlook.forecasts.items():
            root = outlook.belief.targets[name].description.root
            new, old = forecast.frame(root, time), self._checked.forecasts[name].frame(root, time)
            shift = norm(new.position - old.position)
            shift += span * norm(new.linear_velocity - old.linear_velocity)
            turn = norm(pin.log3(new.rotation.T @ old.rotation))
            turn += span * norm(new.angular_velocity - old.angular_velocity)
            slips.append(shift + turn * outlook.robot.reach)
        harmless = _HARMLESS_SLIP * max(1.0, span / _INTERVALS[1])
        return max(slips) > harmless * outlook.surveyor.clearance
