"""Numbers with units, such as `3 deg/s`, become SI."""

from __future__ import annotations

import math
import re
from numbers import Real

from orbitarm import limits
from orbitarm.errors import InputError
from orbitarm.textfiles import NUMBER

_LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_ANGLES = {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180, "°": math.pi / 180}


def _per(units: dict[str, float], *divisors: str) -> dict[str, float]:
    return {f"{unit}/{divisor}": scale for unit, scale in units.items() for divisor in divisors}


UNITS: dict[str, dict[str, float]] = {
    "length": _LENGTHS,
    "angle": _ANGLES,
    "time": {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0},
    "frequency": {"Hz": 1.0, "kHz": 1e3},
    "speed": _per(_LENGTHS, "s"),
    "angular speed": {**_per(_ANGLES, "s"), "rpm": math.pi / 30},
    "acceleration": _per(_LENGTHS, "s^2", "s2", "s²"),
    "angular acceleration": _per(_ANGLES, "s^2", "s2", "s²"),
    "mass": {"kg": 1.0, "g": 1e-3, "t": 1e3},
    "force": {"N": 1.0, "mN": 1e-3, "kN": 1e3},
    "torque": {"Nm": 1.0, "N*m": 1.0, "N·m": 1.0, "mNm": 1e-3, "kNm": 1e3},
    "angular momentum": {"Nms": 1.0, "N*m*s": 1.0, "N·m·s": 1.0, "mNms": 1e-3},
    "number": {"%": 1e-2},
}
_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)")


def to_si(value: object, kind: str) -> float:
    """`value` in SI, given that it measures a `kind` such as "angle". A bare number is SI."""
    units = UNITS[kind]
    expected = f"expected a {kind}" if kind == "number" else f"expected a number for this {kind}"
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise InputError(f"{expected}, not {value!r}")
    match = _QUANTITY.fullmatch(str(value).strip().replace("\N{MINUS SIGN}", "-"))
    if not match:
        raise InputError(f"{expected}, not '{value}'")
    number, unit = float(match[1]), "".join(match[2].split())
    if re.match(r",\d", unit):
        raise InputError(f"'{value}' has a comma; write decimals with a point")
    if unit and unit not in units:
        other = next((name for name, table in UNITS.items() if unit in table), None)
        cause = f"'{unit}' is a unit of {other}" if other else f"'{unit}' is not a known unit"
        raise InputError(f"{cause}; this {kind} takes {', '.join(units)}")
    number *= units.get(unit, 1.0)
    if abs(number) > limits.MAGNITUDE:
        raise InputError(f"'{value}' is too large")
    return number


def pattern_of(kind: str) -> str:
    """A regular expression, for a JSON Schema, of a number with or without a unit of `kind`."""
    units = (r"\s*".join(re.sub(r"([*^])", r"\\\1", c) for c in unit) for unit in UNITS[kind])
    return rf"^\s*{NUMBER}\s*({'|'.join(units)})?\s*$"
