"""Resolved motion rate control with task priorities, on the joints' `velocity` interface.

This is chapter 4 of Wang, "Constrained Model Predictive Control for Real-Time Tele-Operation
Motion Planning" (2015), with the generalized Jacobians of its chapter 5 on a base that floats.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
import pinocchio as pin
from pydantic import Field

from orbitarm.control.base import Command, Controller
from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import POSTURE, Gain, as_arrays, bandwidths, fill_gain
from orbitarm.control.tasks import Task, TaskSpace
from orbitarm.errors import located
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, Indices
from orbitarm.model.robot import BaseMode
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE
from orbitarm.planning.velocity.avoidance import Avoidance
from orbitarm.planning.velocity.priority import Resolution, TaskPriority, add_within
from orbitarm.planning.velocity.settings import AvoidanceSettings, InverseSettings
from orbitarm.planning.velocity.surroundings import Surroundings
from orbitarm.settings import Length, NonNegative, Number, Positive, Settings, Time, one_of

_HEADROOM = 0.9  # Of the speed limits, which leaves the servo's own bound untouched.
_STOP_MARGIN = 3e-3  # rad or m. It halts a joint before the servo's guard would, unknown to it.
_LEAST_LEVER = 0.02  # Reaches for each radian.
_PARTS = {
    "pose": [range(6)],
    "position": [range(3), range(3, 6)],
    "orientation": [range(3, 6), range(3)],
}


class ResolvedRateParameters(Settings):
    """Each task's error obeys e' + kp e = 0, as far as the higher tasks allow."""

    kp: Gain = Field(None, description="The rate at which an error decays, in 1/s.")
    first: Annotated[str, one_of("priority", *_PARTS)] = Field(
        "pose", description="Which part of an end effector's task comes first."
    )
    length: Positive[Length] | None = Field(
        None, description="What counts as much as a radian in a singular value. One reach."
    )
    top_speed: Positive[Number] = Field(
        2.0, description="Of any joint, in rad/s or m/s. Its own limit holds too."
    )
    lag: NonNegative[Time] | None = Field(
        None, description="How far ahead the Jacobians are taken. The joint servo's lag."
    )
    inverse: InverseSettings = Field(default_factory=InverseSettings)
    avoidance: AvoidanceSettings = Field(default_factory=lambda: AvoidanceSettings(type="none"))


class _Part(NamedTuple):
    """The `rows` of a task that share a priority."""

    task: Task
    rows: Indices


class ResolvedRate(Controller):
    """Serves the end effectors in the reference's order, then the obstacles, then the posture."""

    Parameters = ResolvedRateParameters
    interface = "velocity"
    signals: ClassVar[Mapping[str, str]] = {
        "least_singular_value": "",
        "least_secondary_singular_value": "",
    }

    def __init__(self, belief: Belief, parameters: ResolvedRateParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        robot = belief.servicer
        self._dynamics = BelievedDynamics(belief)
        self._data = robot.model.createData()
        self._tasks = TaskSpace(belief)
        self._kp = as_arrays(parameters.kp, robot)
        self._inverse = parameters.inverse.build()
        self._weights = np.repeat([1 / (parameters.length or robot.reach), 1.0], 3)
        self._driven = np.flatnonzero(robot.joints.effort)
        self._speeds = np.minimum(_HEADROOM * robot.joints.velocity, parameters.top_speed)
        self._speeds = self._speeds[self._driven]
        lower, upper = robot.joints.lower, robot.joints.upper
        margin = np.minimum(_STOP_MARGIN, (upper - lower) / 3)
        self._stops = np.array((lower + margin, upper - margin))
        self._braking = _default_rate(belief, period)
        self._remarked = False
        keys = parameters.avoidance
        zones = keys.influence, keys.security, keys.unsafe
        self._avoidance = Avoidance(*zones, keys.speed or 0.0, _LEAST_LEVER * robot.reach)
        self._surroundings: Surroundings | None = None
        if keys.type != "none":
            self._surroundings = Surroundings(belief, self._avoidance, keys.type == "two_points")

    @classmethod
    def tune(
        cls, parameters: ResolvedRateParameters, belief: Belief, period: float
    ) -> ResolvedRateParameters:
        """Rates that are critically damped together with the servo's lag."""
        robot, rate = belief.servicer, _default_rate(belief, period)
        defaults = {task: min(k, rate) for task, k in bandwidths(robot, period).items()}
        with located("kp"):
            kp = fill_gain(parameters.kp, defaults, robot, [POSTURE, *robot.ports])
        inverse, avoidance = parameters.inverse, parameters.avoidance
        escape = rate / 10 if inverse.escape is None else inverse.escape
        speed = avoidance.speed or rate * avoidance.security / 2
        filled = {
            "kp": kp,
            "lag": 1 / (4 * rate) if parameters.lag is None else parameters.lag,
            "length": parameters.length or robot.reach,
            "inverse": inverse.model_copy(update={"escape": escape}),
            "avoidance": avoidance.model_copy(update={"speed": speed}),
        }
        return parameters.model_copy(update=filled)

    def cautions(self, continuous: bool) -> list[str]:
        """Gains that the servo cannot follow, and an avoidance with nothing to measure."""
        servo, texts = 4 * self._braking, []
        if max(kp.max(initial=0.0) for kp in self._kp.values()) > servo:
            texts.append(f"kp is above the joint servo's {servo:g} 1/s, so the arm will ring")
        if self._surroundings and not self.belief.pairs.checked:
            texts.append("no pair of links has collision shapes, so nothing is avoided")
        return texts

    def activate(self, observation: Observation) -> None:
        """Its only memory is whether it has remarked on a singularity."""
        self._remarked = False

    def update(self, observation: Observation, reference: Reference) -> Command:
        """The command, with the singular values as telemetry."""
        command, self.telemetry = self._solve(observation, reference)
        least = min(self.telemetry.values(), default=math.inf) / self.parameters.inverse.influence
        if least < 1 and not self._remarked:
            self.remarks.append("near a singularity, where the path may not be followed")
        self._remarked = least < (2 if self._remarked else 1)
        return command

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """The command alone."""
        return self._solve(observation, reference)[0]

    def _solve(
        self, observation: Observation, reference: Reference
    ) -> tuple[Command, dict[str, float]]:
        if reference.empty:
            return Command(), {}
        self._dynamics.follow_payload(observation)
        (q, v), mode = observation.servicer, reference.base_mode
        tasks = self._tasks.measure(observation, reference)
        parts = self._in_order(tasks)
        basis = self._basis(q, mode)
        present = v[6:][self._driven]
        drift = v - basis.dot(present)  # What the momentum does with the joints held.
        velocities = [self._task_velocity(part, drift) for part in parts]
        lead = self.parameters.lag * present  # The joints go this far before a new rate takes hold.

        def jacobians(offset: Array) -> list[Array]:
            return self._jacobians(parts, q, mode, basis, lead + offset)

        preferred = self._posture_rates(observation, reference)
        around = self._surroundings
        threats = around.threats(observation, basis, drift) if around else []

        # A joint that would run into a stop is braked, and the others take over its work.
        least, most = self._allowed_rates(q)
        free, given = np.ones(len(least), bool), np.zeros(len(least))
        while True:
            solved = TaskPriority(jacobians, free).resolve(
                velocities, self._inverse, given, self._speeds
            )
            rates = add_within(solved.rates, solved.null_space.dot(preferred), self._speeds)
            rates = self._avoidance.steer(rates, solved.null_space, threats)
            rates /= np.max(np.abs(rates) / self._speeds, initial=1.0)
            allowed = rates.clip(least, most)
            excess = np.abs(rates - allowed) * free
            if excess.max(initial=0.0) < 1e-9:
                break
            worst = excess.argmax()
            free[worst], given[worst] = False, allowed[worst]

        velocity = np.zeros(len(v) - 6)
        velocity[self._driven] = allowed
        wrench = self._base_wrench(observation, mode, tasks)
        return Command(velocity=velocity, base_wrench=wrench), _health(solved)

    def _in_order(self, tasks: Sequence[Task]) -> list[_Part]:
        parts = [
            _Part(task, np.array([row for row in task.rows if row in rows], int))
            for rows in _PARTS[self.parameters.first]
            for task in tasks
            if task.name != BASE
        ]
        return [part for part in parts if len(part.rows)]

    def _task_velocity(self, part: _Part, drift: Array) -> Array:
        """The velocity x_d' + K (x_d - x) of equation 4.26, less the frame's drift."""
        name, _, actual, desired, jacobian = part.task
        turn = actual.rotation.T.dot(desired.rotation)
        error = np.concatenate((desired.position - actual.position, pin.log3(turn)))
        wanted = np.concatenate((desired.linear_velocity, turn.dot(desired.angular_velocity)))
        return (self._weights * (wanted + self._kp[name] * error - jacobian.dot(drift)))[part.rows]

    def _jacobians(
        self, parts: Sequence[_Part], q: Array, mode: BaseMode, basis: Array, offset: Array
    ) -> list[Array]:
        """The generalized Jacobians (equation 5.6), with the driven joints moved by `offset`."""
        whole = [part.task.jacobian for part in parts]
        if offset.any():
            robot = self.belief.servicer
            q = pin.integrate(robot.model, q, basis.dot(offset))
            basis = self._basis(q, mode)
            pin.computeJointJacobians(robot.model, self._data, q)
            for index, frame in enumerate(robot.frame(part.task.name) for part in parts):
                pose = pin.updateFramePlacement(robot.model, self._data, frame)
                whole[index] = pin.getFrameJacobian(robot.model, self._data, frame, pin.LOCAL)
                whole[index][:3] = pose.rotation.dot(whole[index][:3])
        return [
            (self._weights[:, None] * jacobian.dot(basis))[part.rows]
            for part, jacobian in zip(parts, whole, strict=True)
        ]

    def _basis(self, q: Array, mode: BaseMode) -> Array:
        """The map from the driven joints' rates to `State.v`, at a constant momentum."""
        inertia = pin.crba(self._dynamics.robot.model, self._data, q)
        actuation = self._dynamics.actuation["fixed" if mode == "fixed" else "free_floating"]
        return actuation.reduce(inertia, np.zeros(len(inertia)))[0]

    def _posture_rates(self, observation: Observation, reference: Reference) -> Array:
        if reference.posture is None:
            return np.zeros(len(self._driven))
        joints, rates, _ = reference.posture.at(observation.time)
        return (rates + self._kp[POSTURE] * (joints - observation.servicer.joints))[self._driven]

    def _allowed_rates(self, q: Array) -> Array:
        """The least and the greatest rates from which the joints still halt before their stops."""
        room = (self._stops - q[7:])[:, self._driven]
        return (self._braking / 2 * room).clip(-self._speeds, self._speeds)

    def _base_wrench(
        self, observation: Observation, mode: BaseMode, tasks: Sequence[Task]
    ) -> Array | None:
        """The base has no velocity interface, so its pose gets a critically damped wrench."""
        task = next((task for task in tasks if task.name == BASE), None)
        if task is None:
            return None
        error, rate_error = task.actual.errors_from(task.desired)
        inertia, bias = self._dynamics.terms(observation)
        # Until the servo answers, the joints give way, and the wrench meets the bare base alone.
        lightness = np.linalg.eigvals(
            np.linalg.inv(inertia)[:6, :6].dot(inertia[:6, :6])
        ).real.max()
        kp, desired = np.minimum(self._kp[BASE], 0.25 / (lightness * self.period)), task.desired
        u = np.concatenate((desired.linear_acceleration, desired.angular_acceleration))
        u += 2 * kp * rate_error + kp**2 * error - task.drift
        wanted = u[task.rows].dot(task.jacobian[task.rows])
        actuation = self._dynamics.actuation[mode]
        basis, drift = actuation.reduce(inertia, bias)
        wrench = (inertia.dot(basis.dot(wanted[actuation.driven]) + drift) + bias)[:6]
        # Clipping each axis on its own would turn the wrench.
        return wrench / np.max(np.abs(wrench) / self.belief.servicer.base_limits, initial=1.0)


def _default_rate(belief: Belief, period: float) -> float:
    """A quarter of the joint servo's bandwidth, in 1/s."""
    return bandwidths(belief.servicer, 2 * period)[POSTURE]


def _health(solved: Resolution) -> dict[str, float]:
    lower = [value for value in solved.least[1:] if not math.isnan(value)]
    health = {
        "least_singular_value": solved.least[0] if solved.least else math.nan,
        "least_secondary_singular_value": min(lower, default=math.nan),
    }
    return {name: value for name, value in health.items() if not math.isnan(value)}
