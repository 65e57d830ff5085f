import math

import pytest

from orbitarm import InputError
from orbitarm.units import to_si


@pytest.mark.parametrize(
    ("value", "kind", "si"),
    [
        (3, "angle", 3),
        ("180deg", "angle", math.pi),
        ("\N{MINUS SIGN}90\N{NO-BREAK SPACE}°", "angle", -math.pi / 2),
        ("18 deg / s", "angular speed", math.pi / 10),
        ("60 rpm", "angular speed", 2 * math.pi),
        ("2e1 mm/s", "speed", 0.02),
        (".5 min", "time", 30),
        ("4 N m", "torque", 4),
        ("5 %", "number", 0.05),
    ],
)
def test_a_quantity_becomes_si(value, kind, si):
    assert to_si(value, kind) == pytest.approx(si, 1e-15)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("3 deg", "'deg' is a unit of angle; this length takes m, km"),
        ("3 ft", "'ft' is not a known unit"),
        ("1,5 m", "write decimals with a point"),
        ("1e999", "too large"),
        *((value, "expected a number") for value in (True, None, [1], "far", math.nan, math.inf)),
    ],
)
def test_anything_else_is_refused_with_its_cause(value, message):
    with pytest.raises(InputError, match=message):
        to_si(value, "length")
