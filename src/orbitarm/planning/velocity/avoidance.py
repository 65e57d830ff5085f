"""Collision avoidance in the null space of the tasks (equations 4.29 to 4.37)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbitarm.linalg import Array
from orbitarm.planning.velocity.inverses import fade


class Threat(NamedTuple):
    """Two links at a `distance`, whose control point recedes at `row @ rates + drift`."""

    distance: float
    row: Array
    drift: float


class Avoidance(NamedTuple):
    """The zones d_if > d_sr > d_uf in m, and the nominal escape speed v_o in m/s.

    A control point that the spare motions move by less than `least_lever`, in m/rad, is corrected
    only in part, so that the rates stay bounded.
    """

    influence: float
    security: float
    unsafe: float
    speed: float
    least_lever: float

    def second_share(self, nearest: float, second: float) -> float:
        """How far the control point P0 lies from P1 towards P2, from 0 to 1/2 (equation 4.32)."""
        near, far = self.influence - nearest, max(0.0, self.influence - second)
        return far / (near + far) if far else 0.0

    def weights(self, threats: Sequence[Threat]) -> Array:
        """Each threat's share w of the spare motion (equation 4.37)."""
        depths = np.array([self.influence - threat.distance for threat in threats])
        return depths / depths.sum()

    def steer(self, rates: Array, null_space: Array, threats: Sequence[Threat]) -> Array:
        """The tasks' `rates` with the escape added (equation 4.36).

        Unlike the source, it does not hold back a link that recedes by itself, and only cancels
        tasks that lead further into the unsafe zone. Otherwise an arm could never leave a zone.
        """
        threats = [threat for threat in threats if threat.distance < self.influence]
        if not threats:
            return rates
        rates = rates * min(self._task_share(rates, threat) for threat in threats)
        escape = np.zeros(len(rates))
        for w, (distance, row, drift) in zip(self.weights(threats), threats, strict=True):
            a_d = fade(distance, self.security, self.influence)
            a_c = max(0.0, (self.security / max(distance, self.unsafe)) ** 2 - 1)
            shortfall = max(0.0, a_c * self.speed - row.dot(rates) - drift)
            lever = null_space.dot(row)
            escape += w * a_d * shortfall * lever / max(lever.dot(lever), self.least_lever**2)
        return rates + escape

    def _task_share(self, rates: Array, threat: Threat) -> float:
        """a_e. The speed at which the tasks may close in falls to 0 through the security zone."""
        alarm = fade(threat.distance, self.unsafe, self.security)
        closing, allowed = -alarm * threat.row.dot(rates), (1 - alarm) * self.speed
        return allowed / closing if closing > allowed else 1.0
