"""Puts the thrusters and the wheels between the controller's base wrench and the plant."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pinocchio as pin

from orbitarm.control.allocation import Allocation
from orbitarm.control.pulses import PulseModulator, thrust_authority
from orbitarm.control.wheel_steering import WheelSteering, wheel_authority
from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm
from orbitarm.mission.base import Verdict
from orbitarm.mission.registry import mission_class
from orbitarm.model.description import Description
from orbitarm.model.robot import Robot
from orbitarm.plant.plant import Law, Plant
from orbitarm.plant.thrusters import Thrusters
from orbitarm.plant.wheels import Wheels
from orbitarm.simulation.actuator_settings import ActuatorSettings
from orbitarm.simulation.scenario import Scenario

if TYPE_CHECKING:
    from orbitarm.simulation.setup import Setup

_SYMPTOMS = ("timeout", "no_grasp_window", "grasp_failed", "left_corridor")


def equipped(servicer: Robot, scenario: Scenario) -> Robot:
    """The servicer with the base limits that the scenario's actuators give it.

    The scenario's own `base_limits` can only lower them.
    """
    if not (settings := scenario.actuators):
        return servicer
    with located("actuators"):
        _check(settings, servicer.description)
    force, torque = _thrust_at_start(settings, servicer.description)
    if settings.wheels:
        torque = max(torque, wheel_authority(servicer.description.wheels))
    _check_modes(scenario, force, torque)
    given, limited = scenario.servicer.base_limits, copy.copy(servicer)
    most = np.repeat([min(force, given.force or force), min(torque, given.torque or torque)], 3)
    limited.base_limits = np.where(most > 0, most, servicer.base_limits)  # No mode uses those.
    return limited


class BaseDrive:
    """The base's actuators in one run: the flight software's `Allocation`, and the hardware."""

    def __init__(self, setup: Setup, plant: Plant) -> None:
        settings, belief = setup.scenario.actuators, setup.belief
        assert settings
        true, believed = setup.scene.servicer.description, belief.servicer.description
        self._plant, self._description = plant, true
        self._thrusters: Thrusters | None = None
        self._wheels: Wheels | None = None
        self._modulator = steering = None
        self._reports = sorted((f.at, f.name) for f in settings.failed if f.known)
        if settings.thrusters:
            load = math.inf if settings.propellant is None else settings.propellant
            self._thrusters = Thrusters(
                true.thrusters, load, {f.name: f.at for f in settings.failed}
            )
            self._modulator = PulseModulator(believed.thrusters, setup.period, settings.cycle)
            plant.elements.append(self._thrusters)
        if settings.wheels:
            momenta = np.array([settings.wheel_momenta.get(w.name, 0.0) for w in true.wheels])
            rate = belief.orbit.rate if belief.orbit else 0.0
            self._wheels = Wheels(true.wheels, momenta, _mobility(setup, plant.q), rate)
            can_unload = _thrust_at_start(settings, believed)[1] > 0
            steering = WheelSteering(believed.wheels, momenta, can_unload)
            plant.elements.append(self._wheels)
        self._steering = steering
        self._impulse = self._angular_impulse = 0.0
        deadband = settings.deadband.linear, settings.deadband.angular
        self._allocation = Allocation(belief, self._modulator, steering, deadband)

    def advance(
        self, observation: Observation, period: float, forces: Array, law: Law | None
    ) -> Array:
        """Move the plant on. Returns the mean forces that the flight software thinks it applied.

        The base wrench is taken once a period, even from a continuous `law`.
        """
        plant, thrusters, wheels, time = (
            self._plant,
            self._thrusters,
            self._wheels,
            observation.time,
        )
        self._report_faults(time)
        firing = self._allocation.update(observation, period, forces, plant.base_mode)
        if thrusters and firing.pulses is not None:
            thrusters.open(time, firing.pulses)
        if wheels:
            wheels.drive(plant.time, period, firing.torques)
        elapsed = 0.0

        def later(into_span: float, q: Array, v: Array) -> Array:
            assert law
            return self._allocation.on_joints(law(elapsed + into_span, q, v))

        efforts = firing.efforts
        while period - elapsed > 1e-12:  # From one valve's switch to the next.
            span = thrusters.burn(time + elapsed, period - elapsed) if thrusters else period
            if law and elapsed:
                efforts = later(0.0, plant.q, plant.v)
            plant.advance(span, efforts, later if law else None)
            acting = self._applied()
            self._impulse += span * norm(acting[:3])
            self._angular_impulse += span * norm(acting[3:6])
            if not elapsed:
                applied = acting
            elapsed += span
        plant.applied = applied
        return np.concatenate((firing.wrench, applied[6:]))

    def explained(self, verdict: Verdict) -> Verdict:
        """A mission's own failure after the tank ran dry is put down to that."""
        dry = self._thrusters.emptied_at if self._thrusters else None
        if dry is None or verdict.reason_code not in _SYMPTOMS:
            return verdict
        reason = f"the tank ran dry at {dry:.1f} s, and then {verdict.reason}"
        return Verdict(verdict.outcome, "out_of_propellant", reason)

    def extras(self) -> dict[str, float]:
        """The columns that it adds to the time series."""
        columns = {"propellant.used [kg]": self._thrusters.used} if self._thrusters else {}
        if self._wheels:
            names = (f"wheel_momentum.{wheel.name} [N m s]" for wheel in self._description.wheels)
            columns.update(zip(names, self._wheels.momenta, strict=True))
        return columns

    def summary(self) -> dict[str, Any]:
        """The keys that it adds to the summary. A kind that is off has none."""
        facts: dict[str, Any] = {
            "base_impulse": self._impulse,
            "base_angular_impulse": self._angular_impulse,
        }
        if thrusters := self._thrusters:
            left = thrusters.load - thrusters.used
            facts["propellant_used"] = thrusters.used
            facts["propellant_left"] = left if math.isfinite(left) else None
            facts["emptied_at"] = thrusters.emptied_at
            facts["pulses"] = thrusters.pulses
        if wheels := self._wheels:
            limits = [wheel.momentum_limit for wheel in self._description.wheels]
            facts["peak_wheel_momentum"] = max(wheels.peaks)
            facts["peak_wheel_share"] = float(np.divide(wheels.peaks, limits).max())
        return {"actuators": facts}

    def _report_faults(self, time: float) -> None:
        """Tell the flight software of the failures that it is to know, and of an empty tank."""
        if not self._thrusters or not self._modulator:
            return
        while self._reports and self._reports[0][0] <= time:
            self._modulator.lose([self._reports.pop(0)[1]])
        if self._thrusters.emptied_at is not None:
            self._modulator.lose([thruster.name for thruster in self._description.thrusters])
            self._modulator = None
            if self._steering:
                self._steering.can_unload = False

    def _applied(self) -> Array:
        """What the joints, the thrusters and the wheels' motors gave in the latest span."""
        applied = self._plant.applied.copy()
        if self._wheels:
            applied[3:6] = self._wheels.torque
        if self._thrusters and self._thrusters.wrench is not None:
            applied[:6] += self._thrusters.wrench
        return applied


