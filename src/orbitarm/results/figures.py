"""Figures in words, for the terminal and the reports alike."""

from __future__ import annotations

import math
from typing import NamedTuple


class Figure(NamedTuple):
    """A labelled value with its unit, and a `note` on it. An `alarming` one stands out."""

    label: str
    value: str
    note: str = ""
    alarming: bool = False


def amount(value: float | None, unit: str, scale: float = 1.0) -> str:
    """`value` times `scale`, to three significant digits, with its unit."""
    if value is None:
        return "n/a"
    value *= scale
    digits = f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
    return f"{digits} {unit}".rstrip()


def degrees(value: float | None, unit: str = "deg") -> str:
    """An angle or an angular rate, in degrees."""
    return amount(value, unit, 180 / math.pi)
