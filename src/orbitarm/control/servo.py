"""The joint servo behind the `position` and `velocity` interfaces."""

from __future__ import annotations

import numpy as np

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.guard import Guard
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.robot import BaseMode

_RATE_GAIN = 40.0  # 1/s
_HEADROOM = 0.95  # Of the speed limits.
_TOP_SPEED = 2.0  # rad/s or m/s, for the moves of a joint that has no speed limit.


class JointServo:
    """Brings the joints to a rate or a position as fast as their effort and speed limits allow.

    Its gains are the believed inertia matrix times a rate, so they suit any robot and payload.
    """

    def __init__(self, belief: Belief, period: float) -> None:
        self._dynamics = BelievedDynamics(belief)
        self._guard = Guard(self._dynamics, period)
        self._period = period
        self._gain = min(_RATE_GAIN, 0.4 / period)
        joints = belief.servicer.joints
        self._speeds = _HEADROOM * joints.velocity
        self._driven = joints.effort > 0
        self._efforts = np.where(joints.effort > 0, joints.effort, np.inf)

    def damp(self, observation: Observation, mode: BaseMode, gain: float) -> Array:
        """Efforts that slow the joints at `gain` per second, on a spinning base too."""
        inertia, bias, v = self._reduced(observation, mode)
        efforts = inertia.dot(-min(gain, self._gain) * v[6:])
        return (efforts / self._overload(efforts) + bias).clip(-self._efforts, self._efforts)

    def damp_each(self, observation: Observation, mode: BaseMode) -> Array:
        """Efforts that damp each joint by itself, so that any subset of them is stable too."""
        inertia, _, v = self._reduced(observation, mode)
        mobility = np.linalg.pinv(inertia, hermitian=True).diagonal()
        gain = min(self._gain, 1 / (len(mobility) * self._period))
        return -gain * v[6:] / np.where(mobility > 0, mobility, np.inf)

    def to_rates(self, observation: Observation, mode: BaseMode, rates: Array) -> Array:
        """Efforts that bring the joints to `rates`, and halt them before their stops."""
        inertia, bias, _ = self._reduced(observation, mode)
        rates = self._guard.allowed_rates(rates, observation)
        return self._efforts_for(rates, inertia, bias, observation, mode)

    def to_positions(self, observation: Observation, mode: BaseMode, positions: Array) -> Array:
        """Efforts that move the joints straight to `positions`, and brake in time."""
        inertia, bias, _ = self._reduced(observation, mode)
        joints = self._dynamics.robot.joints
        error = positions.clip(joints.lower, joints.upper) - observation.servicer.joints
        error *= self._driven
        # The rates are `pace` times the error: within the speed limits, and slow enough that a
        # quarter of the effort stops them.
        pace = self._gain / 4
        pace /= max(
            1.0, pace * np.max(np.abs(error) / np.minimum(self._speeds, _TOP_SPEED), initial=0.0)
        )
        pace /= np.sqrt(self._overload(2 * pace**2 * inertia.dot(error)))
        return self._efforts_for(pace * error, inertia, bias, observation, mode)

    def _efforts_for(
        self, rates: Array, inertia: Array, bias: Array, observation: Observation, mode: BaseMode
    ) -> Array:
        v = observation.servicer.v
        change = self._gain * (rates - v[6:])
        change /= self._overload(inertia.dot(change))
        forces = np.concatenate((np.zeros(6), inertia.dot(change) + bias))
        self._dynamics.add_resistance(
            forces, v, np.concatenate((np.zeros(6), change)), self._period
        )
        return self._guard.limit(forces, observation, mode)[6:]

    def _reduced(self, observation: Observation, mode: BaseMode) -> tuple[Array, Array, Array]:
        """The joints' inertia and bias while the base is left alone, and the servicer's v."""
        inertia, bias = self._dynamics.terms(observation)
        actuation = self._dynamics.actuation["fixed" if mode == "fixed" else "free_floating"]
        basis, _ = actuation.reduce(inertia, bias)
        spread = np.zeros((len(bias), len(bias) - 6))  # A passive joint's column stays zero.
        spread[:, actuation.driven - 6] = basis
        return spread.T.dot(inertia).dot(spread), spread.T.dot(bias), observation.servicer.v

    def _overload(self, efforts: Array) -> float:
        return float(np.max(np.abs(efforts) / self._efforts, initial=1.0))
