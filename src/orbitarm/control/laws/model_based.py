"""Computed torque in task space, with attitude errors as Euler parameters.

This is MB2 of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996), extended to a base that is not fully actuated and to redundant arms.
"""

from __future__ import annotations

import numpy as np
import pinocchio as pin
from pydantic import Field

from orbitarm.control.base import Command, Controller
from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import POSTURE, Gain, as_arrays, bandwidths, fill_gain
from orbitarm.control.guard import Guard
from orbitarm.control.tasks import Task, TaskSpace
from orbitarm.errors import located
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, cross, damped_inverse
from orbitarm.model.dynamics import Actuation
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.settings import Number, Positive, Settings

_LEAST_ETA = 1e-3  # Keeps the law finite at an attitude error of half a turn.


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
        self._kp, self._kd = as_arrays(parameters.kp, robot), as_arrays(parameters.kd, robot)
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)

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

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """Q = H a + C, for the a that gives each task its acceleration u (equation 4.11)."""
        if reference.empty:
            return Command()
        inertia, bias = self._dynamics.terms(observation)
        tasks = self._tasks.measure(observation, reference)
        demands = [self.task_acceleration(task) - task.drift for task in tasks]
        preferred = self._posture_acceleration(observation, reference)

        actuation = self._dynamics.actuation[reference.base_mode]
        a = self._resolve(actuation, inertia, bias, tasks, demands, preferred)
        forces = inertia.dot(a) + bias
        limits = actuation.limits[:6]
        if reference.base_mode != "fixed" and (np.abs(forces[:6]) > limits + 1e-6).any():
            # The base cannot keep up. It gives what it can, and the arms allow for that.
            bias[:6] -= (wrench := forces[:6].clip(-limits, limits))
            arms = [i for i, task in enumerate(tasks) if task.name != "base"]
            tasks, demands = [tasks[i] for i in arms], [demands[i] for i in arms]
            floating = self._dynamics.actuation["free_floating"]
            a = self._resolve(floating, inertia, bias, tasks, demands, preferred)
            forces = np.concatenate((wrench, (inertia.dot(a) + bias)[6:]))
        self._dynamics.add_resistance(forces, observation.servicer.v, a, self.period)
        return Command.of_forces(self._guard.limit(forces, observation, reference.base_mode))

    def task_acceleration(self, task: Task) -> Array:
        """The acceleration u that a task asks for (equations 4.24 and 4.25)."""
        actual, desired = task.actual, task.desired
        kp, kd = self._kp[task.name], self._kd[task.name]
        linear = (
            desired.linear_acceleration
            + kd[:3] * (desired.linear_velocity - actual.linear_velocity)
            + kp[:3] * (desired.position - actual.position)
        )
        return np.concatenate((linear, self.angular_acceleration(actual, desired, kp[3:], kd[3:])))

    def angular_acceleration(
        self, actual: FrameState, desired: FrameState, kp: Array, kd: Array
    ) -> Array:
        """What makes the vector part of the error's Euler parameters decay linearly (4.25)."""
        t_e = actual.rotation.T.dot(desired.rotation)
        e_w = actual.angular_velocity - t_e.dot(desired.angular_velocity)
        error = pin.Quaternion(t_e).coeffs()  # The conjugate of the thesis's (e_eps, e_eta).
        e_eps_over_eta = error[:3] / -np.copysign(max(abs(error[3]), _LEAST_ETA), error[3])
        return (
            t_e.dot(desired.angular_acceleration)
            + cross(actual.angular_velocity, e_w)
            - kd * e_w
            - (2 * kp - e_w.dot(e_w) / 2) * e_eps_over_eta
        )

    def _posture_acceleration(self, observation: Observation, reference: Reference) -> Array:
        """What the freedoms do when no task needs them: follow the posture, or come to rest."""
        state, kp, kd = observation.servicer, self._kp[POSTURE], self._kd[POSTURE]
        preferred = np.zeros(len(state.v))
        if reference.posture is None:
            preferred[6:] = -kd * state.joint_velocities
        else:
            joints, rates, change = reference.posture.at(observation.time)
            preferred[6:] = change + kd * (rates - state.v[6:]) + kp * (joints - state.q[7:])
        return preferred

    def _resolve(
        self,
        actuation: Actuation,
        inertia: Array,
        bias: Array,
        tasks: list[Task],
        demands: list[Array],
        preferred: Array,
    ) -> Array:
        """The feasible acceleration nearest to `preferred` that meets each J a = demand."""
        basis, drift = actuation.reduce(inertia, bias)
        a = basis.dot(preferred.take(actuation.driven)) + drift
        if not tasks:
            return a
        weights = np.concatenate([self._weights.take(task.rows) for task in tasks])
        jacobian = np.concatenate([task.jacobian.take(task.rows, 0) for task in tasks])
        demand = np.concatenate([u.take(task.rows) for task, u in zip(tasks, demands, strict=True)])
        generalized = weights[:, None] * jacobian.dot(basis)
        inverse = damped_inverse(generalized, self.parameters.singularity)
        return a + basis.dot(inverse.dot(weights * (demand - jacobian.dot(a))))
