"""The keys of `nmpc`."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, StrictInt, model_validator

from orbitarm.errors import InputError
from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Length,
    NonNegative,
    Number,
    Positive,
    Settings,
    Speed,
    one_of,
)

EFFORT = "effort"
SOFT = ("angle", "rate", "collision", "base_braking", "singularity", "base_rate")
"""The kinds of constraint that can give way, in their default order of priority."""


class CollisionZones(Settings):
    """A gap d closes no faster than speed (d - unsafe) / (influence - unsafe)."""

    avoid: bool = Field(default=True, description="Whether the dampers act.")
    unsafe: Positive[Length] | None = Field(
        default=None, description="The gap that is kept. 1 % of the reach."
    )
    influence: Positive[Length] | None = Field(
        default=None,
        description="The gap within which pairs are always watched. Five times `unsafe`.",
    )
    speed: Positive[Speed] | None = Field(
        default=None,
        description="The closing speed allowed at `influence`. The zone's depth in 0.4 s.",
    )
    points: StrictInt = Field(default=2, ge=1, le=2, description="Control points for each pair.")

    def filled(self, reach: float, gain: float) -> CollisionZones:
        """These zones with the defaults for an arm of this `reach`."""
        unsafe = self.unsafe or round(min(0.01 * reach, (self.influence or reach) / 5), 5)
        influence = self.influence or round(5 * unsafe, 5)
        if influence <= unsafe:
            raise InputError(f"must be greater than unsafe, {unsafe:g} m", key="influence")
        speed = self.speed or round(gain * (influence - unsafe), 6)
        return self.model_copy(update={"unsafe": unsafe, "influence": influence, "speed": speed})


class SingularityZones(Settings):
    """The same damper on an arm's singular values, with lengths in reaches."""

    avoid: bool = Field(default=True, description="Whether the dampers act.")
    unsafe: Positive[Number] = Field(default=0.02, description="The singular value that is kept.")
    influence: Positive[Number] = Field(
        default=0.05, description="Below this it is always watched."
    )
    speed: Positive[Number] = Field(default=0.075, description="Its fall at `influence`, in 1/s.")

    @model_validator(mode="after")
    def _check_order(self) -> SingularityZones:
        if self.influence <= self.unsafe:
            raise InputError(f"must be greater than unsafe, {self.unsafe:g}", key="influence")
        return self


class BaseRotation(Settings):
    """Keeps the arms from turning the base."""

    weight: NonNegative[Number] = Field(
        default=0.0,
        description="The cost of a floating base's turning, where that of a task's error is 1.",
    )
    max_rate: Positive[AngularSpeed] | None = Field(
        default=None, description="A bound on its angular velocity about each of its axes."
    )


class Noise(Settings):
    """The standard deviations that the observer assumes, in SI."""

    angle: Positive[Angle] = Field(default=1e-4, description="Of a joint's measured position.")
    rate: Positive[AngularSpeed] = Field(default=1e-3, description="Of its measured rate.")
    acceleration: Positive[Number] = Field(
        default=0.5, description="Of its unmodelled acceleration."
    )


class NmpcParameters(Settings):
    """The cost sums angle_weight |θ - r|² + |θ' - r'|² and move_weight |Δu|² over the horizons."""

    horizon: StrictInt = Field(default=20, ge=1, le=500, description="Periods that are predicted.")
    moves: StrictInt = Field(
        default=5, ge=1, le=20, description="Periods in which the input may change."
    )
    angle_weight: Positive[Number] | None = Field(
        default=None, description="In 1/s². 100 at 100 Hz, and less at lower rates."
    )
    move_weight: Positive[Number] | None = Field(
        default=None, description="In s². 0.05 at 100 Hz; it scales with the square of the period."
    )
    posture_weight: Number = Field(
        default=1e-3, ge=1e-6, le=1, description="The cost of a joint's error, where a task's is 1."
    )
    iterations: StrictInt = Field(
        default=400, ge=1, description="The most that OSQP takes on one problem."
    )
    priorities: list[Annotated[str, one_of("constraint", *SOFT)]] = Field(
        default=list(SOFT),
        description="The last gives way first. Those left out follow in default order.",
    )
    collision: CollisionZones = Field(default_factory=CollisionZones)
    singularity: SingularityZones = Field(default_factory=SingularityZones)
    base_rotation: BaseRotation = Field(default_factory=BaseRotation)
    noise: Noise = Field(default_factory=Noise)

    @model_validator(mode="after")
    def _check_horizons(self) -> NmpcParameters:
        if self.moves > self.horizon:
            raise InputError(f"cannot exceed the horizon, {self.horizon}", key="moves")
        return self
