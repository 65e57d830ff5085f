"""Shows findings as text, as JSON and as a page."""

from __future__ import annotations

import json
import math
import textwrap
from collections import Counter
from collections.abc import Sequence

from orbitarm.results.page import Banner, Page, Section, Table
from orbitarm.studies._findings import Check, Findings

_HEADER = ("verdict", "basis", "check", "expected", "measured")
_LEGEND = (
    "A check's basis is 'stated' where the source gives the figure, 'physics' where it follows "
    "from mechanics or mathematics, and 'assumed' where it rests on data that the source omits."
)


def tally(studies: Sequence[Findings]) -> Counter[str]:
    """How many checks have each verdict."""
    return Counter(check.verdict for study in studies for check in study.checks)


def tally_text(studies: Sequence[Findings]) -> str:
    """The tally in words."""
    count = tally(studies)
    gaps = f"{count['known_gap']} known gaps"
    return f"{count['reproduced']} reproduced, {gaps}, {count['failed']} failed"


def as_text(study: Findings) -> str:
    """One study for a terminal."""
    lines = [f"{study.name}: {study.title} ({study.source})"]
    for check in study.checks:
        verdict, basis, name, expected, measured = _cells(check)
        lines.append(f"  {verdict:<10}  {basis:<7}  {name}: {measured}, expected {expected}")
        lines += textwrap.wrap(
            check.reason, 100, initial_indent=" " * 23, subsequent_indent=" " * 23
        )
    for text in study.assumptions:
        lines += textwrap.wrap(text, 100, initial_indent="  assumed: ", subsequent_indent=" " * 11)
    return "\n".join(lines)


def as_json(studies: Sequence[Findings]) -> str:
    """Every check, as a list of objects."""
    checks = [check for study in studies for check in study.checks]
    finite = [c._replace(measured=str(c.measured)) if _not_finite(c) else c for c in checks]
    return json.dumps([check._asdict() for check in finite], indent=2, allow_nan=False)


def as_page(studies: Sequence[Findings]) -> Page:
    """Every study with its plots."""
    sections = []
    for study in studies:
        table = Table((*_HEADER, "source"), [(*_cells(c), c.source) for c in study.checks])
        gaps = [
            f"Known gap, {check.check}: {check.reason}" for check in study.checks if check.reason
        ]
        assumed = [f"Assumed: {text}" for text in study.assumptions]
        sections.append(Section(study.title, [table, *gaps, *assumed, *study.exhibits]))
    good = not tally(studies)["failed"]
    banner = Banner("checked" if good else "failed", tally_text(studies), good)
    return Page("Published cases", sections, _LEGEND, banner)


def _cells(check: Check) -> tuple[str, str, str, str, str]:
    measured = check.measured if isinstance(check.measured, str) else f"{check.measured:.6g}"
    return check.verdict, check.basis, check.check, check.expected, measured


def _not_finite(check: Check) -> bool:
    return isinstance(check.measured, float) and not math.isfinite(check.measured)
