"""A capture after its latch: stop the spin, weigh the target if it is unknown, and come to rest."""

from __future__ import annotations

import numpy as np

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import norm
from orbitarm.mission.base import Verdict
from orbitarm.mission.capture_settings import CaptureParameters
from orbitarm.planning.brief import Brief
from orbitarm.planning.despin import plan_despin
from orbitarm.planning.outlook import Outlook, Surveyor
from orbitarm.planning.weighing import plan_weighing

_REST_RATE = 1e-3  # rad/s or m/s, of a joint.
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
        time, state, targets = observation.time, observation.servicer, observation.targets
        self.leg = plan_despin(self._outlook(observation), brief, time, state, targets).leg

    def step(self, observation: Observation) -> Verdict | None:
        """The verdict, once all is at rest."""
        rates = np.abs(observation.servicer.joint_velocities)
        if observation.time < self.leg.end - 1e-6 or rates.max(initial=0.0) > _REST_RATE:
            return None
        if self._to_weigh:
            self._to_weigh = False
            leg = plan_weighing(self._outlook(observation), self._brief, observation, self.leg)
            if leg.end + _SETTLING < self._brief.time_limit:
                self.leg = leg
                return None
        names = " and ".join(self._targets)
        spin = max(norm(observation.targets[name].angular_velocity) for name in self._targets)
        if spin < self._rest_rate:
            return Verdict("captured", "captured", f"grasped {names} and stopped the spin")
        if self._brief.stabilise == "free_floating":
            reason = f"grasped {names}; a floating base cannot stop the spin"
            return Verdict("captured", "captured", reason)
        return None

    def _outlook(self, observation: Observation) -> Outlook:
        return Outlook(self._surveyor, observation, self._targets[0])
