"""A checked campaign, and the cases that it stands for."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from orbitarm.campaign.job import Job
from orbitarm.campaign.rows import Row
from orbitarm.campaign.settings import CAMPAIGN, CampaignSettings, find_campaign, read_campaign
from orbitarm.errors import InputError, located
from orbitarm.results.standalone import resolved_scenario
from orbitarm.simulation.run import plain_simulation
from orbitarm.simulation.setup import load_scenario

_TRIALS = 6  # Cases from each end that must all be refused, for the file to be.
_PRESENTATION = {"description", "scenario", "cases", "map", "required"}


class Case(NamedTuple):
    """A case's `overrides` of the scenario, and its first `columns` in the table."""

    overrides: dict[str, Any]
    columns: Row


@dataclass(frozen=True)
class Campaign:
    """Campaigns with the same `fingerprint` have the same cases, however many.

    `nominal` is the scenario with the fixed overrides and every default, in SI.
    """

    name: str
    settings: CampaignSettings
    nominal: Mapping[str, Any]
    fingerprint: str
    warnings: tuple[str, ...] = ()

    def case(self, number: int) -> Case:
        """A draw depends on the campaign's seed, on `number` and on its key, and on nothing else.

        The cases go through the grids' points in turn, and the first grid changes fastest.
        """
        settings = self.settings

        def rng(key: str) -> Random:
            return Random(f"{settings.seed} {number} {key}")

        overrides = {"seed": int(rng("seed").random() * 2**31), **settings.overrides}
        columns: Row = {}
        rest = number
        for name, quantity in settings.vary.items():
            if quantity.grid:
                rest, index = divmod(rest, len(quantity.grid))
                draw = quantity.entry(index)
            elif quantity.kind == "ball":
                draw = quantity.draw(rng(quantity.key), self.vector_at(quantity.key))
            else:
                draw = quantity.draw(rng(quantity.key))
            whole = quantity.key.rpartition(".")[0]
            if vector := self.vector_at(whole):  # The file may leave its other components out.
                overrides.setdefault(whole, vector)
            overrides.pop(quantity.key, None)  # So that it is applied after every fixed one.
            overrides[quantity.key], columns[name] = draw.given, draw.shown
            columns.update({f"{name}.{a}": c for a, c in zip("xyz", draw.components, strict=False)})
        return Case(overrides, {"case": number, "seed": overrides["seed"], **columns})

    def vector_at(self, key: str) -> list[float] | None:
        """The three numbers that the nominal scenario has at a dotted key, if it has."""
        node: Any = self.nominal
        for step in key.split("."):
            entries = {str(i): e for i, e in enumerate(node)} if isinstance(node, list) else node
            node = entries.get(step) if isinstance(entries, Mapping) else None
        is_vector = isinstance(node, list) and [type(entry) for entry in node] == [float] * 3
        return node if is_vector else None


def load_campaign(name: str | Path, changes: Mapping[str, Any] | None = None) -> Campaign:
    """Load a bundled name, a file or a campaign's folder. Bad input raises `InputError`."""
    path = find_campaign(name)
    settings = read_campaign(path, changes or {})
    with located(file=path):
        setup = load_scenario(settings.scenario, settings.overrides)
        warnings = list(setup.warnings)
        if settings.count % settings.grid_points:
            warnings.append(
                f"{settings.count} cases do not cover {settings.grid_points} grid points evenly"
            )
        fingerprint = _fingerprint(settings, Job.of(setup))
        nominal = resolved_scenario(setup)
        title = path.resolve().parent.name if path.name == CAMPAIGN else path.stem
        campaign = Campaign(title, settings, nominal, fingerprint, tuple(warnings))
        _check(campaign)
    return campaign


def _fingerprint(settings: CampaignSettings, nominal: Job) -> str:
    files = {name: hashlib.sha256(content).hexdigest() for name, content in nominal.files.items()}
    text = json.dumps([settings.model_dump(exclude=_PRESENTATION), files], default=str)
    return hashlib.sha256(text.encode()).hexdigest()


def _check(campaign: Campaign) -> None:
    """A wrong key or unit makes the scenario refuse every case, and an unlucky draw only some."""
    settings = campaign.settings
    for name, quantity in settings.vary.items():
        if quantity.kind == "ball" and not campaign.vector_at(quantity.key):
            problem = f"a ball needs a centre, and the scenario has no vector '{quantity.key}'"
            raise InputError(problem, key=f"vary.{name}.key")
    numbers, refusals = range(settings.count), []
    for number in dict.fromkeys([*numbers[:_TRIALS], *numbers[-_TRIALS:]]):
        try:
            plain_simulation(load_scenario(settings.scenario, campaign.case(number).overrides))
        except InputError as error:
            refusals.append(error)
            continue
        except Exception:  # The case will raise it again, and its row will say so.
            pass
        return
    raise InputError(f"the scenario refuses the cases: {refusals[0]}", key="vary")
