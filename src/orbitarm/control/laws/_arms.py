"""Computed torque for arms that also move a load."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from orbitarm.control.laws.model_based import ModelBased
from orbitarm.control.tasks import Task
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.robot import BaseMode
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE


class Load(NamedTuple):
    """The servicer's share J' F_e = inertia @ a + bias in moving an object."""

    inertia: Array
    bias: Array


class Arms(ModelBased):
    """The law `model_based`, which can also be told each task's acceleration."""

    def drive(
        self,
        observation: Observation,
        reference: Reference,
        wanted: Sequence[tuple[Task, Array]],
        loads: Sequence[Load],
    ) -> Array:
        """Q = H a + C + J' F_e, for the a that gives each task its `wanted` acceleration.

        The holds that `observation` still lists count as dead weight.
        """
        mode, (own, pull) = reference.base_mode, self._dynamics.terms(observation)
        inertia = sum((load.inertia for load in loads), own)
        bias = sum((load.bias for load in loads), pull)
        preferred = self._posture_acceleration(observation, reference)

        def resolve(axes: BaseMode, bias: Array, skip: str = "") -> Array:
            tasks = [task for task, _ in wanted if task.name != skip]
            demands = [u - task.drift for task, u in wanted if task.name != skip]
            actuation = self._dynamics.actuation[axes]
            return self._resolve(actuation, inertia, bias, tasks, demands, preferred)

        limits = self._dynamics.actuation[mode].limits
        a = resolve(mode, bias)
        forces = inertia.dot(a) + bias
        if self._guard.overloads_base(forces, mode):
            unmet = bias.copy()  # The base gives what it can, and the arms allow for that.
            unmet[:6] -= forces[:6].clip(-limits[:6], limits[:6])
            a = resolve("free_floating", unmet, BASE)
            forces = inertia.dot(a) + bias

        # The guard knows only the arms, so it judges their own share.
        motion = own.dot(a) + pull
        forces -= motion
        self._dynamics.add_resistance(motion, observation.servicer.v, a, self.period)
        brakes = self._guard.limit(motion, observation, mode) - motion.clip(-limits, limits)
        return (forces + motion + brakes).clip(-limits, limits)
