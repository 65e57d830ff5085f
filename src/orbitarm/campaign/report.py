"""A campaign's report, as a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from orbitarm.campaign.cases import Campaign
from orbitarm.campaign.envelope import Axis, scatter, shares
from orbitarm.campaign.folder import TABLE, CampaignFolder
from orbitarm.campaign.rows import Row
from orbitarm.results.figures import Figure, amount
from orbitarm.results.page import Banner, Page, Plot, Section, Table
from orbitarm.results.summary import succeeded

_MOST_POINTS = 2000  # Cases in a plot.
_MOST_LISTED = 50  # Cases that went wrong.
# A column's title, unit and scale. Any other is shown by its name, in SI.
_RESULTS = {
    "peak_loads.joint_effort": ("peak joint effort", "N m", 1.0),
    "peak_loads.wrist_force": ("peak wrist force", "N", 1.0),
    "peak_loads.wrist_torque": ("peak wrist torque", "N m", 1.0),
    "peak_loads.base_force": ("peak base force", "N", 1.0),
    "peak_loads.base_torque": ("peak base torque", "N m", 1.0),
    "peak_loads.contact_force": ("peak contact force", "N", 1.0),
    "actuators.propellant_used": ("propellant used", "kg", 1.0),
    "actuators.peak_wheel_momentum": ("peak wheel momentum", "N m s", 1.0),
    "min_clearance": ("least clearance", "mm", 1e3),
    "sim_time": ("duration", "s", 1.0),
    "limit_violations": ("limits exceeded", "", 1.0),
}
_HEADLINES = ("peak_loads.joint_effort", "peak_loads.wrist_force", "actuators.propellant_used")


def verdict(summary: Mapping[str, Any]) -> Banner:
    """Whether the campaign passed, and why."""
    if summary["finished"] < summary["cases"]:
        return Banner("unfinished", f"{summary['finished']} of {summary['cases']} cases ran", False)
    reason = f"{summary['successes']} of {summary['cases']} cases succeeded"
    if summary["required"]:
        reason += f", where {_percent(summary['required'])} must"
    if collisions := summary["cases_with_collisions"]:
        reason += f"; {collisions} had a collision"
    if faults := summary["cases_with_faults"]:
        reason += f"; {faults} could not be run"
    word = "failed" if not summary["passed"] else "passed" if summary["required"] else "finished"
    return Banner(word, reason, summary["passed"])


def key_figures(summary: Mapping[str, Any]) -> list[Figure]:
    """What a reader wants to know first, after the verdict."""
    rate, interval = summary["success_rate"], summary["interval"]
    low, high, confidence = (_percent(interval[key]) for key in ("low", "high", "confidence"))
    note = f"{low} to {high}, with {confidence} confidence"
    collisions, statistics = summary["cases_with_collisions"], summary["statistics"]
    figures = [
        Figure("success rate", _percent(rate), note, rate < summary["required"]),
        Figure("collisions", str(collisions), f"of {summary['finished']} cases", collisions > 0),
    ]
    for key in (*_HEADLINES, "min_clearance"):
        if key in statistics:
            title, unit, scale = _RESULTS[key]
            end = "max" if key in _HEADLINES else "min"
            worst, mean = (amount(statistics[key][k], unit, scale) for k in (end, "mean"))
            note = f"in case {statistics[key][f'{end}_case']}; {mean} on average"
            figures.append(Figure(title, worst, note))
    return figures


def page(campaign: Campaign, folder: CampaignFolder, summary: Mapping[str, Any]) -> Page:
    """The report of the cases so far."""
    settings, sample = campaign.settings, list(islice(folder.rows(), _MOST_POINTS))
    axes = {name: Axis(name, quantity, sample) for name, quantity in settings.vary.items()}
    mapped = [axes[name] for name in settings.axes]
    sections = [
        Section("Envelope", _envelope(mapped, folder, sample)),
        Section("Failures", _failures(list(axes.values()), folder, summary)),
        Section("Loads and margins", _results(mapped, summary, sample)),
        Section("Dispersion", _dispersion(campaign)),
    ]
    subtitle = settings.description or f"A campaign of {Path(settings.scenario).stem}"
    shown = [section for section in sections if section.items]
    return Page(folder.name, shown, subtitle, verdict(summary), key_figures(summary))


def _percent(share: float) -> str:
    return f"{100 * share:.4g} %" if 0.999 < share < 1 else amount(share, "%", 100)


def _envelope(
    axes: Sequence[Axis], folder: CampaignFolder, sample: Sequence[Row]
) -> list[str | Table | Plot]:
    items: list[str | Table | Plot] = []
    if len(axes) == 2 and all(axis.numeric for axis in axes):
        x, y = axes
        title = f"{y.name} against {x.name}"
        plot = scatter(title, y.unit.name, 1 / y.unit.size, y.name, x, sample)
        items.append(replace(plot, large=True))
    if axes:
        items += [
            "The successes among the cases in each part of the map:",
            shares(axes, folder.rows()),
        ]
    if axes and folder.done > len(sample):
        items.append(f"The plots show the first {len(sample)} cases, and the tables count all.")
    return items


def _failures(
    axes: Sequence[Axis], folder: CampaignFolder, summary: Mapping[str, Any]
) -> list[str | Table]:
    wrong = (row for row in folder.rows() if not succeeded(row) or row["collisions"])
    cases = [
        [row["case"], *(axis.text(row[axis.name]) for axis in axes)]
        + [row.get(key, "") for key in ("outcome", "collisions", "reason")]
        for row in islice(wrong, _MOST_LISTED)
    ]
    if not cases:
        return []
    reasons = [[f["reason_code"], f["outcome"], f["cases"]] for f in summary["failures"]]
    header = ["case", *(axis.title for axis in axes), "outcome", "collisions", "reason"]
    more = f"These are the first {_MOST_LISTED}; {TABLE} has all. " if any(wrong) else ""
    return [
        *([Table(["reason", "outcome", "cases"], reasons)] if reasons else []),
        Table(header, cases),
        f"{more}To see a case with its bag and report, run in this folder: "
        f"orbitarm campaign . --case {cases[0][0]}",
    ]


def _results(
    axes: Sequence[Axis], summary: Mapping[str, Any], sample: Sequence[Row]
) -> list[Table | Plot]:
    statistics = summary["statistics"]
    x = next((axis for axis in reversed(axes) if axis.numeric), None)
    lines, plots = [], []
    for key in filter(statistics.__contains__, {**_RESULTS, **statistics}):
        entry = statistics[key]
        title, unit, scale = _RESULTS.get(key, (key, "", 1.0))
        least, mean, most = (amount(entry[k], unit, scale) for k in ("min", "mean", "max"))
        lines.append([title, least, entry["min_case"], mean, most, entry["max_case"]])
        if x and unit and entry["min"] < entry["max"]:
            plots.append(scatter(title, unit, scale, key, x, sample))
    header = ["", "least", "in case", "mean", "greatest", "in case"]
    return [Table(header, lines), *plots] if lines else []


def _dispersion(campaign: Campaign) -> list[str | Table]:
    settings = campaign.settings
    lines = [
        [name, q.key, q.kind, q.ball if q.kind == "ball" else ", ".join(map(str, q.entries))]
        for name, q in settings.vary.items()
    ]
    lines += [["", key, "fixed", value] for key, value in settings.overrides.items()]
    about = f"{settings.count} cases of {settings.scenario}, from the seed {settings.seed}."
    return [about, Table(["quantity", "key", "distribution", ""], lines)] if lines else [about]
