"""Finds a controller's class by its type name."""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points

from orbitarm.control.base import Controller
from orbitarm.control.external import External
from orbitarm.control.safe import Safe
from orbitarm.discovery import member_class, members
from orbitarm.errors import InputError, unknown

ENTRY_POINT_GROUP = "orbitarm.controllers"
SAFE = "safe"
EXTERNAL = "external"
_LAWS = "orbitarm.control.laws"
_OWN: dict[str, type[Controller]] = {EXTERNAL: External, SAFE: Safe}


def controller_types() -> list[str]:
    """The built-in types, then those that other packages add."""
    return list(dict.fromkeys((*members(_LAWS), *_OWN, *_added())))


def controller_class(name: str) -> type[Controller]:
    """The class behind a type name."""
    if name in _OWN:
        return _OWN[name]
    if name in members(_LAWS):
        return member_class(_LAWS, name, Controller)  # type: ignore[type-abstract]
    entry = _added().get(name)
    if entry is None:
        raise unknown("controller", name, controller_types())
    try:
        loaded = entry.load()
    except Exception as error:  # Another package's import can raise anything.
        raise InputError(f"the controller '{name}' ({entry.value}) cannot load: {error}") from None
    if not (isinstance(loaded, type) and issubclass(loaded, Controller)):
        raise InputError(f"the controller '{name}' ({entry.value}) is not an orbitarm.Controller")
    return loaded


def _added() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
