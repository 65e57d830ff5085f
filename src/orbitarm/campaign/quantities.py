"""A quantity that varies from case to case, and how its values are drawn."""

from __future__ import annotations

import json
import math
import re
from functools import cached_property
from random import Random
from statistics import NormalDist
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from orbitarm.errors import InputError, located
from orbitarm.settings import Settings, validate
from orbitarm.textfiles import NUMBER
from orbitarm.units import UNITS, to_si

_KINDS = ("uniform", "log_uniform", "normal", "choice", "grid", "vector", "ball")
_AMOUNT = re.compile(rf"\s*{NUMBER}(.*)")


class Unit(NamedTuple):
    """The unit in which a file gives a quantity, and its size in SI. A bare number has no name."""

    name: str = ""
    kind: str = "number"
    size: float = 1.0


def unit_of(values: list[Any]) -> Unit:
    """The last known unit among `values`."""
    for value in reversed(values):
        match = _AMOUNT.fullmatch(str(value).replace("\N{MINUS SIGN}", "-"))
        name = "".join(match[1].split()) if match else ""
        for kind, sizes in UNITS.items():
            if name in sizes:
                return Unit(name, kind, sizes[name])
    return Unit()


class Steps(Settings):
    """Evenly spaced values, with both ends."""

    first: Any
    last: Any
    count: StrictInt = Field(ge=2, le=10_000)


def _spaced(grid: Any) -> Any:
    if not isinstance(grid, dict):
        return grid
    steps = validate(Steps, grid)
    unit = unit_of([steps.first, steps.last])
    first, last = (to_si(end, unit.kind) / unit.size for end in (steps.first, steps.last))
    values = (first + (last - first) * i / (steps.count - 1) for i in range(steps.count))
    rounded = (float(f"{value:.12g}") for value in values)
    numbers = (int(value) if value.is_integer() else value for value in rounded)
    return [f"{number} {unit.name}" if unit.name else number for number in numbers]


def _two(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"expected a list of two numbers, not {value!r}")
    return value


Pair = Annotated[list[Any], BeforeValidator(_two)]
Values = Annotated[list[Any], Field(min_length=1)]


class Draw(NamedTuple):
    """What the scenario is given, and what the table shows: a number in SI, or else a text.

    The table shows a vector's length, with its `components` beside it.
    """

    given: Any
    shown: float | str
    components: tuple[float, ...] = ()


class Quantity(Settings):
    """A scenario's dotted `key`, with one distribution or a grid."""

    key: str = Field(min_length=1)
    uniform: Pair | None = None
    log_uniform: Pair | None = None
    normal: Pair | None = Field(None, description="The mean and the standard deviation.")
    choice: Values | None = None
    grid: Annotated[Values, BeforeValidator(_spaced)] | None = None
    vector: Pair | None = Field(None, description="The range of its length. Any direction.")
    ball: Any = Field(None, description="The radius of a ball around the scenario's value.")

    @model_validator(mode="after")
    def _check(self) -> Quantity:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise InputError(f"needs exactly one of {', '.join(_KINDS)}")
        if self.choice or self.grid:
            return self
        with located(self.kind):
            low, high = self._numbers
            if self.normal and high < 0:
                raise InputError("the standard deviation cannot be negative")
            if self.log_uniform and low <= 0:
                raise InputError("both ends must be above zero")
            if self.kind in ("vector", "ball") and min(low, high) < 0:
                raise InputError("a length cannot be negative")
            if not self.normal and low > high:
                raise InputError("the lower end comes first (a bare number is SI)")
        return self

    @cached_property
    def kind(self) -> str:
        """The name of its distribution."""
        return next(kind for kind in _KINDS if getattr(self, kind) is not None)

    @cached_property
    def unit(self) -> Unit:
        """The unit in which the file gives it."""
        return unit_of(self.entries)

    def draw(self, rng: Random, centre: Any = (0.0, 0.0, 0.0)) -> Draw:
        """A random value. A ball lies around `centre`.

        Only `rng.random` is used, whose sequence is the same in every version of Python.
        """
        share = rng.random()
        if self.choice:
            return self.entry(int(share * len(self.choice)))
        low, high = self._numbers
        if self.normal:
            value = low + high * NormalDist().inv_cdf(share or 0.5)
        elif self.log_uniform:
            value = low * (high / low) ** share
        elif self.kind == "ball":
            value = high * share ** (1 / 3)
        else:
            value = low + (high - low) * share
        if self.kind not in ("vector", "ball"):
            return Draw(self._given(value), value)
        vector = tuple(value * component for component in _direction(rng))
        given = [self._given(c + v) for c, v in zip(centre, vector, strict=True)]
        return Draw(given, value, vector)

    def entry(self, index: int) -> Draw:
        """One of the values of a choice or a grid."""
        value = self.entries[index]
        try:
            number = to_si(value, self.unit.kind)
        except InputError:
            return Draw(value, value if isinstance(value, str) else json.dumps(value, default=str))
        return Draw(number if self._is_for_xacro and unit_of([value]).name else value, number)

    @property
    def entries(self) -> list[Any]:
        """What the file lists: the values of a choice or a grid, or else two numbers."""
        return [0, self.ball] if self.kind == "ball" else getattr(self, self.kind)

    @property
    def _numbers(self) -> list[float]:
        return [to_si(entry, self.unit.kind) for entry in self.entries]

    @property
    def _is_for_xacro(self) -> bool:
        return "xacro_args" in self.key.split(".")

    def _given(self, value: float) -> float | str:
        """With its unit, so that the scenario refuses one of the wrong kind. Xacro knows none."""
        if not self.unit.name or self._is_for_xacro:
            return value
        return f"{value / self.unit.size!r} {self.unit.name}"


def _direction(rng: Random) -> tuple[float, float, float]:
    """Uniform on the sphere, of which slices of equal height have equal areas (Archimedes)."""
    height, azimuth = 2 * rng.random() - 1, math.tau * rng.random()
    radius = math.sqrt(1 - height**2)
    return radius * math.cos(azimuth), radius * math.sin(azimuth), height
