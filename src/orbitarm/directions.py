"""The field type of a direction: three numbers, of which only the ratios matter."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.settings import Number, Triple


def unit(vector: tuple[float, float, float] | Array) -> Array:
    """`vector` with length 1."""
    return np.array(vector, float) / math.hypot(*vector)


def _not_zero(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if not any(vector):
        raise InputError("a direction cannot be zero")
    return vector


Direction = Annotated[Triple[Number], AfterValidator(_not_zero)]
