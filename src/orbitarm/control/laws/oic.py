"""Object impedance control: the held object alone has the impedance.

This is the law of Schneider and Cannon, "Object Impedance Control for Cooperative Manipulation"
(1992), as Moosavian (1996) states it. The equations' numbers are Moosavian's.
"""

from __future__ import annotations

import numpy as np

from orbitarm.control.base import Command
from orbitarm.control.laws._arms import Arms, Load
from orbitarm.control.laws._holdings import Carried, without
from orbitarm.control.laws._impedance import ImpedanceLaw, accelerating
from orbitarm.control.tasks import Task
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE


class ObjectImpedance(ImpedanceLaw):
    """Gives the held object alone an impedance.

    The arms get the object's acceleration as feedforward, and the base keeps to its path.
    """

    Tracker = Arms
    _tracker: Arms

    def carry(
        self,
        observation: Observation,
        reference: Reference,
        carried: list[Carried],
        others: list[Task],
    ) -> Command:
        """Q = Q_m + J' F_e: what moves the servicer itself, and what moves the objects (6.19)."""
        wanted, loads, contacts = [], [], np.zeros(6)
        for held in carried:
            contact = self.contact(observation, held)
            a_cmd = self.impedance(held.actual, held.desired, contact)
            seats = map(accelerating(held.actual, a_cmd).carry, held.payload.seats.values())
            grips = [
                (grip, self.grip_acceleration(grip, seat))
                for grip, seat in zip(held.grips, seats, strict=True)
            ]
            loads.append(_load(held, a_cmd, contact, [u - grip.drift for grip, u in grips]))
            wanted += grips
            contacts += contact
        for task in others:
            if task.name == BASE:
                wanted.append((task, self.base_acceleration(task, contacts)))
            else:
                wanted.append((task, self._tracker.task_acceleration(task)))
        forces = self._tracker.drive(without(observation, carried), reference, wanted, loads)
        return Command.of_forces(forces)

    def grip_acceleration(self, grip: Task, seat: FrameState) -> Array:
        """That of the gripper's `seat` on the object, wherever the gripper itself is."""
        return np.concatenate((seat.linear_acceleration, seat.angular_acceleration))

    def base_acceleration(self, base: Task, contact: Array) -> Array:
        """What brings the base to its path, whatever the `contact`."""
        return self._tracker.task_acceleration(base)


def _load(held: Carried, a_cmd: Array, contact: Array, demands: list[Array]) -> Load:
    """J' F_e, with F_e = G# (M a + F_ω - F_c) + (1 - G# G) F_int (6.18).

    The object's a is `a_cmd`, less what the grippers fail to give of their `demands`. So an arm
    that is singular or has few joints does not push for an acceleration that cannot happen.
    """
    inertia, bias = held.terms(contact)
    jacobian = held.in_seat_axes([grip.jacobian for grip in held.grips])
    demand, grasp = held.in_seat_axes(demands), held.payload.grasp
    to_object = grasp.inverse.T.dot(jacobian)
    a_idle = held.in_own_axes(a_cmd) - demand.dot(grasp.inverse)
    pull = (inertia.dot(a_idle) + bias).dot(to_object) + held.payload.internal.dot(jacobian)
    straining, strain = grasp.internal.T.dot(jacobian), demand.dot(grasp.internal)
    return Load(to_object.T.dot(inertia).dot(to_object), pull, held.grips, straining, strain)
