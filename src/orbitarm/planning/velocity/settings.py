"""The keys that choose and tune the inverse and the avoidance."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field, model_validator

from orbitarm.errors import InputError
from orbitarm.planning.velocity.inverses import (
    DampedLeastSquares,
    Inverse,
    TaskReconstruction,
    pseudo_inverse,
)
from orbitarm.settings import Length, NonNegative, Number, Positive, Settings, Speed, one_of


class _Method(Settings):
    """A `type` with its tuning. A bare name stands for the type."""

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    def _check_nested(self, *zones: str) -> None:
        for outer, inner in pairwise(zones):
            if getattr(self, inner) >= (bound := getattr(self, outer)):
                raise InputError(f"must be less than {outer}, which is {bound:g}", key=inner)


class InverseSettings(_Method):
    """How a Jacobian is inverted. The thresholds are singular values."""

    type: Annotated[str, one_of("inverse", "reconstruction", "damped", "pseudo")] = "reconstruction"
    influence: Positive[Number] = Field(
        default=0.05, description="Below this the inverse is not exact."
    )
    unsafe: Positive[Number] = Field(
        default=0.02, description="Where reconstruction holds the arm."
    )
    escape: NonNegative[Number] | None = Field(
        default=None, description="How hard it does so, in 1/s."
    )
    damping: Positive[Number] = Field(default=0.1, description="Of 'damped', at the singularity.")

    @model_validator(mode="after")
    def _check_zones(self) -> InverseSettings:
        if self.type == "reconstruction":
            self._check_nested("influence", "unsafe")
        return self

    def build(self) -> Inverse:
        """The inverse."""
        if self.type == "reconstruction":
            return TaskReconstruction(self.influence, self.unsafe, self.escape or 0.0)
        if self.type == "damped":
            return DampedLeastSquares(self.influence, self.damping)
        return pseudo_inverse


class AvoidanceSettings(_Method):
    """How many control points a pair of links has, and the distances at which they act."""

    type: Annotated[str, one_of("avoidance", "two_points", "one_point", "none")] = "two_points"
    influence: Positive[Length] = Field(
        default=0.1, description="Within this an approach is slowed."
    )
    security: Positive[Length] = Field(
        default=0.05, description="Within this a link is pushed away."
    )
    unsafe: Positive[Length] = Field(default=0.02, description="Here the tasks are given up.")
    speed: Positive[Speed] | None = Field(
        default=None, description="The nominal speed of an escape."
    )

    @model_validator(mode="after")
    def _check_zones(self) -> AvoidanceSettings:
        self._check_nested("influence", "security", "unsafe")
        return self
