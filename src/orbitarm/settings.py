"""The base class and the field types of everything that a scenario can set."""

from __future__ import annotations

import reprlib
from functools import partial
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from orbitarm.errors import InputError, unknown
from orbitarm.units import to_si


class Settings(BaseModel):
    """An immutable group of keys, in which an unknown key is an error."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, defer_build=True, coerce_numbers_to_str=True
    )

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        """Turn a short form, such as a bare name, into the map that it stands for."""
        return data

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if isinstance(data, cls):
            return data
        data = cls._spell_out(data)
        if not isinstance(data, dict):
            raise InputError(f"expected a map with the keys {', '.join(cls.model_fields)}")
        if cls.model_config.get("extra") != "allow":
            for key in data:
                if key not in cls.model_fields:
                    raise unknown("key", key, cls.model_fields, key=str(key))
        # YAML reads an empty text, and a section whose entries are all commented out, as null.
        return {
            k: value for k, value in data.items() if value is not None or not cls._may_be_empty(k)
        }

    @classmethod
    def _may_be_empty(cls, key: str) -> bool:
        field = cls.model_fields.get(key)
        if field and type(None) in get_args(field.annotation):
            return False  # Here null has a meaning of its own.
        if field and isinstance(field.default, str):
            return not field.default
        return bool(field and (field.default_factory or isinstance(field.default, list | dict)))


SettingsT = TypeVar("SettingsT", bound=Settings)


def validate(schema: type[SettingsT], data: Any) -> SettingsT:
    """`data` as a `schema`, or an `InputError` about its first fault."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        fault = failure.errors()[0]
    key = [str(part) for part in fault["loc"]]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        raise InputError(cause.problem, key=".".join(filter(None, [*key, cause.key])))
    problem = "is required"
    if fault["type"] != "missing":
        problem = (
            f"{fault['msg'].replace('Input should', 'must')}, not {reprlib.repr(fault['input'])}"
        )
    raise InputError(problem, key=".".join(key))


def one_of(kind: str, *names: str) -> BeforeValidator:
    """A check that a value is among `names`, whose error gives the nearest."""
    return BeforeValidator(partial(check_name, kind=kind, names=names))


def check_name(value: object, kind: str, names: tuple[str, ...]) -> object:
    """`value`, if it is among `names`."""
    if value not in names:
        raise unknown(kind, value, names)
    return value


def measured_as(kind: str) -> BeforeValidator:
    """A conversion to SI from any unit of `kind`."""
    return BeforeValidator(partial(to_si, kind=kind))


def _three(value: object) -> object:
    if hasattr(value, "tolist"):  # An array, from a caller in Python.
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) != 3:
        hint = "; write decimals with a point" if isinstance(value, list) and value[3:] else ""
        raise InputError(f"expected a list of three numbers, not {value!r}{hint}")
    return value


Number = Annotated[float, measured_as("number")]
Length = Annotated[float, measured_as("length")]
Angle = Annotated[float, measured_as("angle")]
Time = Annotated[float, measured_as("time")]
Frequency = Annotated[float, measured_as("frequency")]
Speed = Annotated[float, measured_as("speed")]
AngularSpeed = Annotated[float, measured_as("angular speed")]
Force = Annotated[float, measured_as("force")]
Torque = Annotated[float, measured_as("torque")]

T = TypeVar("T")
Positive = Annotated[T, Field(gt=0)]
NonNegative = Annotated[T, Field(ge=0)]
Triple = Annotated[tuple[T, T, T], BeforeValidator(_three)]