def _mobility(setup: Setup, q: Array) -> float:
    """The most angular acceleration that a unit torque gives the base."""
    model = setup.scene.model
    inverse = pin.computeMinverse(model, model.createData(), q)
    return float(np.linalg.eigvalsh(inverse[3:6, 3:6], UPLO="U")[-1])


def _thrust_at_start(settings: ActuatorSettings, description: Description) -> tuple[float, float]:
    lost = {failure.name for failure in settings.failed if failure.known and not failure.at}
    sound = [thruster for thruster in description.thrusters if thruster.name not in lost]
    return thrust_authority(sound if settings.thrusters else [])


def _check(settings: ActuatorSettings, description: Description) -> None:
    for kind in ("thrusters", "wheels"):
        if getattr(settings, kind) and not getattr(description, kind):
            problem = f"'{description.name}' declares no {kind}; declare some, or set this to false"
            raise InputError(problem, key=kind)
    names, failed = [thruster.name for thruster in description.thrusters], set()
    for index, failure in enumerate(settings.failed):
        if failure.name not in names:
            raise unknown("thruster", failure.name, names, key=f"failed.{index}")
        if failure.name in failed:
            raise InputError(f"'{failure.name}' is listed twice", key=f"failed.{index}")
        failed.add(failure.name)
    limits = {wheel.name: wheel.momentum_limit for wheel in description.wheels}
    for name, momentum in settings.wheel_momenta.items():
        if name not in limits:
            raise unknown("wheel", name, limits, key=f"wheel_momenta.{name}")
        if abs(momentum) > limits[name]:
            problem = f"is beyond this wheel's limit of {limits[name]:g} N m s"
            raise InputError(problem, key=f"wheel_momenta.{name}")


def _check_modes(scenario: Scenario, force: float, torque: float) -> None:
    with located("mission.type"):
        defaults = mission_class(scenario.mission.type).default_base_modes
    modes = defaults._replace(**scenario.servicer.base_mode.model_dump(exclude_none=True))
    for part, mode in modes._asdict().items():
        if mode in ("attitude", "free_flying") and not torque:
            need, instead = "a torque about", "free_floating"
        elif mode == "free_flying" and not force:
            need, instead = "a force along", "attitude"
        else:
            continue
        problem = f"'{mode}' needs {need} every axis, which these actuators cannot give"
        raise InputError(f"{problem}; use '{instead}'", key=f"servicer.base_mode.{part}")
