"""The columns of a run's time series, and the CSV file that they are streamed to."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.planning.trajectory import BASE
from orbitarm.simulation.records import Sample, Tick

_JOINT_UNITS = {"revolute": ("rad", "rad/s", "N m"), "prismatic": ("m", "m/s", "N")}
_MISMATCH = {"position": "m", "angle": "rad", "speed": "m/s", "angular_speed": "rad/s"}
_ABSENT = (math.nan,) * len(_MISMATCH)
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r", "\n")


class Columns:
    """The numbers that a sample comes to. `groups` says which of the `names` each quantity has.

    Every name begins with a word of ours, so a spreadsheet takes none for a formula. The first
    row adds the names of its sample's extras, whose columns are then in `extras`.
    """

    def __init__(self, scene: Scene, signals: Mapping[str, str] | None = None) -> None:
        self._signals = signals or {}  # The controller's own, with their units.
        self.names = ["time [s]"]
        self.groups: dict[str, slice] = {}
        self.extras: dict[str, int] = {}
        self._ports = list(scene.servicer.ports)
        self._tasks = [BASE, *self._ports]
        for name, member in scene.members.items():
            self._add_state(group_of(name), member.robot)
        self._add_pair("base", force="N", torque="N m")
        self._add("effort", _joint_units(scene.servicer, 2))
        for port in self._ports:
            self._add_pair(f"wrist.{port}", force="N", torque="N m")
        for task in self._tasks:
            self._add(f"tracking_error.{task}", _MISMATCH.items())
        for port in self._ports:
            self._add(f"grasp_error.{port}", _MISMATCH.items())
        self._add_pair("momentum", linear="N s", angular="N m s")
        self._add_pair("impulse", linear="N s", angular="N m s")
        for name, unit in {"contact_force": "N", "outer_clearance": "m", "clearance": "m"}.items():
            self.groups[name] = slice(len(self.names), len(self.names) + 1)
            self.names.append(f"{name} [{unit}]")
        self._add("controller", self._signals.items())

    def row(self, tick: Tick, sample: Sample) -> Array:
        """One number for each of `names`. What does not apply is NaN."""
        parts: list[Array | Sequence[float]] = [(tick.time,)]
        for state in sample.states.values():
            parts += state.q, state.linear_velocity, state.v[3:]
        parts.append(tick.applied)
        parts += [tick.observation.wrenches[port] for port in self._ports]
        parts += [sample.tracking.get(task, _ABSENT) for task in self._tasks]
        parts += [sample.grasp_errors.get(port, _ABSENT) for port in self._ports]
        parts += sample.momentum, sample.impulse, [max(sample.contact_forces.values(), default=0.0)]
        gaps = sample.outer_clearance, sample.clearance
        parts.append([math.nan if gap is None else gap for gap in gaps])
        parts.append([tick.telemetry.get(name, math.nan) for name in self._signals])
        if sample.extras and not self.extras:
            self.extras = {name: i for i, name in enumerate(sample.extras, len(self.names))}
            self.names += self.extras
        return np.concatenate((*parts, [*sample.extras.values()]))

    def _add_state(self, body: str, robot: Robot) -> None:
        self._add(f"{body}.position", _axes("m"))
        self._add(f"{body}.orientation", _axes("1", "xyzw"))
        self._add(f"{body}.joints", _joint_units(robot, 0))
        self._add(f"{body}.linear_velocity", _axes("m/s"))
        self._add(f"{body}.angular_velocity", _axes("rad/s"))
        self._add(f"{body}.joint_velocities", _joint_units(robot, 1))

    def _add_pair(self, group: str, **units: str) -> None:
        for half, unit in units.items():
            self._add(f"{group}.{half}", _axes(unit))

    def _add(self, group: str, members: Iterable[tuple[str, str]]) -> None:
        start = len(self.names)
        self.names += [f"{group}.{member} [{unit}]" for member, unit in members]
        self.groups[group] = slice(start, len(self.names))


class CsvWriter:
    """Writes a row for each sample: the time, the phase, the controller, then the other columns."""

    def __init__(self, path: Path, columns: Columns) -> None:
        self._columns, self._numbers = columns, ""
        self._file = path.open("w", encoding="utf-8", newline="")

    def write(self, tick: Tick, row: Array) -> None:
        """Add the row of `tick`. A NaN becomes an empty cell."""
        self._begin()
        numbers = (self._numbers % tuple(row[1:].tolist())).replace("nan", "")
        texts = f"{_cell(tick.orders.phase)},{_cell(tick.controller)}"
        self._file.write(f"{tick.time!r},{texts}{numbers}\n")

    def close(self) -> None:
        """Finish the file."""
        with self._file:
            self._begin()

    def _begin(self) -> None:
        if not self._numbers:
            time, *others = self._columns.names
            self._numbers = ",%.12g" * len(others)
            self._file.write(",".join(map(_cell, [time, "phase", "controller", *others])) + "\n")


def group_of(robot: str) -> str:
    """How the names of the columns of a robot's state begin."""
    return SERVICER if robot == SERVICER else f"targets.{robot}"


def _axes(unit: str, axes: str = "xyz") -> list[tuple[str, str]]:
    return [(axis, unit) for axis in axes]


def _joint_units(robot: Robot, order: int) -> list[tuple[str, str]]:
    return [(j.name, _JOINT_UNITS[j.kind][order]) for j in robot.description.moving_joints]


def _cell(text: str) -> str:
    """`text` as a CSV field that a spreadsheet shows and does not evaluate."""
    if text.lstrip(" ").startswith(_FORMULA_SIGNS):
        text = f"'{text}"
    if any(sign in text for sign in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
