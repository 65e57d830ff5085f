"""Turns impulses into on/off pulses, for the least propellant."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.actuators import Thruster, wrench_matrix

_THRIFT = 1e-3  # The propellant's weight beside the error. Its square is the share that is lost.
_ATTITUDE_FIRST = 3.0  # The torque's weight beside the force, where both cannot be had.


def thrust_authority(thrusters: Sequence[Thruster]) -> tuple[float, float]:
    """The pure force and the pure torque that can be had both ways along each axis of the root."""
    if not thrusters:
        return 0.0, 0.0
    from scipy.optimize import linprog

    matrix, count = wrench_matrix(thrusters), len(thrusters)
    cost, bounds = np.append(np.zeros(count), -1.0), [(0, 1)] * count + [(0, None)]
    most = [
        -linprog(cost, A_eq=np.column_stack((matrix, way)), b_eq=np.zeros(6), bounds=bounds).fun
        for way in np.vstack((np.eye(6), -np.eye(6)))
    ]
    least = np.reshape(most, (2, 2, 3)).min(axis=(0, 2))
    force, torque = np.where(least > 1e-6 * np.abs(matrix).max(), least, 0.0).tolist()
    return force, torque


class PulseModulator:
    """Gives the thrusters' on-times for a cycle of `ticks` control periods, nearest to `cycle`.

    What is too short for a pulse is owed until it is long enough. It is never rounded up, so no
    pulse has to be undone. A pulse lasts whole periods, or whole parts of a period that is longer
    than the minimum pulse.
    """

    def __init__(self, thrusters: Sequence[Thruster], period: float, cycle: float) -> None:
        self.matrix = wrench_matrix(thrusters)
        pulses = np.array([thruster.minimum_pulse for thruster in thrusters])
        self.ticks = max(round(cycle / period), math.ceil(pulses.max() / period - 1e-6), 1)
        self._cycle = self.ticks * period
        self._slot = period / max(math.ceil(period / pulses.min() - 1e-6), 1)
        self._fewest_slots = np.ceil(pulses / self._slot - 1e-6)
        self._names = [thruster.name for thruster in thrusters]
        self._usable = np.ones(len(thrusters), bool)
        self._owed = np.zeros(6)

        lever = max(float(np.linalg.norm(thruster.position)) for thruster in thrusters) or 1.0
        thrust = max(thruster.thrust for thruster in thrusters)
        self._weights = np.repeat([1.0, _ATTITUDE_FIRST / lever], 3) / thrust
        flows = np.array([thruster.flow for thruster in thrusters])
        self._rows = np.vstack(
            (self._weights[:, None] * self.matrix, _THRIFT * flows / flows.max())
        )

    def lose(self, names: Collection[str]) -> None:
        """Do without these thrusters from now on."""
        self._usable &= [name not in names for name in self._names]

    def forget(self) -> None:
        """Drop what is owed."""
        self._owed = np.zeros(6)

    def pulses(self, impulse: Array) -> Array:
        """Each thruster's on-time in s, for an `impulse` in the root link's frame.

        What a whole cycle cannot give is dropped.
        """
        wanted = self._on_times(self._owed + impulse)
        slots = np.floor(wanted / self._slot + 1e-3)
        durations = np.where(slots >= self._fewest_slots, slots * self._slot, 0.0)
        self._owed = self.matrix.dot(wanted - durations)
        return durations

    def _on_times(self, impulse: Array) -> Array:
        """Least squares without negative times. The busiest thruster is held at a whole cycle."""
        from scipy.optimize import nnls

        times, free = np.zeros(len(self._usable)), self._usable.copy()
        goal = np.append(self._weights * impulse, 0.0)
        while free.any():
            times[free] = nnls(self._rows[:, free], goal, maxiter=30 * len(free))[0]
            busiest = int(times.argmax())
            if times[busiest] <= self._cycle:
                break
            times[busiest], free[busiest] = self._cycle, False
            goal[:6] -= self._cycle * self._rows[:6, busiest]
        return times
