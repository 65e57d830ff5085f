"""The keys of the hybrid simulator."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from orbitarm.errors import InputError
from orbitarm.planning.trajectory import AXES
from orbitarm.settings import (
    Force,
    Length,
    NonNegative,
    Number,
    Positive,
    Settings,
    Time,
    Torque,
    Triple,
    measured_as,
    one_of,
)
from orbitarm.simulation.body_settings import SourceSettings
from orbitarm.simulation.port_settings import PortSettings
from orbitarm.simulation.rates import rate_or_continuous


def _distinct(axes: list[str]) -> list[str]:
    if not axes or len(set(axes)) < len(axes):
        raise InputError("name one axis at least, and none twice")
    return axes


Axes = Annotated[list[Annotated[str, one_of("axis", *AXES)]], AfterValidator(_distinct)]


class GroundSettings(SourceSettings):
    """The robot in the laboratory. Its `urdf` can also be the description's own text."""

    tip: PortSettings | None = Field(
        default=None, description="Where the probe and its sensor are. By default the last link."
    )
    joints: dict[str, Any] = Field(default={}, description="Positions at the start, by name.")
    gravity: Triple[Annotated[float, measured_as("acceleration")]] = Field(
        default=(0.0, 0.0, -9.81), description="In the root link's axes."
    )
    lag: NonNegative[Time] = Field(default=0.0, description="The actuators' time constant.")
    delay: NonNegative[Time] = Field(default=0.0, description="Of each command, in whole periods.")
    force_noise: NonNegative[Force] = Field(default=0.0, description="A standard deviation.")
    torque_noise: NonNegative[Torque] = Field(default=0.0, description="A standard deviation.")
    sensor_dropout: NonNegative[Time] | None = Field(
        default=None, description="When the simulated force sensor falls silent."
    )
    model_error: Number = Field(
        default=0.0, gt=-1, lt=1, description="The share by which the emulator's masses are off."
    )


class StopLimits(Settings):
    """Where the emulator stops the ground robot."""

    force: Positive[Force] = 200.0
    torque: Positive[Torque] = 50.0
    staleness: Positive[Time] = Field(default=0.02, description="The greatest age of a reading.")
    joint_margin: NonNegative[Number] = Field(
        default=0.05, description="The least distance of a joint from its stops, in rad or m."
    )
    singularity: Positive[Number] = Field(
        default=0.02, description="The least singular value, with lengths in reaches."
    )
    drift: Positive[Length] = Field(
        default=0.05, description="How far the tip may be from where it should be."
    )


class HybridSettings(Settings):
    """A ground robot carries the servicer's probe, and the contact is measured there."""

    ground: GroundSettings
    scheme: Annotated[str, one_of("scheme", "unconstrained", "constrained")] = "unconstrained"
    end_effector: str | None = Field(default=None, description="By default the first.")
    mockup: list[str] | None = Field(
        default=None, description="The obstacles that stand in the laboratory. By default all."
    )
    axes: Axes = Field(default=list(AXES), description="The world axes that are emulated.")
    contact_axes: Axes | None = Field(
        default=None, description="Those that the mock-up blocks, for the check. By default all."
    )
    rate: Annotated[Any, PlainValidator(lambda rate: rate_or_continuous(rate or 0))] = 1000.0
    kp: NonNegative[Number] = Field(default=100.0, description="On the drift, in 1/s².")
    kd: NonNegative[Number] | None = Field(default=None, description="In 1/s. By default critical.")
    kf: NonNegative[Number] = Field(default=0.0, description="On the force error, in 1/kg.")
    force_filter: Positive[Number] = Field(
        default=100.0, description="The bandwidth of the force error's estimate, in rad/s."
    )
    correction_gain: Positive[Number] | None = Field(
        default=None, description="Of closed-loop inverse kinematics, in place of Newton's method."
    )
    if_unstable: Annotated[str, one_of("choice", "refuse", "warn")] = "refuse"
    limits: StopLimits = Field(default_factory=StopLimits)
