"""Where the servicer is before and after a capture: closing in, holding, and leaving again.

The phases follow Wang, "Constrained Model Predictive Control for Real-Time Tele-Operation Motion
Planning" (2015).
"""

from __future__ import annotations

import math

import numpy as np

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm
from orbitarm.mission.capture_settings import RendezvousSettings
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.rendezvous import (
    Course,
    angle_between,
    comfortable_acceleration,
    follow,
    reach_of_both,
)

_ARRIVED = 1.1  # Distances of the hold point, within which there is no need to close in.
_WELL_INSIDE = 0.5  # Of the corridor's angle. From farther off, the base first flies to the axis.


class Rendezvous:
    """Keeps a free-flying base on a course relative to the `target`, as that is newly estimated.

    Without `settings`, the only course is to stay. It needs a base that has come to rest.
    """

    def __init__(self, settings: RendezvousSettings | None, target: str) -> None:
        self._settings, self._target = settings, target
        self._axis = np.array(settings.axis) if settings and settings.axis else None
        self._course: Course | None = None
        self._phase = "station_keeping"
        self._ready_at = math.inf if settings else 0.0

    def forget(self) -> None:
        """Something else has moved the base."""
        self._course, self._phase = None, "station_keeping"
        self._ready_at = math.inf if self._settings else 0.0

    def ready(self, time: float) -> bool:
        """Whether the base has closed in, and has held for long enough."""
        return time >= self._ready_at - 1e-6

    def under_way(self, time: float) -> bool:
        """Whether the base is still moving along a course."""
        return self._course is not None and time < self._course.end

    def close_in(self, outlook: Outlook, observation: Observation, before: Leg) -> None:
        """Set out for the hold point, unless that has been done, or the base is nearer already."""
        if not self._settings or self._ready_at < math.inf:
            return
        time, settings = observation.time, self._settings
        offset, hold = self._offset(outlook, time, before), self._hold(outlook, observation)
        self._ready_at = time
        if norm(offset) > _ARRIVED * hold:
            self._axis = offset if self._axis is None else self._axis
            outside = angle_between(offset, self._axis) > _WELL_INSIDE * settings.corridor
            goal, via = hold * self._axis / norm(self._axis), self._axis if outside else None
            self._course = Course(
                time, offset, goal, via, settings.speed, comfortable_acceleration(outlook)
            )
            self._phase, self._ready_at = "closing", self._course.end + settings.hold_time

    def leave(self, outlook: Outlook, observation: Observation, before: Leg, to: float) -> None:
        """Go straight away from the target, to the hold point's distance or `to`, if farther."""
        self.forget()
        if self._settings:
            time = observation.time
            offset = self._offset(outlook, time, before)
            goal = offset * max(1.0, max(to, self._hold(outlook, observation)) / norm(offset))
            self._course = Course(
                time, offset, goal, None, self._settings.speed, comfortable_acceleration(outlook)
            )
            self._phase = "retreat"

    def leg(self, outlook: Outlook, time: float, before: Leg) -> Leg:
        """What follows the leg `before`."""
        self._course = self._course or Course(time, self._offset(outlook, time, before))
        arrived = self._phase == "closing" and not self.under_way(time)
        return follow(outlook, self._course, "hold" if arrived else self._phase, time, before)

    def strayed(self, time: float, offset: Array) -> bool:
        """Whether the base should be in the corridor, and at `offset` from the centre is not."""
        course, settings, axis = self._course, self._settings, self._axis
        if not course or not settings or axis is None or self._phase != "closing":
            return False
        return time > course.straight_from and angle_between(offset, axis) > settings.corridor

    def _hold(self, outlook: Outlook, observation: Observation) -> float:
        assert self._settings and self._settings.hold_point
        safe = reach_of_both(outlook, self._target, observation.time, observation.servicer)
        return max(self._settings.hold_point, safe)

    def _offset(self, outlook: Outlook, time: float, before: Leg) -> Array:
        return before.reference.poses[0].at(time).position - outlook.lead.centre(time)
