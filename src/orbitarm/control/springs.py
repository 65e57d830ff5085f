"""A reference as springs and dampers in task space, for the laws that have no dynamic model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import POSTURE
from orbitarm.control.tasks import TaskSpace
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, lapack
from orbitarm.model.robot import BaseMode
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE

_SLACK = 1e-9  # Relative. It keeps the null space defined where the tasks lose rank.

Axis = tuple[str, int]
"""A task's name and one of its rows."""


class Stretch(NamedTuple):
    """The errors of the frames' tasks, desired minus actual, stacked in the order of `axes`.

    The first `leading` rows of `jacobian` are the reference's poses. The rest are the end
    effectors that have no pose, and follow the posture. `posture` has the joints' two errors.
    """

    axes: tuple[Axis, ...]
    error: Array
    rate_error: Array
    jacobian: Array
    leading: int
    posture: tuple[Array, Array]


class Springs:
    """Measures a `Stretch`, and turns forces along its axes into the servicer's.

    Where the base floats, the Jacobian is the generalized one. Nothing else here needs masses.
    """

    def __init__(self, belief: Belief, dynamics: BelievedDynamics) -> None:
        self._tasks, self._dynamics = TaskSpace(belief), dynamics
        self._ports = list(belief.servicer.ports)
        self._nv = belief.servicer.model.nv
        self._reference: Reference | None = None
        self._axes: tuple[Axis, ...] = ()
        self._idle: list[str] = []
        self._arms_lead = False

    def measure(self, observation: Observation, reference: Reference) -> Stretch:
        """How far each task is from its reference."""
        tasks, state = self._tasks.measure(observation, reference), observation.servicer
        if reference is not self._reference:
            names = [task.name for task in tasks]
            self._idle = [name for name in self._ports if name not in names]
            self._arms_lead = any(name != BASE for name in names)
            axes = [(task.name, row) for task in tasks for row in task.rows.tolist()]
            axes += [(name, row) for name in self._idle for row in range(6)]
            self._axes = self._axes if tuple(axes) == self._axes else tuple(axes)
            self._reference = reference
        if reference.posture is None:
            posture = np.zeros(self._nv - 6), -state.v[6:]
        else:
            wanted = reference.posture.at(observation.time)
            posture = wanted[0] - state.q[7:], wanted[1] - state.v[6:]

        mode, parts = reference.base_mode, []
        for task in tasks:
            jacobian = self._dynamics.generalized(task.jacobian, observation, mode)
            part = (*task.actual.errors_from(task.desired), jacobian)
            parts.append(part if len(task.rows) == 6 else [x.take(task.rows, 0) for x in part])
        unpushed: BaseMode = "fixed" if mode == "fixed" else "free_floating"
        for name in self._idle:
            # Joint springs alone must be soft, to be stable in the poses where axes line up.
            jacobian = self._dynamics.generalized(self._tasks.jacobian(name), observation, unpushed)
            arm = jacobian[:, 6:]
            parts.append((arm.dot(posture[0]), arm.dot(posture[1]), jacobian))
        if not parts:
            parts.append((np.zeros(0), np.zeros(0), np.zeros((0, self._nv))))
        error, rate_error, jacobian = (
            parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        )
        leading = len(error) - 6 * len(self._idle)
        return Stretch(self._axes, error, rate_error, jacobian, leading, posture)

    def forces(self, stretch: Stretch, pull: Array, efforts: Array, compliance: Array) -> Array:
        """J' times `pull`, plus the posture's `efforts` as far as the poses leave them free.

        `compliance` weighs the freedoms in that projection. If it is the inverse of the gains
        behind `efforts`, projecting can only soften them, so it cannot make them unstable.
        """
        jacobian, leading = stretch.jacobian, stretch.leading
        if leading == len(pull):
            rest = np.zeros(self._nv)
        else:
            rest = pull[leading:].dot(jacobian[leading:])
            jacobian, pull = jacobian[:leading], pull[:leading]
        rest[6:] += efforts
        if self._arms_lead:
            yielding = jacobian * compliance
            mobility = yielding.dot(jacobian.T)
            diagonal = mobility.ravel()[:: leading + 1]
            diagonal += _SLACK * max(diagonal.tolist()) + 1e-30
            pull = pull - lapack.dposv(mobility, yielding.dot(rest))[1]
        return pull.dot(jacobian) + rest


def along(gain: Mapping[str, Array], axes: tuple[Axis, ...]) -> Array:
    """A gain's entries for `axes`."""
    return np.array([gain[task][row] for task, row in axes])


def compliance_of(kd: Mapping[str, Array]) -> Array:
    """The inverse of the base's and the joints' damping. An undamped freedom counts as soft."""
    damping = np.concatenate((kd[BASE], kd[POSTURE]))
    return 1 / np.maximum(damping, 1e-3 * damping[damping > 0].min(initial=1.0))
