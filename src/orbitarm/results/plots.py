"""Which plots a run's report has, and the curves for them, gathered in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.planning.trajectory import BASE
from orbitarm.results.decimate import Envelope
from orbitarm.results.estimation import QUANTITIES
from orbitarm.results.page import Plot, Section, Series
from orbitarm.results.timeseries import Columns, group_of
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

_BATCH = 200  # Ticks whose curves are computed together. More would hold up a run in real time.
_DEGREES = 180 / math.pi
_SECTIONS = (
    "Emulation",
    "Errors",
    "Estimation",
    "Efforts",
    "Base and arm",
    "Targets",
    "Clearance and loads",
    "Controller",
    "Momentum",
)
_EMULATION, _ERRORS, _ESTIMATION, _EFFORTS = _SECTIONS[:4]
_SERVICER, _TARGETS, _CONTACT, _CONTROLLER, _MOMENTUM = _SECTIONS[4:]
_HOMES = {"deflection": _SERVICER, "propellant": _EFFORTS, "wheel_momentum": _EFFORTS}
_SHOWN = {
    "m": ("mm", 1e3),
    "rad": ("deg", _DEGREES),
    "m/s": ("mm/s", 1e3),
    "rad/s": ("deg/s", _DEGREES),
    "1": ("%", 100.0),
}
_SIGMAS = 3  # A plotted bound, in root mean square errors.


class _Chart(NamedTuple):
    """A `plot` whose series are still empty. `values` turns rows into a column for each series."""

    section: str
    plot: Plot
    values: Callable[[Array], Array]


class _Trace:
    """Evaluates charts on rows that begin with their time."""

    def __init__(self, charts: Iterable[_Chart]) -> None:
        self._charts = [chart for chart in charts if chart.plot.series]
        self._envelope = Envelope(1 + sum(len(chart.plot.series) for chart in self._charts))

    def add(self, rows: Array) -> None:
        with np.errstate(all="ignore"):  # A run that diverges is reported too.
            columns = [chart.values(rows) for chart in self._charts]
        self._envelope.add(np.column_stack((rows[:, 0], *columns)))

    def plots(self) -> Iterator[tuple[str, Plot]]:
        """Each chart's section and plot, without the series that never had a value."""
        columns = iter(self._envelope.rows.T)
        times = next(columns)
        for section, plot, _ in self._charts:
            filled = [(series, next(columns)) for series in plot.series]
            shown = [replace(s, x=times, y=y) for s, y in filled if np.isfinite(y).any()]
            if shown:
                yield section, replace(plot, series=shown)


class RunPlots:
    """Gathers the curves. Loads are taken in every control period, so that no peak is missed."""

    def __init__(self, setup: Setup, columns: Columns, start: Array) -> None:
        """`start` is the first sample's row."""
        scene, self._catalogue = setup.scene, setup.catalogue
        extras = *_estimate_charts(columns.extras), *_extra_charts(columns.extras)
        self._samples = _Trace([*_sample_charts(scene, columns.groups, start), *extras])
        pulsed = bool(setup.scenario.actuators and setup.scenario.actuators.thrusters)
        self._loads = _Trace(_load_charts(scene.servicer, pulsed))
        self._timing = _Trace([_timing_chart(setup.period)])
        self._signals: dict[str, _Trace] = {}  # Of each controller that has run.
        self._ports = list(scene.servicer.ports)
        self._rows: list[Array] = []
        self._ticks: list[Tick] = []

    def record(self, tick: Tick, row: Array | None) -> None:
        """Take the next tick, with its row of the time series if it has one."""
        self._ticks.append(tick)
        if row is not None:
            self._rows.append(row)
        if len(self._ticks) >= _BATCH:
            self._flush()

    def sections(self) -> list[Section]:
        """The plots so far, under their headings."""
        self._flush()
        traces = self._samples, self._loads, *self._signals.values(), self._timing
        plots = [each for trace in traces for each in trace.plots()]
        sections = (Section(name, [p for home, p in plots if home == name]) for name in _SECTIONS)
        return [section for section in sections if section.items]

    def _flush(self) -> None:
        if self._rows:
            self._samples.add(np.array(self._rows))
        if ticks := self._ticks:
            observations = [tick.observation for tick in ticks]
            wrenches = ([seen.wrenches[port] for seen in observations] for port in self._ports)
            times, applied = [seen.time for seen in observations], [t.applied for t in ticks]
            self._loads.add(np.column_stack((times, applied, *wrenches)))
            self._timing.add(np.column_stack((times, [tick.update_time for tick in ticks])))
            for controller in dict.fromkeys(tick.controller for tick in ticks):
                self._add_signals(controller, ticks)
        self._rows, self._ticks = [], []

    def _add_signals(self, controller: str, ticks: list[Tick]) -> None:
        if signals := self._catalogue.class_of(controller).signals:
            if controller not in self._signals:
                self._signals[controller] = _Trace(_signal_charts(controller, signals))
            told = (tick.telemetry if tick.controller == controller else {} for tick in ticks)
            values = [[telemetry.get(name, math.nan) for name in signals] for telemetry in told]
            self._signals[controller].add(np.column_stack(([t.time for t in ticks], values)))


