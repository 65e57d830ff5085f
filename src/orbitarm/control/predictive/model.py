"""Feedback linearisation: the accelerations of the driven freedoms become the inputs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, Indices
from orbitarm.model.robot import BaseMode

_BOUNDLESS = 1e9  # Stands for a limit that a description leaves out.


class LinearModel(NamedTuple):
    """The servicer at one instant, as a map from the input u (Wang 2015, equations 5.7 and 5.12).

    u accelerates the `driven` freedoms, of which the first `base` belong to the base. All freedoms
    then accelerate by `basis @ u + drift`, and the driven ones need `inertia @ u + bias`, which
    may reach `efforts`. `rates` are their velocities, and `speeds` the limits of those.
    """

    driven: Indices
    free: Indices
    base: int
    basis: Array
    drift: Array
    inertia: Array
    bias: Array
    efforts: Array
    rates: Array
    speeds: Array
    full_inertia: Array

    def agility(self, directions: Array) -> Array:
        """For each row of `directions`, the greatest multiple that the efforts allow as input."""
        shares = np.abs(directions.dot(self.inertia)) / self.efforts
        return 1 / (shares.max(-1) + 1e-30)


def linearise(dynamics: BelievedDynamics, observation: Observation, mode: BaseMode) -> LinearModel:
    """The model at `observation`. Dry friction is taken off the efforts, whichever way it acts."""
    inertia, bias = dynamics.terms(observation)
    actuation, joints, v = dynamics.actuation[mode], dynamics.robot.joints, observation.servicer.v
    basis, drift = actuation.reduce(inertia, bias)
    driven = actuation.driven
    bias = bias + inertia.dot(drift)
    bias[6:] += joints.damping * v[6:]
    efforts = np.minimum(actuation.limits, _BOUNDLESS)
    efforts[6:] -= np.minimum(joints.friction, 0.9 * efforts[6:])
    speeds = np.full(len(v), _BOUNDLESS)
    speeds[6:] = np.minimum(joints.velocity, _BOUNDLESS)
    return LinearModel(
        driven,
        actuation.free,
        int(driven.searchsorted(6)),
        basis,
        drift,
        inertia.take(driven, 0).dot(basis),
        bias.take(driven),
        efforts.take(driven),
        v.take(driven),
        speeds.take(driven),
        inertia,
    )
