"""Shares a controller's base wrench between the wheels and the thrusters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.pulses import PulseModulator
from orbitarm.control.wheel_steering import WheelSteering
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, cross, solve_positive
from orbitarm.model.robot import BaseMode

_WIDEST_DEADBAND = 0.25  # Of the base's limits, so that half of them is always given in full.
_WEIGHING_INTERVAL = 0.099  # s for which the believed inertias are kept.


class Firing(NamedTuple):
    """One period's orders: the motors' `torques` on the wheels, and the `pulses` that begin, in s.

    `wrench` is the mean that the base is expected to feel, the gyroscopic torque included.
    `efforts` are the forces for the joints, after six zeros for the base.
    """

    torques: Array | None
    pulses: Array | None
    wrench: Array
    efforts: Array


class Allocation:
    """The wheels take the torque about the centre of mass, and the thrusters all that is left.

    The thrusters answer the mean demand of each cycle, outside a `deadband` of linear and angular
    acceleration. Under a position loop, that is a band of errors in which the base coasts.
    """

    def __init__(
        self,
        belief: Belief,
        modulator: PulseModulator | None,
        steering: WheelSteering | None,
        deadband: tuple[float, float],
    ) -> None:
        self._modulator, self._steering, self._deadband = modulator, steering, deadband
        self._dynamics = BelievedDynamics(belief)
        self._orbit_rate = belief.orbit.rate if belief.orbit else 0.0
        self._limits = belief.servicer.base_limits
        self._bounds_by_mode = {
            mode: (-actuation.limits[:6], actuation.limits[:6])
            for mode, actuation in self._dynamics.actuation.items()
            if actuation.limits[:6].any()
        }
        self._bounds: tuple[Array, Array] | None = None
        self._expected = np.zeros(6)
        self._asked, self._unloading = np.zeros(6), np.zeros(6)  # Sums over this cycle so far.
        self._ticks = 0
        self._burning: Array | None = None  # What is left of each pulse.

    def update(
        self, observation: Observation, period: float, forces: Array, mode: BaseMode
    ) -> Firing:
        """The orders for a controller's `forces`. A base that floats or is fixed gets none."""
        expected, asked, torques, pulses = np.zeros(6), None, None, None
        steering, bounds = self._steering, self._bounds_by_mode.get(mode)
        if steering and any(steering.stored.tolist()):
            expected[3:] = cross(steering.stored, self._rate_among_stars(observation))
        if bounds:
            if bounds is not self._bounds:
                self._begin(observation)
            elif observation.time >= self._next_weighing or observation.holds != self._holds:
                self._weigh(observation)
            asked = np.minimum(np.maximum(forces[:6], bounds[0]), bounds[1])
            left = self._about_centre.dot(asked)
            if steering:
                torques, balance = steering.steer(left[3:] - expected[3:], period)
                expected[3:] -= steering.axes.dot(torques)
                if balance is not None:
                    self._unloading[3:] += balance
                    left[3:] -= balance
            if self._modulator:
                pulses = self._modulate(self._modulator, period, left - expected)
        if self._modulator and self._burning is not None:
            on = np.minimum(self._burning, period)
            expected += self._modulator.matrix.dot(on) / period
            rest = self._burning - on
            self._burning = rest if max(rest.tolist()) > 1e-7 else None
        self._bounds, self._expected = bounds, expected
        return Firing(torques, pulses, expected, self._efforts(forces, asked))

    def on_joints(self, forces: Array) -> Array:
        """The `efforts` for what a continuous law asks later in the same period."""
        return self._efforts(forces, self._bounds and forces[:6].clip(*self._bounds))

    def _efforts(self, forces: Array, asked: Array | None) -> Array:
        """Keep the joints' accelerations as they would be with the wrench that was `asked`.

        The efforts change by H_mb H_b⁻¹ times what the base gets beyond it. Otherwise an arm that
        braces a heavy load for a push that never comes would turn the base, and the wrong way.
        """
        efforts = forces.copy()
        efforts[:6] = 0.0
        if asked is not None:
            efforts[6:] += (self._expected - asked).dot(self._coupling)
        return efforts

    def _rate_among_stars(self, observation: Observation) -> Array:
        state = observation.servicer
        if not self._orbit_rate:
            return state.v[3:6]
        return state.v[3:6] + self._orbit_rate * pin.XYZQUATToSE3(state.q[:7]).rotation[2]

    def _begin(self, observation: Observation) -> None:
        """Start afresh, with nothing left over from another base mode."""
        self._weigh(observation)
        self._asked[:] = self._unloading[:] = self._ticks = 0
        if self._modulator:
            self._modulator.forget()

    def _weigh(self, observation: Observation) -> None:
        """Find the believed centre of mass and inertias, with whatever is held."""
        self._next_weighing, self._holds = observation.time + _WEIGHING_INTERVAL, observation.holds
        inertia = self._dynamics.inertia(observation)
        self._coupling = solve_positive(inertia[:6, :6], inertia[:6, 6:])
        self._mass = inertia[0, 0]
        self._about_centre = np.eye(6)
        self._about_centre[3:, :3] = -inertia[3:6, :3] / self._mass
        self._inertia = self._about_centre[3:].dot(inertia[:6, 3:6])

    def _modulate(self, modulator: PulseModulator, period: float, wrench: Array) -> Array | None:
        self._asked += wrench
        self._ticks += 1
        if self._ticks < modulator.ticks:
            return None
        impulse = period * (
            self._ticks * self._beyond_deadband(self._asked / self._ticks) + self._unloading
        )
        impulse[3:] -= self._about_centre[3:, :3].dot(impulse[:3])
        self._asked[:] = self._unloading[:] = self._ticks = 0
        if not impulse.any() or not (pulses := modulator.pulses(impulse)).any():
            return None
        self._burning = pulses
        return pulses

    def _beyond_deadband(self, wrench: Array) -> Array:
        """Along each axis, nothing up to the band's edge, and everything from twice as far."""
        mass, inertia = self._mass, self._inertia
        wanted = np.concatenate((wrench[:3] / mass, solve_positive(inertia, wrench[3:])))
        widest = _WIDEST_DEADBAND * self._limits[::3] / (mass, inertia.diagonal().max())
        edges, sizes = np.minimum(self._deadband, widest).repeat(3), np.abs(wanted)
        given = np.copysign(np.minimum(2 * np.maximum(sizes - edges, 0.0), sizes), wanted)
        return np.concatenate((mass * given[:3], inertia.dot(given[3:])))
