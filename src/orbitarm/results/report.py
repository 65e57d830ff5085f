"""A run's report.html: the verdict, the key figures, the playback, the plots and the details."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from orbitarm.linalg import Array
from orbitarm.results.estimation import estimation_table
from orbitarm.results.figures import amount, degrees
from orbitarm.results.hybrid import check_section
from orbitarm.results.key_figures import key_figures
from orbitarm.results.page import Banner, Page, Section, Table
from orbitarm.results.playback import Playback
from orbitarm.results.plots import RunPlots
from orbitarm.results.summary import succeeded
from orbitarm.results.timeseries import Columns
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup

_LOAD_UNITS = {"force": "N", "torque": "N m", "effort": "N m"}


class Report:
    """Gathers what the page shows as a run goes, in memory that does not grow with its length."""

    def __init__(self, setup: Setup, columns: Columns) -> None:
        self._setup, self._columns = setup, columns
        self._playback = Playback(setup.scene)
        self._plots: RunPlots | None = None

    def record(self, tick: Tick, row: Array | None) -> None:
        """Take the next tick, with its row of the time series if it has a sample."""
        if tick.sample is not None and row is not None:
            self._playback.record(tick.time, tick.sample)
            self._plots = self._plots or RunPlots(self._setup, self._columns, row)
        if self._plots:
            self._plots.record(tick, row)

    def page(self, summary: dict[str, Any]) -> Page:
        """The report of the run that `summary` sums up."""
        marks = [("latch", grasp["time"]) for grasp in summary["grasps"]]
        marks += [("collision", collision["time"]) for collision in summary["collisions"][:1]]
        marks += [
            (event["kind"], event["time"])
            for event in summary["events"]
            if event["kind"] != "controller"
        ]
        return Page(
            title=self._setup.name,
            subtitle=self._setup.scenario.description,
            banner=Banner(summary["outcome"], summary["reason"], succeeded(summary)),
            figures=key_figures(summary),
            phases=[(phase["name"], phase["start"]) for phase in summary["phases"]],
            marks=marks,
            playback=self._playback.data(),
            sections=[
                *_listed(_troubles(summary)),
                *([check_section(self._setup.forecast)] if self._setup.rig else ()),
                *(self._plots.sections() if self._plots else ()),
                *_listed(_details(summary, self._setup)),
                *_listed(_unchecked(summary), folded=True),
            ],
        )


def _listed(tables: Iterator[tuple[str, Table]], folded: bool = False) -> list[Section]:
    return [Section(title, [table], folded) for title, table in tables if table.rows]


def _seconds(time: float) -> str:
    return f"{time:.2f} s"


def _troubles(summary: dict[str, Any]) -> Iterator[tuple[str, Table]]:
    yield "Warnings", Table((), [(warning,) for warning in summary["warnings"]])
    collisions = [
        (_seconds(hit["time"]), *hit["links"], amount(hit["distance"], "mm", 1e3))
        for hit in summary["collisions"]
    ]
    yield "Collisions", Table(("time", "link", "other link", "least distance"), collisions)
    violations = [
        (_seconds(v["time"]), v["joint"], v["kind"], amount(v["value"], ""), amount(v["limit"], ""))
        for v in summary["limit_violations"]
    ]
    header = ("time", "joint", "kind", "value (SI)", "limit (SI)")
    yield "Limits exceeded", Table(header, violations)


def _details(summary: dict[str, Any], setup: Setup) -> Iterator[tuple[str, Table]]:
    header = ("time", "gripper", "target", "distance", "angle", "speed", "spin", "impulse")
    yield "Grasps", Table(header, [_grasp(grasp) for grasp in summary["grasps"]])
    yield "Estimates at the end", estimation_table(summary)
    starts = [phase["start"] for phase in summary["phases"]]
    ends = [*starts[1:], summary["sim_time"]]
    phases = [
        (phase["name"], _seconds(start), _seconds(end - start))
        for phase, start, end in zip(summary["phases"], starts, ends, strict=False)
    ]
    yield "Phases", Table(("phase", "start", "duration"), phases)
    events = [(_seconds(e["time"]), e["kind"], e["text"]) for e in summary["events"]]
    yield "Events", Table(("time", "kind", "what"), events)
    loads = {name.replace("_", " "): peak for name, peak in summary["peak_loads"].items()}
    peaks = [amount(peak, _LOAD_UNITS[name.split()[-1]]) for name, peak in loads.items()]
    yield "Peak loads", Table(list(loads), [peaks])
    yield "Run", Table((), _settings(summary, setup))


def _grasp(grasp: dict[str, Any]) -> tuple[str, ...]:
    impulse = grasp["impulse"]
    return (
        _seconds(grasp["time"]),
        grasp["end_effector"],
        f"{grasp['target']}/{grasp['grasp_frame']}",
        amount(grasp["position_error"], "mm", 1e3),
        degrees(grasp["angle_error"]),
        amount(grasp["relative_speed"], "mm/s", 1e3),
        degrees(grasp["relative_angular_speed"], "deg/s"),
        f"{amount(impulse['linear'], 'N s')}, {amount(impulse['angular'], 'N m s')}",
    )


def _settings(summary: dict[str, Any], setup: Setup) -> list[tuple[str, str]]:
    controller = summary["controller"]
    rate = "continuous" if setup.continuous else amount(1 / setup.period, "Hz")
    times = (f"{name} {amount(t, 'µs', 1e6)}" for name, t in controller["update_time"].items())
    modes = (f"{part}: {mode}" for part, mode in setup.base_modes._asdict().items())
    robots = [
        (name, f"{amount(member.robot.mass, 'kg')}, {len(member.robot.joint_names)} joints")
        for name, member in setup.scene.members.items()
    ]
    return [
        *robots,
        ("mission", setup.scenario.mission.type),
        ("base modes", ", ".join(modes)),
        ("controller", f"{controller['type']}, {rate}"),
        ("update time", ", ".join(times)),
        ("time", f"{_seconds(summary['sim_time'])} simulated in {_seconds(summary['wall_time'])}"),
        ("seed", str(setup.scenario.seed)),
    ]


def _unchecked(summary: dict[str, Any]) -> Iterator[tuple[str, Table]]:
    pairs = [(*pair["links"], pair["reason"].replace("_", " ")) for pair in summary["exempt_pairs"]]
    yield "Pairs that may touch", Table(("link", "other link", "reason"), pairs)
    bare = [(link,) for link in summary["links_without_shapes"]]
    yield "Links without collision shapes", Table((), bare)
