"""Finds a mission's class by its type name."""

from __future__ import annotations

from orbitarm.errors import unknown
from orbitarm.mission.base import Mission
from orbitarm.mission.capture import Capture
from orbitarm.mission.drift import Drift

MISSIONS: dict[str, type[Mission]] = {"capture": Capture, "drift": Drift}


def mission_class(name: str) -> type[Mission]:
    """The class behind a type name."""
    if name not in MISSIONS:
        raise unknown("mission", name, MISSIONS)
    return MISSIONS[name]
