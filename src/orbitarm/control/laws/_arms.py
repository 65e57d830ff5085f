"""Computed torque for arms that also move a load."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from orbitarm.control.laws.model_based import ModelBased
from orbitarm.control.tasks import Task
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm
from orbitarm.model.robot import BaseMode, JointTable
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE

_SHORTEST_HORIZON = 0.02  # s, over which the joints' rates are predicted.
_HEADROOM = 0.8  # Of the speed limits.
_CLOSING = 1.0  # 1/s, the quickest approach to a stop. A load is slow to brake.
_STOP_MARGIN = 5e-3  # rad or m
_CREEP = 1e-9  # rad/s or m/s, which a joint may always have.
_AGREEMENT = 1e-6  # m/s² or rad/s²


class Load(NamedTuple):
    """The servicer's share J' F_e = inertia @ a + bias in moving an object.

    Its `grips` move as one body if `straining @ a` equals `strain`, which has six rows for each.
    """

    inertia: Array
    bias: Array
    grips: list[Task]
    straining: Array
    strain: Array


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

        The holds that `observation` still lists count as dead weight. At a joint's limit all
        joints ease off together, since clipping one would set the arms against each other.
        """
        mode, state = reference.base_mode, observation.servicer
        inertia, bias = self._dynamics.terms(observation)
        for load in loads:
            inertia, bias = inertia + load.inertia, bias + load.bias
        preferred = self._posture_acceleration(observation, reference)
        joints, limits = self._dynamics.robot.joints, self._dynamics.actuation[mode].limits
        horizon = max(_SHORTEST_HORIZON, 3 * self.period)

        def feasible(axes: BaseMode, unmet: Array, skip: str = "") -> Array:
            tasks = [task for task, _ in wanted if task.name != skip]
            demands = [u - task.drift for task, u in wanted if task.name != skip]
            actuation = self._dynamics.actuation[axes]
            resolve = partial(self._resolve, actuation, lambda: (inertia, unmet))
            a = resolve(tasks, demands, preferred)
            for load in loads:  # Singular arms fall short, but must not pull the object apart.
                if norm(load.straining.dot(a) - load.strain) > _AGREEMENT:
                    a = resolve(*_agreeing(load), a)
            ahead = state.v[6:] + horizon * a[6:]
            if (share := allowed_share(joints, state, ahead)) < 1:
                a = resolve([], [], np.append(a[:6], (share * ahead - state.v[6:]) / horizon))
            efforts = inertia[6:].dot(a) + bias[6:]
            if (np.abs(efforts) > joints.effort + 1e-9).any():
                rates, fastest = state.v[6:], _HEADROOM * joints.velocity
                braking = (rates.clip(-fastest, fastest) - rates) / horizon
                coasting = resolve([], [], np.append(a[:6], braking))
                share = _bearable_share(
                    inertia[6:].dot(coasting) + bias[6:], efforts, joints.effort
                )
                a = coasting + share * (a - coasting)
            return a

        a = feasible(mode, bias)
        forces = inertia.dot(a) + bias
        if self._guard.overloads_base(forces, mode):
            unmet = bias.copy()  # The base gives what it can, and the arms allow for that.
            unmet[:6] -= forces[:6].clip(-limits[:6], limits[:6])
            a = feasible("free_floating", unmet, BASE)
            forces = inertia.dot(a) + bias
        self._dynamics.add_resistance(forces, state.v, a, self.period)
        return np.minimum(np.maximum(forces, -limits), limits)


def allowed_share(joints: JointTable, state: State, rates: Array) -> float:
    """The share of `rates`, up to 1, that keeps every joint within its speed and off its stops."""
    room = np.where(rates > 0, joints.upper - state.q[7:], state.q[7:] - joints.lower)
    fastest = np.minimum(_HEADROOM * joints.velocity, _CLOSING * (room - _STOP_MARGIN))
    return 1 / (np.abs(rates) / np.maximum(fastest, _CREEP)).max(initial=1.0)


def _agreeing(load: Load) -> tuple[list[Task], list[Array]]:
    """The tasks and demands that make a load's grips move as one body."""
    blocks = zip(load.grips, np.split(load.straining, len(load.grips)), strict=True)
    tasks = [grip._replace(rows=np.arange(6), jacobian=block) for grip, block in blocks]
    return tasks, np.split(load.strain, len(tasks))


def _bearable_share(start: Array, end: Array, limits: Array) -> float:
    """How far the efforts can go from `start` to `end`. One that starts too great has no say."""
    over = (np.abs(end) > limits) & (np.abs(start) < limits)
    return float(((np.copysign(limits, end) - start)[over] / (end - start)[over]).min(initial=1.0))
