"""The emulation of Aghili, "Hybrid simulator for space docking and robotic proximity operations".

The space robot is simulated under the wrench that the ground robot measures, and the ground robot's
tip is given the acceleration that results. Vectors here have the emulated axes alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import pinocchio as pin

from orbitarm.hybrid.arm import Arm
from orbitarm.hybrid.ground import Reading, StopError
from orbitarm.hybrid.guard import Guard
from orbitarm.hybrid.rig import Rig
from orbitarm.hybrid.tips import Tip, TipState
from orbitarm.linalg import Array, norm, solve_positive
from orbitarm.plant.plant import Plant

_LAST_GAP = 3e-6  # m and rad. A step of Newton's method from here leaves about its square.
_MOST_ITERATIONS = 8


def demand(rig: Rig, a_s: Array, error: Array, error_rate: Array, force_error: Array) -> Array:
    """U = a_s - Gv ė - Gp e + Gf e_f: (11) and appendix A, where e_f = f - λ = -Mc ë."""
    gp, gv = rig.gains
    return a_s - gv * error_rate - gp * error + rig.settings.kf * force_error


def filter_rate(bandwidth: float, period: float) -> float:
    """The gain by which a first-order filter's state follows, if it is updated once a period."""
    return -math.expm1(-bandwidth * period) / period if period else bandwidth


class Emulator:
    """Drives the `space` plant with the measured wrench, and the ground robot after it.

    `error` is the ground tip's lead over the twice integrated acceleration of the space robot's.
    """

    def __init__(self, rig: Rig, space: Plant) -> None:
        self._rig, self._space = rig, space
        self.arm = Arm(rig)
        self._guard = Guard(rig, self.arm)
        self._tip = Tip(space.scene.model, space.scene.frames[rig.end_effector], drift=False)
        self._axes, self._period = np.array(rig.axes), rig.period
        self._unit, self._selection = np.eye(len(self._axes)), np.eye(6)[self._axes]
        self._emulated = self._selection.sum(0)
        self._filter = filter_rate(rig.settings.force_filter, rig.period)
        self._constrained = rig.settings.scheme == "constrained"
        self._zero = zero = np.zeros(len(self._axes))
        self.error = self._error_rate = self._smooth_rate = self._error_acceleration = zero
        self._gap, self._corrected = zero, space.q  # As the closed-loop correction left them.

    @property
    def force_error(self) -> Array:
        """The measured wrench less the one that would give the space robot this tip's motion."""
        tip = self._tip.at(self._space.q, self._space.v)
        return -solve_positive(self._response(tip)[1], self._error_acceleration)

    def update(self, reading: Reading, advance: Callable[[], None]) -> Array:
        """The ground robot's efforts for one period, in which `advance` moves the space plant."""
        space, axes = self._space, self._axes
        ground = self.arm.tip(reading.joints, reading.rates)
        self._guard.check_reading(reading, ground)
        before = self._tip.at(space.q, space.v)
        if self._constrained:
            before = self._constrain(before, ground)
        else:
            self.error = ground.ahead_of(before.pose).take(axes)
            self._error_rate = (ground.twist - before.twist).take(axes)
            self._guard.check_drift(self.error)
        self._error_acceleration = self._filter * (self._error_rate - self._smooth_rate)
        self._smooth_rate = self._smooth_rate + self._period * self._error_acceleration
        force_error = self.force_error if self._rig.settings.kf else self._zero

        wrench = ground.in_world_axes(reading.wrench)
        emulated = self._emulated * wrench
        space.load = emulated.dot(before.jacobian)
        advance()
        space.impulse = space.impulse + self._period * before.about_origin(emulated)
        space.feel(self._rig.end_effector, before.in_own_axes(emulated))
        a_s = (self._tip.at(space.q, space.v).twist - before.twist).take(axes) / self._period
        u = demand(self._rig, a_s, self.error, self._error_rate, force_error)
        return self.arm.efforts(reading.joints, reading.rates, ground, u, wrench)

    def _constrain(self, tip: TipState, ground: TipState) -> TipState:
        """Put the space robot's tip on the ground robot's, by a wrench at that tip alone.

        So its self-motion, its base and its motors go on as (5) and (7) have them. What is
        corrected here is what the ground tip has gained on the integrators.
        """
        space, axes = self._space, self._axes
        gap, slip = ground.ahead_of(tip.pose).take(axes), (ground.twist - tip.twist).take(axes)
        self.error = self.error + self._period * self._error_rate + gap - self._gap
        self._error_rate = self._error_rate + slip
        self._guard.check_drift(self.error)
        response, mobility = self._response(tip)
        inertia = solve_positive(mobility, self._unit)
        inverse, v = response.dot(inertia), space.v + response.dot(inertia.dot(slip))
        space.impulse = space.impulse + tip.about_origin(inertia.dot(slip).dot(self._selection))
        if not self._rig.settings.correction_gain:
            space.q, space.v = self._newton(gap, ground, inverse), v
            return self._tip.at(space.q, v)
        self._corrected = self._closed_loop(tip, ground, inverse)
        space.q, space.v = self._corrected, v
        tip = self._tip.at(space.q, v)
        self._gap = ground.ahead_of(tip.pose).take(axes)
        return tip

    def _newton(self, gap: Array, ground: TipState, inverse: Array) -> Array:
        """Q ← q + J⁺ Φ until the tips coincide (35), with the inverse weighted by the inertia."""
        model, q, v = self._space.scene.model, self._space.q, self._space.v
        for _ in range(_MOST_ITERATIONS):
            q = pin.integrate(model, q, inverse.dot(gap))
            if norm(gap) < _LAST_GAP:
                return q
            gap = ground.ahead_of(self._tip.at(q, v).pose).take(self._axes)
        raise StopError("workspace_edge", "the space robot cannot follow the ground robot's tip")

    def _closed_loop(self, tip: TipState, ground: TipState, inverse: Array) -> Array:
        """q̇ = P ξ + J' K Φ (theorem 1): the period's self-motion, and a step down the gap."""
        space, gain = self._space, self._rig.settings.correction_gain or 0.0
        model, jacobian = space.scene.model, tip.jacobian[self._axes]
        if space.base_mode == "fixed":
            jacobian[:, :6] = 0.0
        if gain * self._period * np.linalg.norm(jacobian, 2) ** 2 > 2:
            raise StopError("diverged", "hybrid.correction_gain is too high for the rate")
        moved = pin.difference(model, self._corrected, space.q)
        gap = ground.ahead_of(self._tip.at(self._corrected, space.v).pose)[self._axes]
        moved += self._period * gain * gap.dot(jacobian) - inverse.dot(jacobian.dot(moved))
        return pin.integrate(model, self._corrected, moved)

    def _response(self, tip: TipState) -> tuple[Array, Array]:
        """M⁻¹ J' and J M⁻¹ J' of the space robot."""
        jacobian = tip.jacobian.take(self._axes, 0)
        response = self._space.mobility(self._space.q).dot(jacobian.T)
        return response, jacobian.dot(response)
