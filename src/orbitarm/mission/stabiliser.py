"""A capture after its latch: stop the spin, weigh the target if it is unknown, and come to rest."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import norm
from orbitarm.mission.base import Verdict
from orbitarm.mission.capture_settings import CaptureParameters
from orbitarm.planning.brief import Brief
from orbitarm.planning.despin import plan_despin
from orbitarm.planning.outlook import Outlook, Surveyor
from orbitarm.planning.weighing import plan_weighing

_REST_RATE = 1e-3  # rad/s or m/s, of a joint.
_MOST_SAG = 0.005  # rad or m
_WINDOW = 5.0  # s
_SETTLING = 20.0  # s that must be left after a weighing.


class Stabiliser:
    """Begins at the `observation` that first shows every hold. `leg` is the one to follow now."""

    def __init__(
        self,
        surveyor: Surveyor,
        brief: Brief,
        parameters: CaptureParameters,
        observation: Observation,
    ) -> None:
        self._surveyor, self._brief, self._rest_rate = surveyor, brief, parameters.rest_rate
        self._targets = tuple(dict.fromkeys(hold.target for hold in brief.holds))
        unknown = any(name in observation.estimates for name in self._targets)
        self._to_weigh = parameters.weigh and unknown and brief.stabilise == "free_flying"
        self._recent: deque[Observation] = deque(maxlen=1 + math.ceil(_WINDOW / surveyor.period))
        time, state, targets = observation.time, observation.servicer, observation.targets
        self.leg = plan_despin(self._outlook(observation), brief, time, state, targets).leg

    def step(self, observation: Observation) -> Verdict | None:
        """The verdict, once all is at rest."""
        if observation.time < self.leg.end - 1e-6:
            self._to_weigh = self._to_weigh and self._sag(observation) < _MOST_SAG
            return None
        joint_rate, spin = self._rates(observation)
        if joint_rate > _REST_RATE:
            return None
        if self._to_weigh:
            self._to_weigh = False
            leg = plan_weighing(self._outlook(observation), self._brief, observation, self.leg)
            if leg.end + _SETTLING < self._brief.time_limit:
                self.leg = leg
                self._recent.clear()
                return None
        names = " and ".join(self._targets)
        if spin < self._rest_rate:
            return Verdict("captured", "captured", f"grasped {names} and stopped the spin")
        if self._brief.stabilise == "free_floating":
            reason = f"grasped {names}; a floating base cannot stop the spin"
            return Verdict("captured", "captured", reason)
        return None

    def _sag(self, observation: Observation) -> float:
        """How far a joint is from the plan. An arm that yields would swing long after a flight."""
        assert self.leg.reference.posture
        planned = self.leg.reference.posture.at(observation.time)[0]
        return float(np.abs(observation.servicer.joints - planned).max(initial=0.0))

    def _rates(self, now: Observation) -> tuple[float, float]:
        """The fastest joint's rate and target's spin: now, or over the last seconds, if less.

        Noisy sensors and pulses keep up a jitter, which is quick but leads nowhere.
        """
        joint_rate = float(np.abs(now.servicer.joint_velocities).max(initial=0.0))
        spin = max(norm(now.targets[name].angular_velocity) for name in self._targets)
        recent = self._recent
        recent.append(now)
        if len(recent) == recent.maxlen:
            span = now.time - recent[0].time
            moved = np.ptp([then.servicer.joints for then in recent], axis=0).max(initial=0.0)
            turned = max(_turn(then, now, name) for then in recent for name in self._targets)
            return min(joint_rate, float(moved) / span), min(spin, turned / span)
        return joint_rate, spin

    def _outlook(self, observation: Observation) -> Outlook:
        return Outlook(self._surveyor, observation, self._targets[0])


def _turn(first: Observation, second: Observation, target: str) -> float:
    before, after = (each.targets[target].world_from_root.rotation for each in (first, second))
    return norm(pin.log3(before.T.dot(after)))