def _plot(title: str, unit: str, labels: Iterable[str], log_y: bool = False) -> Plot:
    series = [Series(label, (), (), colour=index) for index, label in enumerate(labels)]
    return Plot(title, unit, series, log_y=log_y)


def _picked(columns: slice | Sequence[int], scale: float | Array = 1.0) -> Callable[[Array], Array]:
    return lambda rows: rows[:, columns] * scale


def _length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


def _sample_charts(scene: Scene, groups: dict[str, slice], start: Array) -> Iterator[_Chart]:
    ports = list(scene.servicer.ports)
    for title, group, names, place, unit, scale in (
        ("Distance to the grasp frame", "grasp_error", ports, 0, "mm", 1e3),
        ("Angle to the grasp frame", "grasp_error", ports, 1, "deg", _DEGREES),
        ("Speed relative to the grasp frame", "grasp_error", ports, 2, "mm/s", 1e3),
        ("Tracking error in position", "tracking_error", [*ports, BASE], 0, "mm", 1e3),
        ("Tracking error in attitude", "tracking_error", [*ports, BASE], 1, "deg", _DEGREES),
    ):
        columns = [groups[f"{group}.{name}"].start + place for name in names]
        yield _Chart(_ERRORS, _plot(title, unit, names, log_y=True), _picked(columns, scale))
    yield from _base_charts(groups, start)
    for name, member in scene.members.items():
        if name != SERVICER:
            yield _spin_chart(name, groups[f"{group_of(name)}.angular_velocity"])
        yield from _joint_charts(name, member.robot, groups[f"{group_of(name)}.joints"])
    clearance = _plot("Clearance", "mm", ["nearest pair of links"])
    clearance = replace(clearance, limits=[("contact", 0.0)])
    yield _Chart(_CONTACT, clearance, _picked(groups["clearance"], 1e3))
    for half, unit in (("linear", "N s"), ("angular", "N m s")):
        momentum, impulse = groups[f"momentum.{half}"], groups[f"impulse.{half}"]
        yield from _momentum_charts(half, unit, momentum, impulse, start[momentum] - start[impulse])


def _extra_charts(extras: Mapping[str, int]) -> Iterator[_Chart]:
    """A chart for each quantity among the samples' extras, with its members as the series."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for name, column in extras.items():
        label, _, unit = name.removesuffix("]").rpartition(" [")
        quantity, _, member = label.partition(".")
        groups.setdefault((quantity, unit), {})[member.replace("_", " ")] = column
    for (quantity, unit), columns in groups.items():
        shown, scale = _SHOWN.get(unit, (unit, 1.0))
        if quantity == "servicer_error":
            plot = _plot(
                f"Estimate of the servicer: {next(iter(columns))}", shown, columns, log_y=True
            )
            yield _Chart(_ESTIMATION, plot, _picked([*columns.values()], scale))
        elif quantity == "estimate_age":
            plot = _plot("Age of the newest pose", shown, columns)
            yield _Chart(_ESTIMATION, plot, _picked([*columns.values()]))
        elif not quantity.startswith("estimate_"):
            plot = _plot(quantity.replace("_", " ").capitalize(), shown, columns)
            yield _Chart(
                _HOMES.get(quantity, _EMULATION), plot, _picked([*columns.values()], scale)
            )


def _estimate_charts(extras: Mapping[str, int]) -> Iterator[_Chart]:
    """For each quantity that is estimated of a target, its true error under the filter's bound."""
    for name, column in extras.items():
        if name.startswith("estimate_error."):
            _, target, quantity = name.partition(" [")[0].split(".")
            label, unit, scale = QUANTITIES[quantity]
            bound = f"{_SIGMAS} times the expected"
            series = {"true error": column, bound: extras[name.replace("_error.", "_bound.", 1)]}
            if quantity == "position":
                series["the same, 10 s ahead"] = extras[f"estimate_bound.{target}.forecast [m]"]
            plot = _plot(f"Estimate of {target}: {label}", unit, series, log_y=True)
            error, *bounds = plot.series
            plot = replace(plot, series=[error, *(replace(s, style="dashed") for s in bounds)])
            scales = scale * np.array([1, *[_SIGMAS] * len(bounds)])
            yield _Chart(_ESTIMATION, plot, _picked([*series.values()], scales))


def _base_charts(groups: dict[str, slice], start: Array) -> Iterator[_Chart]:
    position, attitude = groups["servicer.position"], groups["servicer.orientation"]
    first = pin.Quaternion(start[attitude].copy()).matrix()

    def turn(rows: Array) -> Array:
        rotations = (pin.Quaternion(xyzw).matrix() for xyzw in rows[:, attitude])
        return np.array([pin.log3(first.T.dot(rotation)) for rotation in rotations]) * _DEGREES

    moved = _plot("Base displacement", "m, in world axes", "xyz")
    yield _Chart(_SERVICER, moved, lambda rows: rows[:, position] - start[position])
    yield _Chart(_SERVICER, _plot("Base rotation", "deg, as a rotation vector", "xyz"), turn)
    rates = _picked(groups["servicer.angular_velocity"], _DEGREES)
    yield _Chart(_SERVICER, _plot("Base angular velocity", "deg/s, in its axes", "xyz"), rates)


