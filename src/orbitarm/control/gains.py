"""Gains as a scenario writes them, and the bandwidths that defaults come from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from orbitarm.errors import InputError, located, unknown
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.state import State
from orbitarm.planning.trajectory import BASE
from orbitarm.settings import SettingsT
from orbitarm.units import to_si

POSTURE = "posture"
_ARM_BANDWIDTH = 10.0  # rad/s
_BASE_BANDWIDTH = 1.5  # rad/s. A base's actuators are weak, and a stiffer loop would saturate.


def _gain(value: Any) -> Any:
    if isinstance(value, dict):
        checked = {}
        for name, entry in value.items():
            with located(str(name)):
                checked[str(name)] = _numbers(entry)
        return checked
    return None if value is None else _numbers(value)


def _numbers(value: Any) -> float | list[float]:
    numbers = [to_si(item, "number") for item in (value if isinstance(value, list) else [value])]
    if any(number < 0 for number in numbers):
        raise InputError("a gain cannot be negative")
    return numbers if isinstance(value, list) else numbers[0]


Gain = Annotated[Any, PlainValidator(_gain)]
"""A number, a list with one for each axis or joint, or a map of those by task."""


def fill_gain(
    given: Any, defaults: dict[str, Any], robot: Robot, main: list[str]
) -> dict[str, Any]:
    """A gain for every task: as `given`, or else its default.

    Tasks are "base", "posture" and the servicer's frames. A gain that is not a map is meant for
    the `main` tasks. A list has six entries for a pose, and one for each joint for the posture.
    """
    if not isinstance(given, dict):
        given = {} if given is None else dict.fromkeys(main, given)
    for task, gain in given.items():
        if task not in defaults:
            raise unknown("task", task, defaults, key=task)
        size = len(robot.joint_names) if task == POSTURE else 6
        if isinstance(gain, list) and len(gain) != size:
            raise InputError(f"'{task}' needs one gain or {size}, not {len(gain)}")
    return {**defaults, **given}


def with_gains(
    parameters: SettingsT, defaults: dict[str, dict[str, Any]], robot: Robot, main: list[str]
) -> SettingsT:
    """`parameters` with each gain that `defaults` names filled in, as `fill_gain` does it."""
    filled = {}
    for key, default in defaults.items():
        with located(key):
            plain = {task: np.asarray(gain).tolist() for task, gain in default.items()}
            filled[key] = fill_gain(getattr(parameters, key), plain, robot, main)
    return parameters.model_copy(update=filled)


def as_arrays(gain: dict[str, Any], robot: Robot) -> dict[str, Array]:
    """A filled gain with an entry for each axis or joint."""
    joints = len(robot.joint_names)
    return {task: np.full(joints if task == POSTURE else 6, k, float) for task, k in gain.items()}


def bandwidths(robot: Robot, period: float) -> dict[str, float]:
    """Each task's default natural frequency in rad/s, lowered where the period is too long."""
    arm = min(_ARM_BANDWIDTH, 0.2 / period)
    return {BASE: min(_BASE_BANDWIDTH, arm), POSTURE: arm, **dict.fromkeys(robot.ports, arm)}


def stable_damping(wanted: Array, mobilities: Array, period: float) -> Array:
    """The diagonal damping nearest to `wanted` that a held command can safely apply.

    `mobilities` stacks the inverse inertia matrices that may occur. With damping D the loop turns
    unstable where an eigenvalue of M⁻¹ D times the period reaches 2; this keeps it at 1.
    """
    alone = period * mobilities.diagonal(0, 1, 2).max(0)
    damping = wanted / np.maximum(wanted * alone, 1.0)
    for _ in range(100):
        root = np.sqrt(damping)
        values, vectors = np.linalg.eigh(period * mobilities * np.outer(root, root))
        worst = int(values[:, -1].argmax())
        if values[worst, -1] <= 1:
            return damping
        # Only the axes that take part in the fastest mode give way.
        shares = vectors[worst, :, -1] ** 2
        damping *= max(0.97 / values[worst, -1], 0.7) ** (shares / shares.max())
    return damping / values[worst, -1]


def spread_poses(robot: Robot, count: int) -> Iterator[State]:
    """The same `count` states at rest on every call, spread over the joints' ranges."""
    middle = robot.neutral()
    lower = np.maximum(robot.joints.lower, middle.joints - np.pi)
    upper = np.minimum(robot.joints.upper, middle.joints + np.pi)
    for joints in np.random.default_rng(0).uniform(lower, upper, (count, len(lower))):
        yield State.of(middle.world_from_root, joints=joints)
