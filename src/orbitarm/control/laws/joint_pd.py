"""Independent proportional-derivative control of each joint, as in Raina 2017, equation 4.1."""

from __future__ import annotations

import numpy as np
import pinocchio as pin
from pydantic import Field

from orbitarm.control.base import Command, Controller
from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import (
    POSTURE,
    Gain,
    as_arrays,
    bandwidths,
    spread_poses,
    stable_damping,
    with_gains,
)
from orbitarm.control.guard import Guard
from orbitarm.control.spring_gains import Mobilities
from orbitarm.control.stability import sampling_cautions
from orbitarm.control.tasks import TaskSpace
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.model.dynamics import reduced_dynamics
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE
from orbitarm.settings import Settings


class JointPDParameters(Settings):
    """A number or a list is for the joints. A map can also set the task "base"."""

    kp: Gain = Field(None, description="Stiffness, in N m/rad or N/m.")
    kd: Gain = Field(None, description="Damping, in N m s/rad or N s/m.")
    guard: bool = Field(True, description="Whether joints are braked before their limits.")


class JointPD(Controller):
    """Follows the reference's posture, and its base pose where the base is actuated.

    It has no feedforward and does not look at the end effectors, so it misses a target that does
    not move as the mission predicted.
    """

    Parameters = JointPDParameters

    def __init__(self, belief: Belief, parameters: JointPDParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        self._tasks = TaskSpace(belief)
        self._dynamics = BelievedDynamics(belief)
        self._guard = Guard(self._dynamics, period, parameters.guard)
        self._kp = as_arrays(parameters.kp, belief.servicer)
        self._kd = as_arrays(parameters.kd, belief.servicer)

    @classmethod
    def tune(
        cls, parameters: JointPDParameters, belief: Belief, period: float
    ) -> JointPDParameters:
        """Damping in proportion to each joint's inertia, as high as the period safely allows."""
        robot = belief.servicer
        rate = bandwidths(robot, period)
        home = State.of(pin.SE3.Identity(), joints=belief.home)
        whole = robot.locked_inertia(home)
        base = np.concatenate((np.full(3, whole.mass), whole.inertia.diagonal()))
        damping = np.zeros(0)
        if robot.joint_names:
            states = home, robot.neutral(), *spread_poses(robot, 40)
            inertias = np.array([reduced_dynamics(robot, state).inertia for state in states])
            critical = 2 * rate[POSTURE] * inertias.diagonal(0, 1, 2).mean(0)
            damping = stable_damping(critical, np.linalg.inv(inertias), period)
        kp = {POSTURE: damping * rate[POSTURE] / 2, BASE: base * rate[BASE] ** 2}
        kd = {POSTURE: damping, BASE: base * 2 * rate[BASE]}
        return with_gains(parameters, {"kp": kp, "kd": kd}, robot, [POSTURE])

    def cautions(self, continuous: bool) -> list[str]:
        """Warns of gains that are unstable in some pose, when the command is held for a period."""
        if continuous:
            return []
        sampled = Mobilities.of(self.belief.servicer, self.belief.home, [])
        kp, kd = sampled.stack(self._kp), sampled.stack(self._kd)
        return sampling_cautions(sampled.tasks, kp, kd, self.period, sampled.matrices)

    def activate(self, observation: Observation) -> None:
        """Look afresh at what is held."""
        self._dynamics.forget_payload()

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """τ = Kp (θd - θ) + Kd (θd' - θ')."""
        if reference.empty:
            return Command()
        state = observation.servicer
        joints, rates = state.joints, np.zeros_like(state.joints)
        if reference.posture is not None:
            joints, rates, _ = reference.posture.at(observation.time)
        forces = np.zeros(len(state.v))
        forces[6:] = self._kp[POSTURE] * (joints - state.joints)
        forces[6:] += self._kd[POSTURE] * (rates - state.joint_velocities)
        for task in self._tasks.measure(observation, reference):
            if task.name == BASE:
                error, rate_error = task.actual.errors_from(task.desired)
                wrench = self._kp[BASE] * error + self._kd[BASE] * rate_error
                forces += wrench[task.rows].dot(task.jacobian[task.rows])
        return Command.of_forces(self._guard.limit(forces, observation, reference.base_mode))
