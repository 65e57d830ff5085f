"""The keys of the impedance laws, and their defaults."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from orbitarm.control.gains import bandwidths
from orbitarm.control.laws._payload import gyration_radius
from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.belief import Belief, Frames
from orbitarm.linalg import Array, norm
from orbitarm.planning.trajectory import BASE
from orbitarm.settings import Positive, Settings, Time
from orbitarm.units import to_si


def _six(value: Any) -> list[float]:
    if not isinstance(value, list | tuple) or len(value) != 6:
        raise InputError(f"expected a list of six numbers, linear then angular, not {value!r}")
    return [to_si(item, "number") for item in value]


def _per_axis(value: Any) -> float | list[float] | None:
    if value is None:
        return None
    numbers = _six(value) if isinstance(value, list | tuple) else to_si(value, "number")
    if np.min(numbers) < 0:
        raise InputError("cannot be negative")
    return numbers


def _internal(value: Any) -> float | dict[str, list[float]]:
    if not isinstance(value, dict):
        return to_si(value, "force")
    wrenches = {}
    for name, wrench in value.items():
        with located(str(name)):
            wrenches[str(name)] = _six(wrench)
    return wrenches


PerAxis = Annotated[Any, PlainValidator(_per_axis)]


class ImpedanceParameters(Settings):
    """The error e, desired minus actual, obeys mass e'' + kd e' + kp e = -F_c.

    Each of the three has six entries: along the world's axes, then about the frame's own. One
    number is for the translation, and the rotation gets the same response.
    """

    mass: PerAxis = Field(None, description="In kg and kg m². By default, the object and the arms.")
    kp: PerAxis = Field(None, description="Stiffness, in N/m and N m/rad.")
    kd: PerAxis = Field(None, description="Damping, in N s/m and N m s/rad. Critical by default.")
    internal_force: Annotated[Any, PlainValidator(_internal)] = Field(
        0.0, description="A squeeze in N, or a wrench on the object for each end effector."
    )
    pivots: list[str] = Field([], description="The end effectors whose grasp passes on no torque.")
    estimator_window: Positive[Time] | None = Field(
        None, description="Over which the contact force is averaged. One period by default."
    )
    tracking: dict[str, Any] = Field({}, description="The keys of the law for what holds nothing.")

    def filled(self, belief: Belief, period: float) -> ImpedanceParameters:
        """With the mass that the heaviest load really has, and the base's bandwidth."""
        own, lever = _natural_inertia(belief)
        mass = _spread(own if self.mass is None else self.mass, lever)
        if not mass.all():
            raise InputError("must be greater than 0", key="mass")
        rate = bandwidths(belief.servicer, period)[BASE]
        kp = mass * rate**2 if self.kp is None else _like(self.kp, mass)
        kd = 2 * np.sqrt(mass * kp) if self.kd is None else _like(self.kd, mass)
        squeezing = self.internal_force if isinstance(self.internal_force, dict) else ()
        for key, names in (("pivots", self.pivots), ("internal_force", squeezing)):
            for name in names:
                if name not in belief.servicer.ports:
                    raise unknown("end effector", name, belief.servicer.ports, key=key)
        gains = {"mass": mass.tolist(), "kp": kp.tolist(), "kd": kd.tolist()}
        return self.model_copy(
            update={**gains, "estimator_window": self.estimator_window or period}
        )


def _spread(mass: Any, lever: float) -> Array:
    return np.array(mass) if isinstance(mass, list) else mass * np.repeat([1.0, lever**2], 3)


def _like(gain: Any, mass: Array) -> Array:
    """Six gains. One number is that along x, and every axis gets the same gain for its mass."""
    return np.array(gain) if isinstance(gain, list) else gain * mass / mass[0]


def _natural_inertia(belief: Belief) -> tuple[float, float]:
    """The arms' mass with the heaviest target that can be grasped, and their radius of gyration.

    The arms count as if they were all at the farthest grasp frame.
    """
    servicer = belief.servicer
    arms = sum(inertia.mass for inertia in list(servicer.model.inertias)[2:]) or servicer.mass
    loads = [target for target in belief.targets.values() if target.ports]
    if not loads:
        return arms, servicer.reach
    load = max(loads, key=lambda target: target.mass)
    state, frames = load.neutral(), Frames(load)
    centre = load.locked_inertia(state).lever
    farthest = max(norm(frames.moving(state, name).position - centre) for name in load.ports)
    inertia = load.mass * gyration_radius(load, state) ** 2 + arms * farthest**2
    return load.mass + arms, (inertia / (load.mass + arms)) ** 0.5
