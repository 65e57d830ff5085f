"""Turns a reference of any kind into the motion that the freedoms should make over the horizon."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.linalg import lapack

from orbitarm.control.gains import bandwidths
from orbitarm.control.predictive.horizon import Horizon
from orbitarm.control.predictive.model import LinearModel
from orbitarm.control.predictive.settings import NmpcParameters
from orbitarm.control.tasks import Task
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, cross
from orbitarm.model.robot import Robot
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, WORLD, PoseTrajectory

_CATCHING_SPEED = 0.8  # Shares of the limits with which an error is made up.
_CATCHING_EFFORT = 0.3
_BASE_WEIGHT = 5.0  # The base does not leave its station to help a hand that is blocked.
_CLOSURE_WEIGHT = 10.0
# The coefficients of a cubic on [0, 1], from the rows of an outline.
_HERMITE = np.array([[0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, -3, -2, 3, -1], [0, 2, 1, -2, 1]])


class Goal(NamedTuple):
    """The `outputs` that are wanted, as `Horizon` has them. A miss e costs e' `metric` e."""

    outputs: Array
    metric: Array


class Preview:
    """Resolves the tasks first and the posture in their null space, now and at the horizon.

    A motion is outlined by five rows: its present error, then its rate and acceleration at each end
    of the horizon. A cubic joins the rates.
    """

    def __init__(self, horizon: Horizon, parameters: NmpcParameters, robot: Robot) -> None:
        self._parameters, self._robot, self._data = parameters, robot, robot.model.createData()
        self._span = span = float(horizon.times[-1])
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)
        self._stiffness = float(horizon.feedback[0] / horizon.feedback[1])  # Rate per error.
        # A base's actuators are weak, so its errors are shown smaller, for a slower loop.
        bandwidth = bandwidths(robot, horizon.period)[BASE]
        self._base_lag = min(1.0, 2 * bandwidth * horizon.feedback[2] / horizon.feedback[1])
        self._base_error = self._base_lag * min(1.0, bandwidth / 2 / self._stiffness)
        self._base_weights = np.full(6, _BASE_WEIGHT)
        self._steady = np.array([[0, 0], [1, 0], [0, 1], [1, span], [0, 1]])
        share, orders = horizon.times[:, None] / span, np.arange(4)
        cubics = _HERMITE * [0, 1, span, 1, span]
        angles = span * share ** (orders + 1) / (orders + 1) @ cubics + np.eye(5)[0]
        self._outputs = np.vstack((angles, share**orders @ cubics))

    def goal(
        self,
        model: LinearModel,
        observation: Observation,
        reference: Reference,
        tasks: Sequence[Task],
    ) -> Goal:
        """What the driven freedoms should do from `observation` on."""
        outline, metric = self._posture(model, observation, reference), np.eye(len(model.driven))
        paths = {path.frame: path for path in reference.poses}
        parts = [self._task(model, observation, task, paths[task.name]) for task in tasks]
        if self._parameters.base_rotation.weight and reference.base_mode == "free_floating":
            parts.append(self._stillness(model, observation))
        leads: dict[str, str] = {}
        for gripper, target, _ in observation.holds:
            if leads.setdefault(target, gripper) != gripper:
                parts.append(self._closure(model, observation, leads[target], gripper))
        if parts:
            outline, jacobian = self._resolve(model, outline, parts)
            metric += jacobian.T.dot(jacobian) / self._parameters.posture_weight
        else:
            outline[0] = self._feasible(model, outline[:1])
        return Goal(self._outputs.dot(outline), metric)

    def _outline(self, rate: Array, change: Array) -> Array:
        """Of a motion without error whose acceleration is steady."""
        return self._steady.dot((rate, change))

    def _posture(self, model: LinearModel, observation: Observation, reference: Reference) -> Array:
        """What the freedoms do when no task needs them. The base coasts, and stops turning."""
        time, (q, v) = observation[:2]
        outline = np.zeros((5, len(v)))
        if reference.base_mode == "free_flying":
            outline[:, :3] = self._outline(v[:3], cross(v[:3], v[3:6]))
        if reference.posture is not None:
            outline[:3, 6:] = reference.posture.at(time)
            outline[3:, 6:] = reference.posture.at(time + self._span)[1:]
            outline[0, 6:] -= q[7:]
        return outline.take(model.driven, 1)

    def _task(
        self, model: LinearModel, observation: Observation, task: Task, path: PoseTrajectory
    ) -> tuple[Array, Array]:
        """The task's generalized Jacobian J, and the outline that J times the rates should have."""
        actual, desired = task.actual, task.desired
        jacobian = task.jacobian.dot(model.basis)
        error, lag = actual.errors_from(desired)
        if task.name == BASE:
            error, lag = self._base_error * error, self._base_lag * lag
        for gripper, target, _ in observation.holds:
            if gripper == task.name and path.parent.startswith(f"{target}/"):
                error[:] = lag[:] = 0.0  # The goal moves with the gripper, so pushing is in vain.
        turn = actual.rotation.T.dot(desired.rotation)
        change = np.concatenate(
            (desired.linear_acceleration, turn.dot(desired.angular_acceleration))
        )
        outline = self._outline(
            jacobian.dot(model.rates) + lag, change - task.drift - task.jacobian.dot(model.drift)
        )
        outline[0] = error
        if observation.time < path.times[-1]:
            # What the path does within the horizon, beyond keeping its present acceleration.
            now = desired if path.parent == WORLD else path.at(observation.time)
            then = path.at(observation.time + self._span)
            ahead = np.array(then[2:]) - now[2:]
            ahead[:2] -= self._span * np.array(now[4:])
            linear = ahead[::2]
            if path.parent != WORLD:
                linear = linear.dot(now.rotation).dot(desired.rotation.T)
            outline[3:, :3] += linear
            outline[3:, 3:] += ahead[1::2].dot(turn.T)
        weights = (self._base_weights if task.name == BASE else self._weights).take(task.rows)
        return weights[:, None] * jacobian.take(task.rows, 0), weights * outline.take(task.rows, 1)

    def _stillness(self, model: LinearModel, observation: Observation) -> tuple[Array, Array]:
        """The same for the task of leaving a floating base without angular velocity."""
        reaction, weight = model.basis[3:6], self._parameters.base_rotation.weight**0.5
        rate = reaction.dot(model.rates) - observation.servicer.angular_velocity
        return weight * reaction, weight * self._outline(rate, -model.drift[3:6])

    def _closure(
        self, model: LinearModel, observation: Observation, lead: str, other: str
    ) -> tuple[Array, Array]:
        """The same for two grippers that hold one target, and so cannot move against each other."""
        tree, data, (q, v) = self._robot.model, self._data, observation.servicer
        first, second = self._robot.frame(lead), self._robot.frame(other)
        pin.forwardKinematics(tree, data, q, v, model.drift)
        pin.computeJointJacobians(tree, data)
        jacobian = pin.getFrameJacobian(tree, data, second, pin.WORLD)
        jacobian -= pin.getFrameJacobian(tree, data, first, pin.WORLD)
        change = pin.getFrameAcceleration(tree, data, second, pin.WORLD)
        change -= pin.getFrameAcceleration(tree, data, first, pin.WORLD)
        to_gripper = pin.updateFramePlacement(tree, data, second).actionInverse
        weighted = _CLOSURE_WEIGHT * self._weights[:, None] * to_gripper
        rows = weighted.dot(jacobian).dot(model.basis)
        return rows, self._outline(np.zeros(6), -weighted.dot(change.vector))

    def _resolve(
        self, model: LinearModel, posture: Array, parts: list[tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        """The outline nearest to `posture` that does the tasks, and their stacked Jacobian."""
        zones = self._parameters.singularity
        jacobian = np.concatenate([rows for rows, _ in parts])
        wanted = np.concatenate([outline for _, outline in parts], 1)
        wanted[0] = 0.0
        squares, axes, _ = lapack.dsyev(jacobian.dot(jacobian.T))
        spread = axes.T.dot(jacobian)
        missing = (wanted - posture.dot(jacobian.T)).dot(axes)
        outline = posture + (missing / np.maximum(squares, zones.unsafe**2)).dot(spread)
        # Damped more, so that an error beyond a singularity does not drown the others.
        gentle = (axes / np.maximum(squares, zones.influence**2)).dot(spread)
        errors, first = [outline[0]], 0
        for rows, task in parts:
            errors.append(task[0].dot(gentle[first : first + len(rows)]))
            first += len(rows)
        outline[0] = self._feasible(model, np.array(errors))
        return outline, jacobian

    def _feasible(self, model: LinearModel, errors: Array) -> Array:
        """The sum of the `errors`, each cut to what can be made up without overshooting."""
        braking = np.sqrt(2 * _CATCHING_EFFORT * model.agility(errors))
        cruising = _CATCHING_SPEED / ((np.abs(errors) / model.speeds).max(1, initial=1e-30))
        return np.minimum(np.minimum(braking, cruising) / self._stiffness, 1.0).dot(errors)
