"""Sorts a reference's tasks into the objects that the arms carry, and the rest."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.control.laws._estimator import ContactEstimator
from orbitarm.control.laws._impedance_settings import ImpedanceParameters
from orbitarm.control.laws._payload import Grip, Payload
from orbitarm.control.tasks import Task, TaskSpace
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState, State
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import PoseTrajectory

_ANYWHERE = FrameState.at(pin.SE3.Identity())
_TURNED = 1 + 2 * np.cos(np.radians(5))  # The trace of a rotation by 5°.


class Carried(NamedTuple):
    """An object that has a path. `actual` and `desired` are those of its centre of mass.

    `grips` has the task of each gripper that holds it, in the order of the payload's seats.
    """

    name: str
    payload: Payload
    estimator: ContactEstimator
    state: State
    actual: FrameState
    desired: FrameState
    grips: list[Task]

    def terms(self, contact: Array) -> tuple[Array, Array]:
        """M and F_ω - F_c in the object's axes, for a `contact` in the world's."""
        return self.payload.terms(
            self.state, contact.reshape(2, 3).dot(self.actual.rotation).ravel()
        )

    def turning(self) -> list[str]:
        """The grippers that have turned far in their seats, though they are not known to pivot."""
        return [
            grip.name
            for grip, seat in zip(self.grips, self.payload.seats.values(), strict=True)
            if not self.payload.pivots[grip.name]
            and np.vdot(self.actual.rotation.dot(seat.rotation), grip.actual.rotation) < _TURNED
        ]

    def in_own_axes(self, a: Array) -> Array:
        """An acceleration whose linear part was in world axes."""
        return np.concatenate((a[:3].dot(self.actual.rotation), a[3:]))

    def in_seat_axes(self, rows: list[Array]) -> Array:
        """Each grip's six `rows`, whose linear part was in world axes, stacked as G has them."""
        parts: list[Array] = []
        for six, seat in zip(rows, self.payload.seats.values(), strict=True):
            parts += self.actual.rotation.dot(seat.rotation).T.dot(six[:3]), six[3:]
        return np.concatenate(parts)


def without(observation: Observation, carried: list[Carried]) -> Observation:
    """`observation` as if the `carried` objects were not held."""
    names = [held.name for held in carried]
    return observation._replace(holds=tuple(h for h in observation.holds if h.target not in names))


class _Kept(NamedTuple):
    """What is remembered of an object while the same `holds` last and the first of them leads."""

    holds: tuple[Hold, ...]
    payload: Payload
    estimator: ContactEstimator
    centre_in_lead: FrameState


class Holdings:
    """An object's path is that of its lead: the first of its grippers that the reference moves.

    A path that is given relative to the object itself does not count.
    """

    def __init__(self, belief: Belief, keys: ImpedanceParameters, period: float) -> None:
        self._belief, self._keys = belief, keys
        self._window = max(1, round((keys.estimator_window or period) / period))
        self._tasks = TaskSpace(belief)
        self.forget()

    def forget(self) -> None:
        """Take the grips anew from the next observation."""
        self._given: tuple[Reference, tuple[Hold, ...]] | None = None
        self._kept: dict[str, _Kept] = {}
        self._led: dict[str, tuple[Hold, ...]] = {}

    def measure(
        self, observation: Observation, reference: Reference
    ) -> tuple[list[Carried], list[Task]]:
        """The objects that have a path, and the other tasks. Without such objects, neither."""
        if self._given != (reference, observation.holds):
            self._index(reference, observation.holds)
        if not self._led:
            return [], []
        tasks = {task.name: task for task in self._tasks.measure(observation, self._completed)}
        carried = []
        for name, holds in self._led.items():
            state, grips = observation.targets[name], [tasks.pop(h.end_effector) for h in holds]
            if name not in self._kept:
                self._kept[name] = self._take_up(holds, state, grips)
            _, payload, estimator, centre_in_lead = self._kept[name]
            motion = payload.dynamics.motion(state), grips[0].desired.carry(centre_in_lead)
            grips = [self._steerable(grip, payload) for grip in grips]
            carried.append(Carried(name, payload, estimator, state, *motion, grips))
        return carried, list(tasks.values())

    def _index(self, reference: Reference, holds: tuple[Hold, ...]) -> None:
        self._given, self._led = (reference, holds), {}
        paths = {path.frame: path for path in reference.poses if path.axes}
        for lead in holds:
            path = paths.get(lead.end_effector)
            if path and not path.parent.startswith(f"{lead.target}/"):
                rest = (hold for hold in holds if hold.target == lead.target and hold != lead)
                self._led.setdefault(lead.target, (lead, *rest))
        self._kept = {n: kept for n, kept in self._kept.items() if kept.holds == self._led.get(n)}
        for _, *followers in self._led.values():  # They need a task, but not its path.
            for name in (hold.end_effector for hold in followers):
                paths[name] = PoseTrajectory(name, [0.0], [_ANYWHERE])
        self._completed = replace(reference, poses=tuple(paths.values()))

    def _take_up(self, holds: tuple[Hold, ...], state: State, tasks: list[Task]) -> _Kept:
        grips = {}
        for hold, task in zip(holds, tasks, strict=True):
            pivots = hold.end_effector in self._keys.pivots
            # A pivot's attitude says nothing of the object's, which starts without an error.
            axes = (task.desired if pivots and hold == holds[0] else task.actual).rotation
            grips[task.name] = Grip(pin.SE3(axes, task.actual.position), pivots)
        name = holds[0].target
        payload = Payload(self._belief.targets[name], state, grips, self._keys.internal_force)
        estimator = ContactEstimator(name, payload.dynamics, self._window)
        centre_in_lead = FrameState.at(payload.seats[tasks[0].name].pose.inverse())
        return _Kept(holds, payload, estimator, centre_in_lead)

    @staticmethod
    def _steerable(grip: Task, payload: Payload) -> Task:
        """Several arms must agree on every axis that their grips pass on. One need not."""
        passed = 3 if payload.pivots[grip.name] else 6
        rows = np.arange(passed) if len(payload.seats) > 1 else grip.rows[grip.rows < passed]
        return grip._replace(rows=rows)
