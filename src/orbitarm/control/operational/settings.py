"""The keys of the law `operational_space`."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from orbitarm.control.laws.model_based import ModelBasedParameters
from orbitarm.directions import Direction
from orbitarm.errors import InputError
from orbitarm.settings import (
    Force,
    NonNegative,
    Number,
    Positive,
    Settings,
    Speed,
    Time,
    one_of,
)


class PressSettings(Settings):
    """A force that an end effector keeps up against a surface."""

    direction: Direction = Field(description="Into the surface, in world axes.")
    force: Positive[Force]
    start: NonNegative[Time] = Field(0.0, description="Until then it follows its path alone.")
    speed: Positive[Speed] = Field(0.02, description="At which it looks for the surface.")


class SlewSettings(Settings):
    """The potential that keeps an arm bent on the way to a distant goal. `true` takes defaults."""

    edge: Positive[Number] = Field(0.9, le=1, description="Where it is infinite, in arm lengths.")
    width: Positive[Number] = Field(0.15, description="Of the zone where it acts, in arm lengths.")
    standoff: Positive[Number] = Field(0.6, description="At which the base trails, in arm lengths.")
    speed: Positive[Speed] | None = Field(
        None, description="The tip's greatest. By default the base could stop from it in a reach."
    )

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {} if data is True else data

    @model_validator(mode="after")
    def _check_zones(self) -> SlewSettings:
        if self.standoff > self.edge - self.width:
            raise InputError("must be at most the edge less the width", key="standoff")
        return self


class OperationalSpaceParameters(ModelBasedParameters):
    """The gains are those of `model_based`."""

    internal: Annotated[str, one_of("behaviour", "navigation", "configuration", "inertia")] = Field(
        "navigation",
        description="What comes first after the tips: the base's pose (navigation), the posture "
        "(configuration), or a light tip (inertia).",
    )
    inverse: Annotated[str, one_of("inverse", "dynamic", "pseudo")] = Field(
        "dynamic", description="With 'pseudo', a baseline whose internal motion disturbs the tips."
    )
    normal: Direction | None = Field(
        None, description="Along which a tip is to be light, in world axes. By default its own z."
    )
    press: dict[str, PressSettings] = Field({}, description="Force control, by end effector.")
    slew: Annotated[
        SlewSettings | None, BeforeValidator(lambda on: None if on is False else on)
    ] = None
