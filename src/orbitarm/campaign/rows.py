"""What the table keeps of a case's summary."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from orbitarm.mission.base import Verdict

Row = dict[str, Any]
# These columns are in every table. A name with a dot is the path to a number in summary.json.
COLUMNS = (
    "case",
    "seed",
    "outcome",
    "reason_code",
    "sim_time",
    "collisions",
    "limit_violations",
    "min_clearance",
    "reason",
)
_SECTIONS = ("peak_loads", "actuators", "estimation")
# Why a case has no verdict of its mission's.
REFUSED, CRASHED, HUNG, LOST = FAULTS = ("bad_input", "internal_error", "case_hang", "worker_lost")


def fault(reason_code: str, reason: str) -> dict[str, Any]:
    """What stands for the summary of a case that could not be run to its end."""
    return Verdict("failed", reason_code, reason)._asdict()


def results_of(summary: Mapping[str, Any]) -> Row:
    """The columns that come from a summary. None of them depends on the machine's speed."""
    row = {key: summary[key] for key in Verdict._fields}
    row["reason"] = " ".join(row["reason"].split())
    if "sim_time" in summary:
        row.update({key: summary[key] for key in ("sim_time", "min_clearance")})
        row.update({key: len(summary[key]) for key in ("collisions", "limit_violations")})
    for section in _SECTIONS:
        row.update(_numbers(section, summary.get(section)))
    return row


def _numbers(path: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _numbers(f"{path}.{key}", entry)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value
