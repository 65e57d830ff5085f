"""The keys of collisions, contact, impacts and kinds of grasp."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from orbitarm.errors import InputError
from orbitarm.plant.impact import IMPACT_LAWS, LawName
from orbitarm.settings import Length, NonNegative, Number, Positive, Settings, Triple, one_of


def _two_links(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"expected two links, as in [[hand, client/body]], not {value!r}")
    return value


def _on_each_axis(value: object) -> object:
    return [value] * 3 if isinstance(value, int | float | str) else value


LinkPair = Annotated[tuple[str, str], BeforeValidator(_two_links)]
PerAxis = Annotated[Triple[NonNegative[Number]], BeforeValidator(_on_each_axis)]


class CollisionSettings(Settings):
    """Adjusts the filter of collision pairs."""

    ignore: list[LinkPair] = Field(default=[], description="Pairs that pass through each other.")
    intended: list[LinkPair] = Field(
        default=[], description="Pairs that are meant to touch: they push, and are no collision."
    )


class ContactSettings(Settings):
    """The force between shapes that touch. `false` turns it off."""

    enabled: StrictBool = True
    stiffness: Positive[Number] | None = Field(default=None, description="In N/m.")
    damping: NonNegative[Number] | None = Field(default=None, description="In N s/m.")
    friction: NonNegative[Number] = 0.3

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {"enabled": data} if isinstance(data, bool) else data


class ImpactSettings(Settings):
    """The impact when a gripper latches. A bare name is the law."""

    law: Annotated[LawName, one_of("impact law", *IMPACT_LAWS)] = "exact"
    restitution: Number = Field(default=0.0, ge=0, le=1)

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {"law": data} if isinstance(data, str) else data


class GraspSettings(Settings):
    """How an end effector holds. A bare name is the type. The other keys are a compliant one's."""

    type: Annotated[str, one_of("grasp", "rigid", "pivot", "compliant")] = "rigid"
    stiffness: PerAxis | None = Field(default=None, description="In N/m.")
    damping: PerAxis | None = Field(default=None, description="In N s/m.")
    angular_stiffness: PerAxis | None = Field(default=None, description="In N m/rad.")
    angular_damping: PerAxis | None = Field(default=None, description="In N m s/rad.")
    centre: Triple[Length] | None = Field(default=None, description="In the end effector's frame.")

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check_springs(self) -> GraspSettings:
        given = [key for key, value in self if value is not None and key != "type"]
        if self.type != "compliant" and given:
            raise InputError(f"is for a compliant grasp, but the type is {self.type}", key=given[0])
        for key in ("stiffness", "angular_stiffness"):
            if self.type == "compliant" and key not in given:
                raise InputError("is required for a compliant grasp; 0 leaves it free", key=key)
        return self
