"""A campaign's table and its summary.json, each made in passes over the rows."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from typing import Any

from orbitarm import __version__
from orbitarm.campaign.cases import Campaign
from orbitarm.campaign.folder import TABLE, CampaignFolder, draft_of
from orbitarm.campaign.rows import COLUMNS, FAULTS, Row
from orbitarm.results.summary import succeeded

FORMAT = 1
CONFIDENCE = 0.95


def summarise(campaign: Campaign, folder: CampaignFolder) -> dict[str, Any]:
    """The figures of the cases so far, in SI. There must be one."""
    from scipy.stats import binomtest

    settings, done = campaign.settings, folder.done
    successes = collisions = faults = 0
    outcomes: dict[str, int] = {}
    failures: dict[tuple[str, str], dict[str, Any]] = {}
    for row in folder.rows():
        outcome, code = row["outcome"], row["reason_code"]
        outcomes[outcome] = outcomes.get(outcome, 0) + 1
        successes += succeeded(row)
        collisions += bool(row.get("collisions"))
        faults += code in FAULTS
        if not succeeded(row):
            example = {"first_case": row["case"], "reason": row["reason"]}
            new = {"outcome": outcome, "reason_code": code, "cases": 0, **example}
            failures.setdefault((outcome, code), new)["cases"] += 1
    interval = binomtest(successes, done).proportion_ci(CONFIDENCE, method="exact")
    required = round(settings.required, 12)  # 95 % is read as a hair more than 190 / 200.
    enough = done == settings.count and successes / done >= required
    return {
        "format": FORMAT,
        "version": __version__,
        "campaign": folder.name,
        "passed": enough and not collisions and not faults,
        "cases": settings.count,
        "finished": done,
        "successes": successes,
        "success_rate": successes / done,
        "interval": {"confidence": CONFIDENCE, "low": interval.low, "high": interval.high},
        "required": required,
        "outcomes": outcomes,
        "failures": sorted(failures.values(), key=lambda failure: -failure["cases"]),
        "cases_with_collisions": collisions,
        "cases_with_faults": faults,
        "statistics": _statistics(folder.rows(), campaign),
    }


def write_table(campaign: Campaign, folder: CampaignFolder) -> None:
    """Write the rows so far as CSV, in the order of their cases."""
    drawn = list(campaign.case(0).columns)
    others = sorted({key for row in folder.rows() for key in row} - {*drawn, *COLUMNS})
    *fixed, reason = (key for key in COLUMNS if key not in drawn)
    draft = draft_of(folder.path / TABLE)
    with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, [*drawn, *fixed, *others, reason], lineterminator="\n")
        writer.writeheader()
        writer.writerows(folder.rows())
    draft.replace(folder.path / TABLE)


def _statistics(rows: Iterable[Row], campaign: Campaign) -> dict[str, dict[str, Any]]:
    """The mean and the extremes of each result, over the cases that have it."""
    skipped = {*campaign.case(0).columns, "collisions"}
    found: dict[str, dict[str, Any]] = {}
    for row in rows:
        for key, value in row.items():
            if key in skipped or not isinstance(value, int | float):
                continue
            extremes = {"min": value, "min_case": row["case"], "max": value}
            new = {"cases": 0, "mean": 0.0, **extremes, "max_case": row["case"]}
            entry = found.setdefault(key, new)
            entry["cases"] += 1
            entry["mean"] += (value - entry["mean"]) / entry["cases"]
            if value < entry["min"]:
                entry.update(min=value, min_case=row["case"])
            if value > entry["max"]:
                entry.update(max=value, max_case=row["case"])
    return found
