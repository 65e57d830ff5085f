"""What a study finds: each published figure beside ours, and the plots."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal, NamedTuple

from orbitarm import bundled
from orbitarm.discovery import members
from orbitarm.errors import unknown
from orbitarm.results.page import Plot, Table
from orbitarm.simulation.setup import Setup, load_scenario

_PACKAGE = "orbitarm.studies"

Basis = Literal["stated", "physics", "assumed"]
"""The source states the figure, it follows from physics, or it rests on data that we chose."""


class Check(NamedTuple):
    """One comparison. A `known_gap` is a figure that is not met, for the `reason` given."""

    study: str
    check: str
    source: str
    basis: Basis
    expected: str
    measured: float | str
    verdict: Literal["reproduced", "known_gap", "failed"]
    reason: str


@dataclass
class Findings:
    """A study's checks and `exhibits`, and the `assumptions` that fill the source's gaps.

    `source` names the publication, and `where` in a check is a place in it, such as "Table 5.1".
    A check with a `gap` is expected to miss, and says why; if it is met, it counts as reproduced.
    """

    name: str
    title: str
    source: str = ""
    assumptions: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    exhibits: list[Plot | Table] = field(default_factory=list)

    def claim(
        self,
        check: str,
        where: str,
        basis: Basis,
        expected: str,
        measured: float | str,
        holds: object,
        gap: str = "",
    ) -> None:
        """Record a comparison whose outcome is the truth of `holds`."""
        verdict: Any = "reproduced" if holds else "known_gap" if gap else "failed"
        source = ", ".join(filter(None, (self.source, where)))
        value = measured if isinstance(measured, str) else float(measured)
        reason = "" if holds else gap
        self.checks.append(Check(self.name, check, source, basis, expected, value, verdict, reason))

    def near(
        self,
        check: str,
        where: str,
        basis: Basis,
        measured: float,
        expected: float,
        tolerance: float,
        gap: str = "",
    ) -> None:
        """Record whether `measured` is within `tolerance` of `expected`."""
        holds = abs(measured - expected) <= tolerance
        text = f"{expected:g} ± {tolerance:g}" if tolerance else f"{expected:g}"
        self.claim(check, where, basis, text, measured, holds, gap)

    def within(
        self,
        check: str,
        where: str,
        basis: Basis,
        measured: float,
        *,
        least: float | None = None,
        most: float | None = None,
        gap: str = "",
    ) -> None:
        """Record whether `measured` lies between two bounds, of which one may be left out."""
        holds = (least is None or measured >= least) and (most is None or measured <= most)
        bounds = [f"{sign} {x:g}" for sign, x in (("≥", least), ("≤", most)) if x is not None]
        self.claim(check, where, basis, " and ".join(bounds), measured, holds, gap)


def load_case(name: str, overrides: Mapping[str, Any] | None = None) -> Setup:
    """The scenario `config/studies/<name>.yaml`, or else the bundled scenario of that name."""
    path = bundled.share_directory() / "config" / "studies" / f"{name}.yaml"
    return load_scenario(path if path.is_file() else name, overrides)


def study_names(wanted: str | None = None) -> list[str]:
    """All studies, or those that `wanted` names: one study, or the author that names begin with."""
    names = members(_PACKAGE)
    chosen = [name for name in names if wanted in (None, name) or name.startswith(f"{wanted}_")]
    if wanted is not None and not chosen:
        raise unknown("study", wanted, names)
    return chosen


def run_study(name: str) -> Findings:
    """Run one study."""
    module = import_module(f"{_PACKAGE}.{name}")
    findings = Findings(name, (module.__doc__ or name).splitlines()[0].rstrip("."))
    module.run(findings)
    return findings
