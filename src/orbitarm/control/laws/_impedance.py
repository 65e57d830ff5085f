"""What the impedance laws share: the target impedance, and the estimate of the contact force.

Equations are numbered as in Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing
Space Objects" (1996).
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from orbitarm.control.base import Command, Controller
from orbitarm.control.laws._holdings import Carried, Holdings
from orbitarm.control.laws._impedance_settings import ImpedanceParameters
from orbitarm.control.tasks import Task
from orbitarm.errors import located
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, cross, norm
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.settings import validate

NO_CONTACT = np.zeros(6)


class ImpedanceLaw(Controller):
    """Carries the objects that have a path. While there are none, its `Tracker` is the law."""

    Parameters = ImpedanceParameters
    Tracker: ClassVar[type[Controller]]
    signals: ClassVar[Mapping[str, str]] = {
        "estimated_contact_force": "N",
        "estimated_contact_torque": "N m",
        "object_position_error": "m",
        "object_angle_error": "rad",
    }

    def __init__(self, belief: Belief, parameters: ImpedanceParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        tracking = validate(self.Tracker.Parameters, parameters.tracking)
        self._tracker = self.Tracker(belief, tracking, period)
        self._holdings = Holdings(belief, parameters, period)
        self._turned: set[str] = set()
        self._mass, self._kp, self._kd = np.array((parameters.mass, parameters.kp, parameters.kd))

    @classmethod
    def tune(
        cls, parameters: ImpedanceParameters, belief: Belief, period: float
    ) -> ImpedanceParameters:
        """The impedance that the model suggests, and the tracker's own defaults."""
        with located("tracking"):
            given = validate(cls.Tracker.Parameters, parameters.tracking)
            tracking = cls.Tracker.tune(given, belief, period).model_dump()
        return parameters.filled(belief, period).model_copy(update={"tracking": tracking})

    def cautions(self, continuous: bool) -> list[str]:
        """Warns of an impedance that is too quick for a command that is held for a period."""
        cautions = self._tracker.cautions(continuous)
        damping, stiffness = self._kd * self.period, self._kp * self.period**2
        if not continuous and ((damping >= 2 * self._mass) | (stiffness > 2 * damping)).any():
            cautions.append(
                "the impedance is unstable at this control rate; "
                "kd must lie between kp * period / 2 and 2 * mass / period"
            )
        return cautions

    def activate(self, observation: Observation) -> None:
        """Take the grips as they are now, and start without a contact force."""
        self._tracker.activate(observation)
        self._holdings.forget()

    def update(self, observation: Observation, reference: Reference) -> Command:
        """Renew the estimates of the contact forces, then apply the law."""
        carried, others = self._holdings.measure(observation, reference)
        self.telemetry.clear()
        if not carried:
            return self._tracker.update(observation, reference)
        for held in carried:
            held.estimator.update(observation, {grip.name: grip.actual for grip in held.grips})
            for name in held.turning():
                if name not in self._turned:
                    self._turned.add(name)
                    self.remarks.append(
                        f"{name} turns in its grasp; if it pivots, list it in 'pivots'"
                    )
        first = carried[0]
        wrench, (error, _) = first.estimator.wrench, first.actual.errors_from(first.desired)
        sizes = map(norm, (wrench[:3], wrench[3:], error[:3], error[3:]))
        self.telemetry.update(zip(self.signals, sizes, strict=True))
        return self.begin_period(observation, reference, carried, others)

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """The law, with the contact forces as they were last estimated."""
        carried, others = self._holdings.measure(observation, reference)
        if not carried:
            return self._tracker.evaluate(observation, reference)
        return self.carry(observation, reference, carried, others)

    def begin_period(
        self,
        observation: Observation,
        reference: Reference,
        carried: list[Carried],
        others: list[Task],
    ) -> Command:
        """What `carry` gives, for a law that has no memory of its own to renew."""
        return self.carry(observation, reference, carried, others)

    @abstractmethod
    def carry(
        self,
        observation: Observation,
        reference: Reference,
        carried: list[Carried],
        others: list[Task],
    ) -> Command:
        """The command that moves the `carried` objects and serves the `others`."""

    def contact(self, observation: Observation, held: Carried) -> Array:
        """F_c about the object's centre of mass, in world axes. Override it to use a sensor."""
        return held.estimator.wrench

    def impedance(self, actual: FrameState, desired: FrameState, contact: Array) -> Array:
        """The acceleration x_des'' + M_des⁻¹ (kd e' + kp e + F_c) of a frame (6.28).

        `contact` is in world axes. The result is linear in those, then angular in the frame's own.
        """
        e, e_d = actual.errors_from(desired)
        wrench = np.concatenate((contact[:3], contact[3:].dot(actual.rotation)))
        a = (self._kd * e_d + self._kp * e + wrench) / self._mass
        a[:3] += desired.linear_acceleration
        a[3:] += desired.rotation.dot(desired.angular_acceleration).dot(actual.rotation)
        a[3:] -= cross(actual.angular_velocity, e_d[3:])
        return a


def accelerating(frame: FrameState, a: Array) -> FrameState:
    """`frame` with the acceleration `a`."""
    return FrameState(*frame[:4], a[:3], a[3:])
