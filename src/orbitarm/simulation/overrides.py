"""Changes single keys of a scenario, as `--set` does."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from orbitarm.errors import InputError, located
from orbitarm.textfiles import parse_yaml

_ALTERNATIVES = {"rpy": "orientation", "orientation": "rpy"}


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as a map from dotted keys to values, which are read as YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, not '{assignment}'")
        overrides.pop(key.strip(), None)  # A repeated key applies where it was last given.
        with located(f"--set {key}"):
            overrides[key.strip()] = parse_yaml(value)
    return overrides


def apply_overrides(data: Any, overrides: Mapping[str, Any]) -> Any:
    """A copy of `data` with each dotted key set. A number picks an entry of a list."""
    for key, value in overrides.items():
        data = _with(data, key.split("."), copy.deepcopy(value), key)
    return data


def _with(node: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, list | tuple):
        if not step.isdecimal() or int(step) > len(node):
            problem = f"'{step}' is not an index into a list of {len(node)}, counted from 0"
            raise InputError(problem, key=key)
        index = int(step)
        entry = node[index] if index < len(node) else None
        return [*node[:index], _with(entry, rest, value, key), *node[index + 1 :]]
    if node is None and step.isdecimal():
        if int(step):
            raise InputError("the file leaves this list out; set the whole list", key=key)
        return _with([], path, value, key)
    # Anything but a map is absent or a short form, and the longer key takes its place.
    kept = node if isinstance(node, dict) else _spelled_out(node, key.split(".")[: -len(path)])
    kept = {name: entry for name, entry in kept.items() if name != _ALTERNATIVES.get(step)}
    return {**kept, step: _with(kept.get(step), rest, value, key)}


def _spelled_out(short: Any, place: list[str]) -> dict[str, Any]:
    """The map that a bare value stands for at this place in a scenario."""
    if place[-1:] == ["orbit"] and short is not None:
        return {"altitude": short}
    if not isinstance(short, str):
        return {}
    if place[-1:] == ["base_mode"]:
        return {"transfer": short, "reach": short, "stabilise": short if short == "fixed" else None}
    if place[-2:-1] == ["failed"]:
        return {"name": short}
    return {"link" if place[-1:] and place[-1].isdecimal() else "type": short}
