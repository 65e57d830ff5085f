"""A loop's rate, as a scenario gives it."""

from __future__ import annotations

from orbitarm.errors import InputError
from orbitarm.units import to_si

CONTINUOUS = "continuous"


def rate_or_continuous(value: object) -> float | str | None:
    """A rate in Hz, or the word for a law that is evaluated at every integrator stage."""
    if value is None or value == CONTINUOUS:
        return value
    try:
        rate = to_si(value, "frequency")
    except InputError as error:
        raise InputError(f"{error.problem}; it can also be '{CONTINUOUS}'") from None
    if not 1 <= rate <= 1e5:
        raise InputError(f"must be from 1 Hz to 100 kHz, or '{CONTINUOUS}'")
    return rate
