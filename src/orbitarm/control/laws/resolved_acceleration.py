"""Resolved-acceleration control, which knows no limits: the baseline for `nmpc`.

It is the law of Luh, Walker and Paul, "Resolved-Acceleration Control of Mechanical Manipulators"
(1980), on the floating dynamics.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pinocchio as pin

from orbitarm.control.base import Command
from orbitarm.control.laws.model_based import ModelBased
from orbitarm.control.tasks import Task
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.planning.reference import Reference


class ResolvedAcceleration(ModelBased):
    """Inverse dynamics inside a linear loop on the tracking error."""

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """τ = H u + c, whether or not the actuators have that much."""
        if reference.empty:
            return Command()
        terms = partial(self._dynamics.terms, observation)
        tasks, demands, preferred = self._wishes(observation, reference)
        actuation = self._dynamics.actuation[reference.base_mode]
        u = self._resolve(actuation, terms, tasks, demands, preferred)
        forces = self._dynamics.forces(observation, u)
        self._dynamics.add_resistance(forces, observation.servicer.v, u, self.period)
        return Command.of_forces(forces)

    def task_acceleration(self, task: Task) -> Array:
        """The demand u = r'' + kd e' + kp e. An attitude's e is its axis times its sine."""
        actual, desired = task.actual, task.desired
        error, lag = actual.errors_from(desired)
        turn = actual.rotation.T.dot(desired.rotation)
        error[3:] = pin.unSkew(turn)
        ahead = np.concatenate(
            (desired.linear_acceleration, turn.dot(desired.angular_acceleration))
        )
        return ahead + self._kd[task.name] * lag + self._kp[task.name] * error
