"""The keys of the sensors."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Force,
    Frequency,
    Length,
    NonNegative,
    Number,
    Positive,
    Settings,
    Speed,
    Time,
    Torque,
)

_NOISE = "The standard deviation of each sample, along each axis."
_BIAS = "The standard deviation of a constant offset, which is drawn from the seed."


class Dropout(Settings):
    """A time in which a sensor takes no samples."""

    start: NonNegative[Time]
    duration: Positive[Time] | None = Field(None, description="By default it never ends.")


class Sampling(Settings):
    """When a sensor's samples are taken, and when they arrive."""

    rate: Annotated[Frequency, Field(ge=0.01)] | None = Field(
        None, description="By default the control rate."
    )
    latency: NonNegative[Time] = Field(0.0, description="From a sample to its arrival.", le=60.0)
    dropouts: list[Dropout] = []
    loss: Number = Field(0.0, description="The share of samples lost at random.", ge=0, lt=1)


class PoseErrors(Settings):
    """The errors of a pose."""

    position: NonNegative[Length] = Field(default=0.0, le=100)
    angle: NonNegative[Angle] = Field(default=0.0, le=0.2)


class MotionErrors(PoseErrors):
    """The errors of a pose and of its velocity."""

    speed: NonNegative[Speed] = Field(default=0.0, le=1)
    angular_speed: NonNegative[AngularSpeed] = Field(default=0.0, le=0.1)


class WrenchErrors(Settings):
    """The errors of a wrench."""

    force: NonNegative[Force] = 0.0
    torque: NonNegative[Torque] = 0.0


class EncoderSettings(Sampling):
    """The joints' positions. A sliding joint's errors are the same numbers, in m."""

    noise: NonNegative[Angle] = Field(0.0, description=_NOISE, le=0.02)
    bias: NonNegative[Angle] = Field(0.0, description=_BIAS, le=0.1)


class NavigationSettings(Sampling):
    """The base's pose and velocity."""

    noise: MotionErrors = Field(default_factory=MotionErrors, description=_NOISE)
    bias: MotionErrors = Field(default_factory=MotionErrors, description=_BIAS)


class WristSettings(Sampling):
    """The wrench on each end effector."""

    noise: WrenchErrors = Field(default_factory=WrenchErrors, description=_NOISE)
    bias: WrenchErrors = Field(default_factory=WrenchErrors, description=_BIAS)


class PriorSettings(Settings):
    """How little is known of a target beforehand, as standard deviations."""

    speed: Positive[Speed] = Field(default=0.1, description="About the servicer's own velocity.")
    angular_speed: Positive[AngularSpeed] = Field(default=0.1, description="About no spin.")
    centre_of_mass: Positive[Length] = Field(default=0.1, description="About the believed one.")
    inertia_ratios: Positive[Number] = Field(default=0.15, description="As a share.", le=1)
    mass: Positive[Number] = Field(
        default=0.3, description="As a share. It holds for the inertia's size too.", le=1
    )
    disturbance: NonNegative[Number] = Field(
        default=2e-7,
        description="The drift of its velocities in 1 s by unknown forces, in m/s and rad/s.",
    )


class TargetPoseSettings(Sampling):
    """The pose of each target's root link, relative to the servicer's base."""

    noise: PoseErrors = Field(default_factory=PoseErrors, description=_NOISE)
    bias: PoseErrors = Field(default_factory=PoseErrors, description=_BIAS)
    prior: PriorSettings = Field(default_factory=PriorSettings)


class SensorSettings(Settings):
    """The sensors that are not perfect."""

    encoders: EncoderSettings | None = None
    navigation: NavigationSettings | None = None
    wrist: WristSettings | None = None
    target_pose: TargetPoseSettings | None = None
