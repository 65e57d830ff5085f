"""Velocity dampers on the singular values of each arm's generalized Jacobian."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.linalg import lapack

from orbitarm.control.gains import spread_poses
from orbitarm.control.predictive.constraints import Dampers, damped, warning_time
from orbitarm.control.predictive.model import LinearModel
from orbitarm.control.predictive.settings import SingularityZones
from orbitarm.control.tasks import Task
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, Indices, cross, solve_positive
from orbitarm.model.robot import Robot
from orbitarm.planning.trajectory import BASE

_ALL_AXES = np.arange(6)


class Spectrum(NamedTuple):
    """A frame's singular `values`, the greatest first, with a row for each in the other arrays.

    `motions` are the right singular vectors as velocities of all freedoms. `directions` are the
    left ones as weights on the frame's velocity, in a `Task`'s axes.
    """

    frame: str
    values: Array
    directions: Array
    motions: Array

    def with_blends(self) -> Spectrum:
        """With two more entries, halfway between the last two.

        Where two values meet, their vectors can turn into each other at any speed, and the least
        value can fall although neither's gradient says so.
        """
        blends = np.sqrt(0.5) * np.array([[1.0, 1.0], [1.0, -1.0]])
        values = np.append(self.values, [self.values[-2:].mean()] * 2)
        vectors = (np.vstack((rows, blends.dot(rows[-2:]))) for rows in self[2:])
        return Spectrum(self.frame, values, *vectors)


class _Value(NamedTuple):
    frame: str
    place: int

    def __str__(self) -> str:
        return self.frame


class Dexterity:
    """Finds the singular values of the map from an arm's joint rates to its task's axes.

    Lengths count in reaches. Values that are zero in every posture, such as those out of a planar
    arm's plane, are left out.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._data = robot.model.createData()
        self._weights = np.repeat([1 / robot.reach, 1.0], 3)
        self._rest = np.zeros(robot.model.nv)
        self._arms: dict[tuple[str, bytes], tuple[Indices, int]] = {}

    def spectrum(self, model: LinearModel, q: Array, frame: str, axes: Indices) -> Spectrum:
        """Of `frame` along `axes`, with the base's actuated freedoms held still."""
        joints, rank = self._arm(frame, axes)
        basis = model.basis.take(model.driven.searchsorted(joints), 1)
        directions = np.zeros((rank, 6))
        if not rank:
            return Spectrum(frame, np.empty(0), directions, basis.T[:0])
        left, values, right, _ = lapack.dgesdd(self._jacobian(q, frame).take(axes, 0).dot(basis))
        directions[:, axes] = left.T[:rank]
        return Spectrum(frame, values[:rank], directions * self._weights, right[:rank].dot(basis.T))

    def gradient(self, model: LinearModel, q: Array, spectrum: Spectrum, index: int) -> Array:
        """The row that gives a singular value's rate from `State.v`: u' (∂J/∂q) v.

        The dissertation's equation 5.42 has u' J in its place, which is not that rate.
        """
        tree, data, frame = self._robot.model, self._data, self._robot.frame(spectrum.frame)
        motion, weights = spectrum.motions[index], spectrum.directions[index].copy()
        pin.computeForwardKinematicsDerivatives(tree, data, q, motion, self._rest)
        change, jacobian = pin.getFrameVelocityDerivatives(tree, data, frame, pin.LOCAL)
        weights[:3] = weights[:3].dot(pin.updateFramePlacement(tree, data, frame).rotation)
        turning = cross(jacobian[:3].dot(motion), weights[:3])
        row = weights.dot(change) + turning.dot(jacobian[3:])
        if len(free := model.free):  # Their reaction to the motion changes with the posture too.
            momenta = pin.computeRNEADerivatives(tree, data, q, self._rest, motion)[0]
            inertia = model.full_inertia.take(free, 0).take(free, 1)
            row -= solve_positive(inertia, weights.dot(jacobian).take(free)).dot(momenta[free])
        return row

    def _jacobian(self, q: Array, frame: str) -> Array:
        tree, data, index = self._robot.model, self._data, self._robot.frame(frame)
        pin.computeJointJacobians(tree, data, q)
        jacobian = pin.getFrameJacobian(tree, data, index, pin.LOCAL)
        jacobian[:3] = pin.updateFramePlacement(tree, data, index).rotation.dot(jacobian[:3])
        return self._weights[:, None] * jacobian

    def _arm(self, frame: str, axes: Indices) -> tuple[Indices, int]:
        """The actuated joints that move `frame`, and how many of `axes` they can ever serve."""
        key = frame, axes.tobytes()
        if key not in self._arms:
            samples = np.array([self._jacobian(s.q, frame) for s in spread_poses(self._robot, 8)])
            moving = samples[:, :, 6:].any((0, 1)) & (self._robot.joints.effort > 0)
            joints = 6 + np.flatnonzero(moving)
            arms = samples[:, axes][:, :, joints]
            self._arms[key] = (
                joints,
                int(np.linalg.matrix_rank(arms, 1e-4).max()) if moving.any() else 0,
            )
        return self._arms[key]


class SingularityDampers:
    """Guards the arms that have a Cartesian task; a posture may pass through a singularity.

    `least` is the least singular value of those arms or, without any, of all end effectors.
    """

    def __init__(self, robot: Robot, zones: SingularityZones, period: float) -> None:
        self._dexterity, self._zones, self._period = Dexterity(robot), zones, period
        self._robot = robot
        self._gain = zones.speed / (zones.influence - zones.unsafe)
        self.reset()

    def reset(self) -> None:
        """Forget the period before."""
        self.least = np.inf
        self._before: dict[str, float] = {}

    def dampers(
        self, model: LinearModel, observation: Observation, tasks: Sequence[Task]
    ) -> list[Dampers]:
        """Those of the values within the zone of influence, or falling fast from above it."""
        zones, dexterity, state = self._zones, self._dexterity, observation.servicer
        seen = model
        if observation.holds:  # A heavy payload shrinks every value, however dexterous the arm.
            seen = model._replace(free=model.free[:0], basis=np.eye(len(state.v))[:, model.driven])
        arms = [(task.name, task.rows) for task in tasks if task.name != BASE]
        q = pin.integrate(self._robot.model, state.q, self._period * state.v)
        before, self._before, self.least = self._before, {}, np.inf
        names, rows, gaps, warning = [], [], [], warning_time(model, self._gain)
        for frame, axes in arms or [(port, _ALL_AXES) for port in self._robot.ports]:
            spectrum = dexterity.spectrum(seen, q, frame, axes)
            if not (values := spectrum.values.tolist()):
                continue
            self._before[frame], self.least = values[-1], min(self.least, values[-1])
            falling = (before.get(frame, 0.0) - values[-1]) / self._period
            zone = max(zones.influence, zones.unsafe + falling * warning)
            if not (arms and zones.avoid and values[-1] < zone):
                continue
            if len(values) > 1 and values[-2] < zone:
                spectrum = spectrum.with_blends()
            for index, value in enumerate(spectrum.values.tolist()):
                if value < zone:
                    names.append(_Value(frame, index))
                    rows.append(dexterity.gradient(seen, q, spectrum, index))
                    gaps.append(value - zones.unsafe)
        if not names:
            return []
        whole = np.array(rows)
        reduced, rates = whole.dot(model.basis), whole.dot(state.v + self._period * model.drift)
        least = damped(model, reduced, np.array(gaps), rates, self._gain, self._period)
        return [Dampers("singularity", names, reduced, least)]