def _joint_charts(name: str, robot: Robot, columns: slice) -> Iterator[_Chart]:
    section, owner = (_SERVICER, "") if name == SERVICER else (_TARGETS, f" of {name}")
    joints = robot.description.moving_joints
    for kind, title, unit, scale in (
        ("revolute", "Joint angles", "deg", _DEGREES),
        ("prismatic", "Joint travel", "m", 1.0),
    ):
        chosen = {j.name: columns.start + i for i, j in enumerate(joints) if j.kind == kind}
        yield _Chart(
            section, _plot(title + owner, unit, chosen), _picked([*chosen.values()], scale)
        )


def _spin_chart(name: str, rates: slice) -> _Chart:
    def values(rows: Array) -> Array:
        return np.column_stack((rows[:, rates], _length(rows[:, rates]))) * _DEGREES

    plot = _plot(f"Spin of {name}", "deg/s, in its axes", [*"xyz", "magnitude"])
    return _Chart(_TARGETS, plot, values)


def _momentum_charts(
    half: str, unit: str, momentum: slice, impulse: slice, initial: Array
) -> Iterator[_Chart]:
    def both(rows: Array) -> Array:
        return np.hstack((rows[:, momentum], initial + rows[:, impulse]))

    def defect(rows: Array) -> Array:
        return _length(rows[:, momentum] - initial - rows[:, impulse])

    load = "force" if half == "linear" else "torque"
    plot = _plot(f"Total {half} momentum", f"{unit}; dashed: start + ∫ external {load}", "xyz")
    expected = [replace(s, label=f"∫ {s.label}", style="dashed") for s in plot.series]
    yield _Chart(_MOMENTUM, replace(plot, series=[*plot.series, *expected]), both)
    gap = _plot(f"Unexplained {half} momentum", unit, ["magnitude"])
    yield _Chart(_MOMENTUM, gap, defect)


def _timing_chart(period: float) -> _Chart:
    plot = _plot("Solving time", "ms of wall time for each update", ["controller"], log_y=True)
    return _Chart(_CONTROLLER, replace(plot, limits=[("period", 1e3 * period)]), _picked([1], 1e3))


def _signal_charts(controller: str, signals: Mapping[str, str]) -> Iterator[_Chart]:
    """A chart for each of a controller's signals. Those named `<group>.<member>` share one."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for column, (name, unit) in enumerate(signals.items(), 1):
        group, _, member = name.replace("_", " ").partition(".")
        groups.setdefault((group, unit), {})[member or controller] = column
    for (group, unit), columns in groups.items():
        plot = _plot(group.capitalize(), "" if unit == "1" else unit, columns)
        yield _Chart(_CONTROLLER, plot, _picked([*columns.values()]))


def _load_charts(robot: Robot, pulsed: bool) -> Iterator[_Chart]:
    """Charts of rows of the time, the base wrench, the joint efforts and each wrist's wrench.

    The limits of a `pulsed` base hold for a cycle's mean, so its pulses are not set against them.
    """
    joints = robot.description.moving_joints
    driven = {joint.name: 7 + i for i, joint in enumerate(joints) if joint.interfaces}
    limited = {name: i for name, i in driven.items() if math.isfinite(joints[i - 7].effort)}
    limits = np.concatenate(((1.0,), robot.base_limits, robot.joints.effort))
    of_base = [] if pulsed else ["base force", "base torque"]

    def shares(rows: Array) -> Array:
        used = 100 * np.abs(rows[:, : len(limits)]) / limits
        base = used[:, 1:7].reshape(-1, 2, 3).max(2)
        return np.hstack((used[:, [*limited.values()]], base[:, : len(of_base)]))

    plot = _plot("Efforts against their limits", "%", [*limited, *of_base])
    yield _Chart(_EFFORTS, replace(plot, limits=[("limit", 100.0)]), shares)
    unit = "N m or N" if any(joint.kind == "prismatic" for joint in joints) else "N m"
    yield _Chart(_EFFORTS, _plot("Joint efforts", unit, driven), _picked([*driven.values()]))
    wrenches = [(_EFFORTS, "Base {}", "", 1)]
    for index, port in enumerate(robot.ports):
        wrenches.append((_CONTACT, "Wrist {}", f" at {port}", len(limits) + 6 * index))
    for section, title, place, first in wrenches:
        for load, unit, offset in (("force", "N", first), ("torque", "N m", first + 3)):
            plot = _plot(title.format(load) + place, f"{unit}, in its axes", "xyz")
            yield _Chart(section, plot, _picked(slice(offset, offset + 3)))
