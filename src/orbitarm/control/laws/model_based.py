"""Computed torque in task space, with attitude errors as Euler parameters.

This is MB2 of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996), extended to a base that is not fully actuated and to redundant arms.
"""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from math import hypot

import numpy as np
from pydantic import Field

from orbitarm.control.base import Command, Controller
from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import POSTURE, Gain, as_arrays, bandwidths, fill_gain
from orbitarm.control.guard import Guard
from orbitarm.control.resolve import Resolver
from orbitarm.control.stability import sampling_cautions
from orbitarm.control.tasks import Task, TaskSpace
from orbitarm.errors import located
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, entries
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE
from orbitarm.settings import Number, Positive, Settings
from orbitarm.triples import crossed, gibbs_vector, minus, turned

_LEAST_ETA = 1e-3  # Keeps the law finite at an attitude error of half a turn.
_NO_WISH = [0.0] * 6  # What the posture asks of the base.


class ModelBasedParameters(Settings):
    """Each task's error obeys e'' + kd e' + kp e = 0."""

    kp: Gain = Field(None, description="Stiffness over inertia, in 1/s².")
    kd: Gain = Field(None, description="Damping over inertia, in 1/s. Critical by default.")
    singularity: Positive[Number] = Field(
        0.02, description="The singular value, with lengths in reaches, below which tasks yield."
    )


class ModelBased(Controller):
    """Cancels the believed dynamics, so that every task's error decays linearly."""

    Parameters = ModelBasedParameters

    def __init__(self, belief: Belief, parameters: ModelBasedParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        robot = belief.servicer
        self._dynamics = BelievedDynamics(belief)
        self._tasks = TaskSpace(belief)
        self._guard = Guard(self._dynamics, period)
        rate = bandwidths(robot, period)[POSTURE]  # A link that is no end effector gets this too.
        self._kp = defaultdict(lambda: np.full(6, rate**2), as_arrays(parameters.kp, robot))
        self._kd = defaultdict(lambda: np.full(6, 2 * rate), as_arrays(parameters.kd, robot))
        self._resolve = Resolver(robot.reach, parameters.singularity, rate**2 / 2).accelerations

    @classmethod
    def tune(
        cls, parameters: ModelBasedParameters, belief: Belief, period: float
    ) -> ModelBasedParameters:
        """Critical damping at each task's default bandwidth."""
        robot = belief.servicer
        arms = [POSTURE, *robot.ports]
        with located("kp"):
            stiffness = {task: rate**2 for task, rate in bandwidths(robot, period).items()}
            kp = fill_gain(parameters.kp, stiffness, robot, arms)
        with located("kd"):
            critical = {task: (2 * np.sqrt(k)).tolist() for task, k in kp.items()}
            kd = fill_gain(parameters.kd, critical, robot, arms)
        return parameters.model_copy(update={"kp": kp, "kd": kd})

    def cautions(self, continuous: bool) -> list[str]:
        """Warns of gains that are unstable when the command is held for a period."""
        tasks = [task for task, gain in self._kp.items() for _ in gain]
        kp, kd = (np.concatenate([gain[t] for t in self._kp]) for gain in (self._kp, self._kd))
        return [] if continuous else sampling_cautions(tasks, kp, kd, self.period)

    def activate(self, observation: Observation) -> None:
        """Look afresh at what is held."""
        self._dynamics.forget_payload()

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """Q = H a + C, for the a that gives each task its acceleration u (equation 4.11)."""
        if reference.empty:
            return Command()
        tasks, demands, preferred = self._wishes(observation, reference)
        dynamics, mode = self._dynamics, reference.base_mode
        actuation, terms = dynamics.actuation[mode], partial(dynamics.terms, observation)
        a = self._resolve(actuation, terms, tasks, demands, preferred)
        forces = dynamics.forces(observation, a)
        if self._guard.overloads_base(forces, mode):
            # The base cannot keep up. It gives what it can, and the arms allow for that.
            limits, (inertia, unmet) = actuation.limits[:6], terms()
            unmet[:6] -= forces[:6].clip(-limits, limits)
            arms = [i for i, task in enumerate(tasks) if task.name != BASE]
            tasks, demands = [tasks[i] for i in arms], [demands[i] for i in arms]
            floating = dynamics.actuation["free_floating"]
            a = self._resolve(floating, lambda: (inertia, unmet), tasks, demands, preferred)
            forces = dynamics.forces(observation, a)
        dynamics.add_resistance(forces, observation.servicer.v, a, self.period)
        return Command.of_forces(self._guard.limit(forces, observation, mode, a))

    def task_acceleration(self, task: Task) -> Array:
        """The acceleration u that a task asks for (equations 4.24 and 4.25)."""
        actual, desired = task.actual, task.desired
        kp, kd = self._kp[task.name], self._kd[task.name]
        wanted = desired.position, desired.linear_velocity, desired.linear_acceleration
        linear = [
            a_d + k_d * (v_d - v) + k_p * (x_d - x)
            for k_p, k_d, x, v, x_d, v_d, a_d in entries(
                kp, kd, actual.position, actual.linear_velocity, *wanted
            )
        ]
        return np.array(linear + self.angular_acceleration(actual, desired, kp[3:], kd[3:]))

    def angular_acceleration(
        self, actual: FrameState, desired: FrameState, kp: Array, kd: Array
    ) -> list[float]:
        """What makes the vector part of the error's Euler parameters decay linearly (4.25)."""
        t_e, w = actual.rotation.T.dot(desired.rotation).tolist(), actual.angular_velocity.tolist()
        e_w = minus(w, turned(t_e, desired.angular_velocity.tolist()))
        ahead, e_w_squared = turned(t_e, desired.angular_acceleration.tolist()), hypot(*e_w) ** 2
        eps_over_eta = gibbs_vector(t_e, _LEAST_ETA)  # The thesis's has the opposite sign.
        return [
            a_d + w_x_e - k_d * e + (2 * k_p - e_w_squared / 2) * turn
            for k_p, k_d, a_d, w_x_e, e, turn in zip(
                kp.tolist(), kd.tolist(), ahead, crossed(w, e_w), e_w, eps_over_eta, strict=True
            )
        ]

    def _wishes(
        self, observation: Observation, reference: Reference
    ) -> tuple[list[Task], list[Array], Array]:
        """The tasks, the J a that each asks for, and the a that the posture prefers."""
        tasks = self._tasks.measure(observation, reference)
        demands = [self.task_acceleration(task) - task.drift for task in tasks]
        return tasks, demands, self._posture_acceleration(observation, reference)

    def _posture_acceleration(self, observation: Observation, reference: Reference) -> Array:
        """What the freedoms do when no task needs them: follow the posture, or come to rest."""
        state, kp, kd = observation.servicer, self._kp[POSTURE], self._kd[POSTURE]
        if observation.holds and self.belief.encoder_noise:
            share = self._dynamics.quiet_share(observation, kd)
            kp, kd = share * share * kp, share * kd
        if reference.posture is None:
            return np.array(_NO_WISH + [-k_d * v for k_d, v in entries(kd, state.v[6:])])
        path = reference.posture.at(observation.time)
        joints = [
            a_d + k_d * (v_d - v) + k_p * (x_d - x)
            for k_p, k_d, x, v, x_d, v_d, a_d in entries(
                kp, kd, state.q[7:], state.v[6:], path[0], path[1], path[2]
            )
        ]
        return np.array(_NO_WISH + joints)
