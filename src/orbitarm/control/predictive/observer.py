"""The Kalman observer of the joints, each a double integrator once the dynamics are cancelled."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_discrete_are

from orbitarm.control.predictive.horizon import double_integrator
from orbitarm.control.predictive.settings import Noise
from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.model.state import State

_SURPRISE = 8.0  # Standard deviations. Such an innovation comes from an impact, not from noise.


class Observer:
    """Filters joint positions and rates with the steady gain (Wang 2015, equations 5.16 to 5.21).

    `process` and `measurement` are the noises' covariances, and `covariance` is the prediction's.
    """

    def __init__(self, period: float, noise: Noise) -> None:
        self._a, self._b = double_integrator(period)
        self.process: Array = noise.acceleration**2 * np.outer(self._b, self._b)
        self.measurement: Array = np.diag([noise.angle**2, noise.rate**2])
        scale = noise.angle * noise.rate
        try:
            with np.errstate(all="ignore"):
                scaled = self.process / scale, self.measurement / scale
                self.covariance: Array = scale * solve_discrete_are(self._a.T, np.eye(2), *scaled)
        except ValueError:  # SciPy's LinAlgError is one too.
            problem = "these deviations are too far apart for a steady filter to be found"
            raise InputError(problem, key="noise") from None
        innovation = self.covariance + self.measurement
        self.gain: Array = self.covariance @ np.linalg.inv(innovation)
        self._gate = _SURPRISE * np.sqrt(innovation.diagonal())[:, None]
        self._expected: Array | None = None

    def reset(self) -> None:
        """Take the next measurement as it is."""
        self._expected = None

    def correct(self, measured: State) -> State:
        """`measured` with the estimate for its joints. A joint that was jolted starts afresh."""
        if self._expected is None:
            return measured
        seen = np.array((measured.joints, measured.joint_velocities))
        innovation = seen - self._expected
        jolted = (np.abs(innovation) > self._gate).any(0)
        q, v = measured.q.copy(), measured.v.copy()
        q[7:], v[6:] = np.where(jolted, seen, self._expected + self.gain.dot(innovation))
        return State(q, v)

    def predict(self, estimate: State, accelerations: Array) -> None:
        """Move the estimate on by a period of the joints' `accelerations`."""
        now = np.array((estimate.joints, estimate.joint_velocities))
        self._expected = self._a.dot(now) + self._b[:, None] * accelerations
