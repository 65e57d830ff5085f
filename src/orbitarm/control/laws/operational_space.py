"""Operational space control of the base and the arms as one redundant robot.

This is the structure of Russkow and Khatib, "A New Control Structure for Free-Flying Space
Robots", extended to a base that is not fully actuated by working on the reduced dynamics.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from orbitarm.control.base import Command
from orbitarm.control.laws.model_based import ModelBased
from orbitarm.control.operational.contact import Press, recoil
from orbitarm.control.operational.decomposition import (
    consistent_inverse,
    internal_acceleration,
    tracking_acceleration,
)
from orbitarm.control.operational.internal import Internal, InternalMotion
from orbitarm.control.operational.settings import OperationalSpaceParameters
from orbitarm.control.operational.slew import Slew
from orbitarm.control.tasks import Task
from orbitarm.errors import unknown
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, damped_inverse, solve_positive
from orbitarm.model.dynamics import Actuation
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE

_SPEED_SHARE = 0.8  # Of the joints' speed limits, at which a large error is closed.


class _Tips(NamedTuple):
    """The end effectors' tasks as `jacobian @ a = demand`, with lengths in reaches.

    `pull` is the part of `demand` that the pose's error causes, and `haste` the velocity at which
    the damping would balance it.
    """

    jacobian: Array
    demand: Array
    pull: Array
    haste: Array


class OperationalSpace(ModelBased):
    """Serves the end effectors, and moves everything else so that they do not feel it."""

    Parameters: ClassVar[Any] = OperationalSpaceParameters
    signals: ClassVar[Mapping[str, str]] = {"pressing_force": "N", "effective_inertia": "kg"}

    def __init__(
        self, belief: Belief, parameters: OperationalSpaceParameters, period: float
    ) -> None:
        super().__init__(belief, parameters, period)
        robot = belief.servicer
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)[:, None]
        self._slowness = np.append(np.zeros(6), 1 / (_SPEED_SHARE * robot.joints.velocity))
        self._presses = {name: Press(p, self._kd[name]) for name, p in parameters.press.items()}
        slew = parameters.slew
        self._slews = {name: Slew(robot, name, slew) for name in robot.ports} if slew else {}
        self._internal = InternalMotion(self._dynamics, parameters, self._kp, self._kd, self._slews)

    @classmethod
    def tune(cls, parameters: Any, belief: Belief, period: float) -> Any:
        """The default gains of `model_based`."""
        for name in parameters.press:
            if name not in belief.servicer.ports:
                raise unknown("end effector", name, belief.servicer.ports, key=f"press.{name}")
        return super().tune(parameters, belief, period)

    def update(self, observation: Observation, reference: Reference) -> Command:
        """The command, with the state of a contact as telemetry."""
        command, self.telemetry = self._command(observation, reference)
        return command

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """The command alone."""
        return self._command(observation, reference)[0]

    def decompose(
        self, actuation: Actuation, inertia: Array, bias: Array, tips: _Tips, internal: Internal
    ) -> Array:
        """The acceleration that Γ = J' F + (1 - J' J̄') Γ0 + b gives, with F = Λ u and Γ0 = A a0.

        A, J and b are those of the driven freedoms. Since J' Λ = A J̄, and (1 - J' J̄') A = A N with
        N = 1 - J̄ J, it is J̄ u + N a0. A distant goal pulls no harder than the joints can follow.
        """
        basis, drift = actuation.reduce(inertia, bias)
        preferred = internal.preferred.take(actuation.driven)
        if not len(tips.demand) or not len(preferred):
            return basis.dot(preferred) + drift
        threshold = self.parameters.singularity
        a, j = basis.T.dot(inertia).dot(basis), tips.jacobian.dot(basis)
        j_bar = consistent_inverse(j, a, threshold)
        overspeed = np.abs(self._slowness * basis.dot(j_bar.dot(tips.haste))).max()
        u = tips.demand - (1 - 1 / overspeed) * tips.pull if overspeed > 1 else tips.demand
        of_tips = j_bar.dot(u - tips.jacobian.dot(drift))
        if self.parameters.inverse == "pseudo":
            gamma_0 = a.dot(preferred)
            n_a0 = solve_positive(a, gamma_0 - damped_inverse(j, threshold).dot(j.dot(gamma_0)))
        else:
            n = np.eye(len(a)) - j_bar.dot(j)
            priorities = [rows.take(actuation.driven, 1) for rows in internal.priorities]
            n_a0 = internal_acceleration(preferred, priorities, of_tips, n, a, threshold)
        return basis.dot(of_tips + n_a0) + drift

    def _command(
        self, observation: Observation, reference: Reference
    ) -> tuple[Command, dict[str, float]]:
        if reference.empty:
            return Command(), {}
        mode = reference.base_mode
        inertia, bias = self._dynamics.terms(observation)
        tasks = self._tasks.measure(observation, reference)
        tips, contact, telemetry = self._tips(observation, tasks, inertia, mode == "fixed")
        bias = bias - contact
        internal = self._internal.wanted(observation, reference, tasks, inertia, telemetry)

        actuation = self._dynamics.actuation[mode]
        a = self.decompose(actuation, inertia, bias, tips, internal)
        forces = inertia.dot(a) + bias
        if self._guard.overloads_base(forces, mode):
            # Thrusters that saturate would break the decoupling, unless the arms allow for it.
            limits = actuation.limits[:6]
            bias[:6] -= (wrench := forces[:6].clip(-limits, limits))
            floating = self._dynamics.actuation["free_floating"]
            a = self.decompose(floating, inertia, bias, tips, internal._replace(priorities=()))
            forces = np.concatenate((wrench, (inertia.dot(a) + bias)[6:]))
        self._dynamics.add_resistance(forces, observation.servicer.v, a, self.period)
        return Command.of_forces(self._guard.limit(forces, observation, mode)), telemetry

    def _tips(
        self, observation: Observation, tasks: list[Task], inertia: Array, anchored: bool
    ) -> tuple[_Tips, Array, dict[str, float]]:
        """What the tips ask for, the generalized force of what they press on, and telemetry."""
        parts, contact, telemetry = [], np.zeros(len(inertia)), {}
        for task in (task for task in tasks if task.name != BASE):
            kp, kd = self._kp[task.name], self._kd[task.name]
            u, error = tracking_acceleration(task, kp, kd)
            pull = kp * error
            if slew := self._slews.get(task.name):
                u[:3] += slew.tip_acceleration(observation.servicer, task, pull[:3], kd[:3])
                pull[:3] = 0.0  # The slew bounds it already.
            press = self._presses.get(task.name)
            if press and press.applies(observation, task):
                task, wrench = press.claim(task), observation.wrenches[task.name].copy()
                wrench[:3] = task.actual.rotation.dot(wrench[:3])
                contact += wrench.dot(task.jacobian)
                pressing = telemetry["pressing_force"] = -float(press.normal.dot(wrench[:3]))
                _, mobility = recoil(inertia, task, press.normal, anchored)
                u[:3] = press.acceleration(task, u[:3], pressing, mobility)
                pull[:3] -= press.normal * press.normal.dot(pull[:3])
            columns = np.array((u - task.drift, pull, pull / np.maximum(kd, 1e-9))).T
            part = self._weights * np.concatenate((task.jacobian, columns), 1)
            parts.append(part.take(task.rows, 0))
        stack = np.concatenate(parts) if parts else np.zeros((0, len(inertia) + 3))
        return _Tips(stack[:, :-3], *stack[:, -3:].T), contact, telemetry
