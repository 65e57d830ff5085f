"""How heavy a tip feels to what it touches, and the control of the force with which it does."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from orbitarm.control.operational.settings import PressSettings
from orbitarm.control.tasks import Task
from orbitarm.directions import unit
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, cross, solve_positive
from orbitarm.model.robot import Robot


def recoil(inertia: Array, task: Task, normal: Array, anchored: bool) -> tuple[Array, float]:
    """The velocity after a unit impulse on the tip along `normal`, and the tip's share, n' Λ⁻¹ n.

    The effective inertia is one over the latter. An `anchored` base does not give way.
    """
    first, push = 6 * anchored, normal.dot(task.jacobian[:3])
    velocity = np.zeros(len(push))
    velocity[first:] = solve_positive(inertia[first:, first:], push[first:])
    return velocity, float(push.dot(velocity))


class Lightness:
    """The direction in which a tip's effective inertia falls fastest."""

    def __init__(self, robot: Robot) -> None:
        self._data = robot.model.createData()

    def gradient(self, robot: Robot, q: Array, task: Task, normal: Array, x: Array) -> Array:
        """The gradient of n' Λ⁻¹ n in the layout of `State.v`, given the recoil `x`.

        It is 2 n' (∂J/∂q) x - x' (∂A/∂q) x. For a joint, these terms are entries of 2 n' J̇ and
        2 C' x at the velocity x.
        """
        model, data, frame = robot.model, self._data, robot.frame(task.name)
        pin.computeJointJacobiansTimeVariation(model, data, q, x)
        change = pin.getFrameJacobianTimeVariation(model, data, frame, pin.LOCAL_WORLD_ALIGNED)
        gradient = normal.dot(change[:3]) - x.dot(pin.computeCoriolisMatrix(model, data, q, x))
        turning = cross(task.jacobian[:3].dot(x), normal)  # The base turns, and `normal` stays.
        gradient[:3] = 0.0
        gradient[3:6] = turning.dot(pin.XYZQUATToSE3(q[:7]).rotation)
        return 2 * gradient


class Press:
    """Controls the force along one direction, and leaves the others to the path.

    This is the split of Khatib, "A Unified Approach for Motion and Force Control of Robot
    Manipulators" (1987). The law cancels the measured force, so the tip can rest only where that
    equals the set one, whatever the error in the masses.
    """

    def __init__(self, settings: PressSettings, kd: Array) -> None:
        self.settings = settings
        self.normal = unit(settings.direction)
        self._damping = float(kd[:3].dot(self.normal**2))

    def applies(self, observation: Observation, task: Task) -> bool:
        """Whether it is time to press. A latched gripper's sensor feels its payload instead."""
        holding = any(hold.end_effector == task.name for hold in observation.holds)
        return observation.time >= self.settings.start and not holding

    def claim(self, task: Task) -> Task:
        """`task` with the axes that the force acts along."""
        return task._replace(rows=np.union1d(task.rows, np.flatnonzero(self.normal)))

    def acceleration(self, task: Task, u: Array, pressing: float, mobility: float) -> Array:
        """The linear acceleration `u` with its normal part set by the error in the force."""
        n, settings = self.normal, self.settings
        drive = min(mobility * (settings.force - pressing), self._damping * settings.speed)
        return u + n * (drive - self._damping * n.dot(task.actual.linear_velocity) - n.dot(u))
