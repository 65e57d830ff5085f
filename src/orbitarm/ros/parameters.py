"""A controller's settings as ROS parameters. A nested key is dotted, as in `kp.tool`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from orbitarm.settings import Settings


def declare_settings(node: Node, settings: Settings) -> dict[str, Any]:
    """Declare every value that a parameter can hold. Returns those that the user overrode."""
    overridden = {}
    for name, default in _leaves(settings.model_dump(mode="json")):
        field = type(settings).model_fields.get(name.partition(".")[0])
        purpose = (field and field.description) or ""
        descriptor = ParameterDescriptor(description=purpose, dynamic_typing=True)
        value = plain(node.declare_parameter(name, default, descriptor).value)
        if value != default:
            overridden[name] = value
    return overridden


def with_changes(settings: Settings, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The data of `settings`, with the dotted parameters in `changes` set."""

    def changed(value: Any, name: str) -> Any:
        if isinstance(value, dict):
            return {key: changed(entry, f"{name}.{key}") for key, entry in value.items()}
        return changes.get(name, value)

    return {key: changed(value, key) for key, value in settings.model_dump(mode="json").items()}


def plain(value: Any) -> Any:
    """A parameter's value as a scenario would give it."""
    return value.tolist() if hasattr(value, "tolist") else value


def _leaves(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif (kinds := {type(item) for item in value}) == {int, float}:
            yield prefix + key, [float(item) for item in value]
        elif len(kinds) == 1 and kinds <= {bool, int, float, str}:
            yield prefix + key, value
