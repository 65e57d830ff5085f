"""Finds a mission's class by its type name."""

from __future__ import annotations

from orbitarm.discovery import member_class, members
from orbitarm.errors import unknown
from orbitarm.mission.base import Mission

_KINDS = "orbitarm.mission.kinds"


def mission_types() -> tuple[str, ...]:
    """The names that `mission.type` can take."""
    return members(_KINDS)


def mission_class(name: str) -> type[Mission]:
    """The class behind a type name."""
    if name not in mission_types():
        raise unknown("mission", name, mission_types())
    return member_class(_KINDS, name, Mission)  # type: ignore[type-abstract]
