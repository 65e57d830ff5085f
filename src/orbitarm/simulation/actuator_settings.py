"""The keys of the thrusters and the reaction wheels."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from orbitarm.settings import NonNegative, Positive, Settings, Time, measured_as

_KINDS = ("thrusters", "wheels")


class Failure(Settings):
    """A thruster that has failed off. A name alone stands for one that is known from the start."""

    name: str
    at: NonNegative[Time] = Field(0.0, description="From when it gives no thrust.")
    known: bool = Field(True, description="Whether the allocation does without it from then on.")

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


class Deadband(Settings):
    """The accelerations that a controller can ask for, along an axis, before thrusters fire."""

    linear: NonNegative[Annotated[float, measured_as("acceleration")]] = 0.01
    angular: NonNegative[Annotated[float, measured_as("angular acceleration")]] = 0.002


class ActuatorSettings(Settings):
    """Which of the description's actuators drive the base, in place of the ideal ones.

    Both kinds are on, unless only one is asked for. `true` and `false` stand for both.
    """

    thrusters: bool = True
    wheels: bool = True
    propellant: NonNegative[Annotated[float, measured_as("mass")]] | None = Field(
        None, description="In the tank at the start. Without it, the tank never empties."
    )
    failed: list[Failure] = Field([], description="Thrusters that fail off.")
    wheel_momenta: dict[str, Annotated[float, measured_as("angular momentum")]] = Field(
        {}, description="At the start, by name."
    )
    cycle: Positive[Time] = Field(0.1, description="How often the thrusters' pulses are chosen.")
    deadband: Deadband = Field(default_factory=Deadband)

    def __bool__(self) -> bool:
        return self.thrusters or self.wheels

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if isinstance(data, bool):
            return dict.fromkeys(_KINDS, data)
        if isinstance(data, dict) and any(data.get(kind) is True for kind in _KINDS):
            return {**dict.fromkeys(_KINDS, False), **data}
        return data
