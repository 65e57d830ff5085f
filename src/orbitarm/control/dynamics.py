"""The servicer's dynamics as a controller believes them, with whatever it holds."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array, lapack
from orbitarm.model.dynamics import Actuation
from orbitarm.model.robot import BASE_MODES, BaseMode

_STICKING_RATE = 1e-5  # rad/s, below which friction is compensated in proportion.
_RATE_NOISE = 25.0  # 1/s, about the noise of a filtered joint rate over that of its encoder.
_NOISY_EFFORT = 0.25  # The share of a joint's limit that noise may take.


class BelievedDynamics:
    """Gives the terms of `inertia @ a + bias = forces`. `robot` includes the present payload."""

    def __init__(self, belief: Belief) -> None:
        self._belief = belief
        self._holds: tuple[Hold, ...] = ()
        self._weighed: list[pin.Inertia] = []
        self.robot = belief.servicer
        self.actuation = {mode: Actuation(self.robot, mode) for mode in BASE_MODES}
        self._driven = {mode: each.limits > 0 for mode, each in self.actuation.items()}
        self._seen: Observation | None = None
        self._inertia = np.zeros(0)
        joints = self.robot.joints
        self._resisted = bool(joints.damping.any() or joints.friction.any())

    @cached_property
    def _data(self) -> pin.Data:
        """Made on first use, since a law that is only checked or never runs needs none."""
        return self.robot.model.createData()

    def follow_payload(self, observation: Observation) -> bool:
        """Take up, drop or weigh again the grasped targets. Returns whether anything changed."""
        holds, estimates = observation.holds, observation.estimates
        if not holds and not self._holds:
            return False
        weighed = [estimates[h.target].inertia for h in holds if h.target in estimates]
        if holds == self._holds and weighed == self._weighed:
            return False
        self._holds, self._weighed = holds, weighed
        self.robot = self._belief.informed(observation).loaded_servicer(
            observation.servicer, observation.targets, self._holds
        )
        return True

    def forget_payload(self) -> None:
        """Drop the payload, so that the next call takes up whatever is held then, as it is then."""
        self._holds, self.robot, self._seen = (), self._belief.servicer, None

    def inertia(self, observation: Observation) -> Array:
        """The inertia matrix. Asking again for the same observation costs nothing."""
        if observation is not self._seen:
            self.follow_payload(observation)
            self._inertia = pin.crba(self.robot.model, self._data, observation.servicer.q)
            self._seen = observation
        return self._inertia

    def quiet_share(self, observation: Observation, kd: Array) -> float:
        """The share of the joints' damping `kd`, in 1/s, that the encoders' noise allows.

        A heavy payload turns the noise of the rates into efforts, which must not saturate.
        """
        limits = self.robot.joints.effort
        noise = _RATE_NOISE * self._belief.encoder_noise * kd
        efforts = self.inertia(observation).diagonal()[6:] * noise
        worst = (efforts[limits > 0] / limits[limits > 0]).max(initial=0.0)
        return _NOISY_EFFORT / max(_NOISY_EFFORT, float(worst))

    def terms(self, observation: Observation) -> tuple[Array, Array]:
        """The inertia matrix and the Coriolis and centrifugal forces."""
        self._seen = None  # The caller gets arrays of its own.
        inertia = self.inertia(observation)
        return inertia, pin.nonLinearEffects(self.robot.model, self._data, *observation.servicer)

    def forces(self, observation: Observation, a: Array) -> Array:
        """`inertia @ a + bias`, without working out either term."""
        self.follow_payload(observation)
        return pin.rnea(self.robot.model, self._data, *observation.servicer, a)

    def generalized(self, jacobian: Array, observation: Observation, mode: BaseMode) -> Array:
        """`jacobian` with the reaction of the freedoms that nothing drives folded into the others.

        The columns of freedoms that are not driven come out as zero.
        """
        free = self.actuation[mode].free
        if len(free):
            rows = self.inertia(observation).take(free, 0)
            reaction = lapack.dposv(rows.take(free, 1), rows)[1]
            jacobian = jacobian - jacobian.take(free, 1).dot(reaction)
        return jacobian * self._driven[mode] if mode == "fixed" else jacobian

    def less_resistance(self, forces: Array, v: Array) -> Array:
        """What damping and friction leave of `forces`."""
        if not self._resisted:
            return forces
        joints, rates = self.robot.joints, v[6:]
        holding = forces[6:].clip(-joints.friction, joints.friction)
        friction = np.where(
            np.abs(rates) > _STICKING_RATE, np.sign(rates) * joints.friction, holding
        )
        return np.concatenate((forces[:6], forces[6:] - joints.damping * rates - friction))

    def add_resistance(self, forces: Array, v: Array, a: Array, period: float) -> None:
        """Add the efforts that overcome damping and friction in a period of acceleration `a`."""
        if self._resisted:
            joints, change = self.robot.joints, period * a[6:]
            direction = np.clip((v[6:] + change) / _STICKING_RATE, -1, 1)
            forces[6:] += joints.damping * (v[6:] + change / 2) + joints.friction * direction
