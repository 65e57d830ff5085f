"""Finds a controller's class by its type name."""

from __future__ import annotations

from importlib.metadata import EntryPoint, entry_points

from orbitarm.control.base import Controller
from orbitarm.errors import InputError, unknown

ENTRY_POINT_GROUP = "orbitarm.controllers"
SAFE = "safe"
EXTERNAL = "external"

# Named as text, so that a run imports only the laws that it uses.
_BUILT_IN = {
    "model_based": "orbitarm.control.model_based:ModelBased",
    "joint_pd": "orbitarm.control.joint_pd:JointPD",
    EXTERNAL: "orbitarm.control.external:External",
    SAFE: "orbitarm.control.safe:Safe",
    "none": "orbitarm.control.idle:Idle",
}


def controller_types() -> list[str]:
    """The built-in types, then those that other packages add."""
    return list({**_BUILT_IN, **_added()})


def controller_class(name: str) -> type[Controller]:
    """The class behind a type name."""
    if name in _BUILT_IN:
        return EntryPoint(name, _BUILT_IN[name], ENTRY_POINT_GROUP).load()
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
