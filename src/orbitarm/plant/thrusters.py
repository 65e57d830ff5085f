"""On/off thrusters and their tank. The propellant is counted, and the base's mass stays."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.actuators import Thruster, wrench_matrix
from orbitarm.plant.elements import ForceElement, Stage

_INSTANT = 1e-7  # s. Two switches that are closer are one.


class Thrusters(ForceElement):
    """Pushes the servicer's base with `wrench`, which is constant between two calls of `burn`.

    `failures` has the times from which thrusters give nothing, by name. `load` and `used` are
    propellant in kg, and `pulses` counts how often a thruster has lit.
    """

    def __init__(
        self,
        thrusters: Sequence[Thruster],
        load: float = math.inf,
        failures: Mapping[str, float] | None = None,
    ) -> None:
        self.load, self.used, self.pulses = load, 0.0, 0
        self.emptied_at: float | None = None if load else 0.0
        self.wrench: Array | None = None
        self._matrix = wrench_matrix(thrusters)
        self._flows = np.array([thruster.flow for thruster in thrusters])
        self._shortest = np.array([thruster.minimum_pulse for thruster in thrusters])
        self._failing = np.array([(failures or {}).get(t.name, math.inf) for t in thrusters])
        self._closing = np.full(len(thrusters), -math.inf)
        self._flow, self._next_switch = 0.0, math.inf

    def open(self, time: float, durations: Array) -> None:
        """Open each valve whose duration is not zero, for its minimum pulse at least."""
        closing = np.minimum(time + np.maximum(durations, self._shortest), self._failing)
        lit = (durations > 0) & (closing > time + _INSTANT) & (self.emptied_at is None)
        self.pulses += int(np.count_nonzero(lit & (self._closing < time - _INSTANT)))
        self._closing = np.where(lit, np.maximum(closing, self._closing), self._closing)
        self._next_switch = time

    def burn(self, time: float, longest: float) -> float:
        """Set `wrench` at `time`, and return for how long it lasts, which is `longest` at most."""
        if time + _INSTANT >= self._next_switch:
            self._switch(time)
        span = self._next_switch - time
        span = longest if span > longest - _INSTANT else span
        self.used += self._flow * span
        if self._flow and self.load - self.used <= self._flow * _INSTANT:
            self.used, self.emptied_at = self.load, time + span
            self._next_switch = time
        return span

    def prepare(self, stage: Stage, horizon: float) -> float | None:
        """It acts while a valve is open."""
        return None if self.wrench is None else math.inf

    def act(self, stage: Stage) -> None:
        """All of it comes from outside."""
        assert self.wrench is not None
        stage.forces[:6] += self.wrench
        stage.outside += pin.XYZQUATToSE3(stage.q[:7]).dualAction.dot(self.wrench)

    def _switch(self, time: float) -> None:
        on = self._closing > time + _INSTANT
        self.wrench, self._flow, self._next_switch = None, 0.0, math.inf
        if on.any() and self.emptied_at is None:
            self.wrench, self._flow = self._matrix.dot(on), float(self._flows.dot(on))
            dry = time + max((self.load - self.used) / self._flow, _INSTANT)
            self._next_switch = min(float(self._closing[on].min()), dry)
