"""Feedback linearisation: the accelerations of the driven freedoms become the inputs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, Indices, solve_positive
from orbitarm.model.robot import BaseMode
from orbitarm.model.state import State

_BOUNDLESS = 1e9  # Stands for a limit that a description leaves out.
_EFFORT_SHARE = 0.99  # The rest covers the change of H and c within a period.


class LinearModel(NamedTuple):
    """The servicer at one instant, as a map from the input u (Wang 2015, equations 5.7 and 5.12).

    u accelerates the `driven` freedoms, of which the first `base` belong to the base. All freedoms
    then accelerate by `basis @ u + drift`, and the driven ones need `inertia @ u + bias`, which
    may reach `efforts`. `loads` is `inertia` in shares of those. `rates` are the driven freedoms'
    velocities, and `speeds` their limits.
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
    loads: Array

    def agility(self, directions: Array, first: int = 0) -> Array:
        """For each row of `directions`, the greatest multiple that the efforts allow as input.

        Only the efforts from the `first` on count: with `base`, the base is left to yield.
        """
        return 1 / np.abs(directions.dot(self.loads[:, first:])).max(-1, initial=1e-30)

    def with_base_in_bounds(self, inputs: Array) -> Array:
        """`inputs`, one in each row, with the base's part cut to what it can do unaided.

        Inputs that the base's actuators can carry as a whole stay as they are.
        """
        base, most = self.base, 0.999 * self.efforts[: self.base]
        if (np.abs(inputs.dot(self.inertia[:, :base]) + self.bias[:base]) <= most).all():
            return inputs
        own, cut = self.inertia[:base, :base], inputs.copy()
        wrenches = (inputs[:, :base].dot(own) + self.bias[:base]).clip(-most, most)
        cut[:, :base] = solve_positive(own, (wrenches - self.bias[:base]).T).T
        return cut


class Lineariser:
    """Finds the model of the servicer with what it holds. `dynamics.robot` is that servicer."""

    def __init__(self, belief: Belief) -> None:
        self.dynamics = BelievedDynamics(belief)
        self._data, joints = belief.servicer.model.createData(), belief.servicer.joints
        self._damping = np.append(np.zeros(6), joints.damping)
        speeds = np.append(np.full(6, _BOUNDLESS), np.minimum(joints.velocity, _BOUNDLESS))
        self._limits = {}
        for mode, actuation in self.dynamics.actuation.items():
            efforts, driven = (
                np.minimum(_EFFORT_SHARE * actuation.limits, _BOUNDLESS),
                actuation.driven,
            )
            efforts[6:] -= np.minimum(joints.friction, 0.9 * efforts[6:])  # It may act either way.
            self._limits[mode] = int(driven.searchsorted(6)), efforts[driven], speeds[driven]

    def at(self, observation: Observation, mode: BaseMode) -> LinearModel:
        """The model at `observation`."""
        inertia, bias = self.dynamics.terms(observation)
        actuation, v = self.dynamics.actuation[mode], observation.servicer.v
        basis, drift = actuation.reduce(inertia, bias)
        driven, (base, efforts, speeds) = actuation.driven, self._limits[mode]
        reduced = inertia.take(driven, 0).dot(basis)
        bias = (bias + inertia.dot(drift) + self._damping * v).take(driven)
        freedoms, rates = (driven, actuation.free, base), v.take(driven)
        return LinearModel(
            *freedoms,
            basis,
            drift,
            reduced,
            bias,
            efforts,
            rates,
            speeds,
            inertia,
            reduced / efforts,
        )

    def forces(self, model: LinearModel, state: State, a: Array, held: float) -> Array:
        """The base wrench and joint efforts H u + c that give the accelerations `a` from `state`.

        If they are `held` for some time, H and c are those of its middle. Light joints would
        otherwise stray whenever heavy ones accelerate hard.
        """
        tree, (q, v) = self.dynamics.robot.model, state
        q = pin.integrate(tree, q, held / 2 * v)
        forces = np.zeros(len(v))
        forces[model.driven] = pin.rnea(tree, self._data, q, v + held / 2 * a, a).dot(model.basis)
        self.dynamics.add_resistance(forces, v, a, held)
        return forces
