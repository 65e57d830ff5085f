"""The keys of a campaign file, and how one is found and read."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, StrictInt, model_validator

from orbitarm import bundled
from orbitarm.campaign.quantities import Quantity
from orbitarm.campaign.rows import COLUMNS
from orbitarm.errors import InputError, located, unknown
from orbitarm.settings import Number, Positive, Settings, Time, validate
from orbitarm.simulation.overrides import apply_overrides
from orbitarm.simulation.scenario import Scenario
from orbitarm.simulation.setup import find_scenario
from orbitarm.textfiles import find_file, parse_yaml, read_text

CAMPAIGN = "campaign.yaml"
_MOST_CASES = 1_000_000
_IS_A_SCENARIO = "is a scenario; a campaign names one under the key 'scenario'"


class CampaignSettings(Settings):
    """Many runs, as a file describes them."""

    format: Literal[1]
    description: str = Field("", description="One line for 'orbitarm list' and the report.")
    scenario: str = Field(description="A bundled name, or a path from the campaign's file.")
    cases: StrictInt | None = Field(None, ge=1, description="By default, one for each grid point.")
    seed: StrictInt = Field(0, ge=0)
    overrides: dict[str, Any] = Field({}, description="Dotted keys, the same in every case.")
    vary: dict[str, Quantity] = Field({}, description="By the name of its column in the table.")
    map: list[str] = Field([], max_length=2, description="The quantities across and up the map.")
    required: Number = Field(0.0, ge=0, le=1, description="The least success rate.")
    timeout: Positive[Time] = Field(1800.0, le=1e6, description="The wall time that a case gets.")

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if isinstance(data, dict) and "servicer" in data:
            raise InputError(f"this {_IS_A_SCENARIO}")
        if isinstance(data, dict) and isinstance(vary := data.get("vary"), dict):
            data = {**data, "vary": {name: q for name, q in vary.items() if q is not None}}
            for name in data["vary"]:
                if not re.fullmatch(r"\w+", str(name)) or name in COLUMNS:
                    problem = "cannot name a column; use a word of your own, with the dotted key"
                    raise InputError(f"{problem} as its 'key'", key=f"vary.{name}")
        return Scenario._spell_out(data)  # Its `format` is read in the same way.

    @model_validator(mode="after")
    def _check(self) -> CampaignSettings:
        keys: dict[str, str] = {}
        for name, quantity in self.vary.items():
            if keys.setdefault(quantity.key, name) != name:
                raise InputError(f"'{keys[quantity.key]}' varies it too", key=f"vary.{name}.key")
        for name in self.map:
            if name not in self.vary:
                raise unknown("quantity", name, self.vary, key="map")
        if self.cases is None and not any(quantity.grid for quantity in self.vary.values()):
            raise InputError("is required, unless there is a grid", key="cases")
        if self.count > _MOST_CASES:
            raise InputError(f"must be at most {_MOST_CASES:,}, not {self.count:,}", key="cases")
        return self

    @property
    def grid_points(self) -> int:
        """The number of combinations of the grids' values."""
        return math.prod(len(quantity.grid) for quantity in self.vary.values() if quantity.grid)

    @property
    def count(self) -> int:
        """The number of cases."""
        return self.cases or self.grid_points

    @property
    def axes(self) -> list[str]:
        """The names across and up the map: by default a mass and a spin, or else the first."""
        ends = {name: quantity.key.rpartition(".")[2] for name, quantity in self.vary.items()}
        usual = [
            next((name for name in ends if ends[name] == end), "")
            for end in ("mass", "angular_velocity")
        ]
        return self.map or [*dict.fromkeys(filter(None, [*usual, *self.vary]))][:2]


def find_campaign(name: str | Path) -> Path:
    """The file of a path, a bundled name or a campaign's folder."""
    try:
        return find_file(name, "campaign", bundled.campaigns())
    except InputError:
        if str(name) in bundled.scenarios():
            raise InputError(f"'{name}' {_IS_A_SCENARIO}") from None
        raise


def read_campaign(path: Path, changes: Mapping[str, Any]) -> CampaignSettings:
    """A file's settings, with `changes` to its dotted keys. They can be used from any folder."""
    text = read_text(path)
    with located(file=path):
        data = parse_yaml(text)
        for key, value in changes.items():
            data = _changed(data, key, value)
        settings = validate(CampaignSettings, data)
        name, beside = settings.scenario, path.resolve().parent / settings.scenario
        is_beside = beside.is_file() or (beside / "scenario.yaml").is_file()
        with located("scenario"):
            found = find_scenario(beside if is_beside else name)
    if found != bundled.scenarios().get(name):
        name = str(found.resolve())
    return settings.model_copy(update={"scenario": name})


def _changed(data: Any, key: str, value: Any) -> Any:
    """All that follows `overrides.` is one dotted key of the scenario, and is applied last."""
    section, _, rest = key.partition(".")
    if section == "overrides" and rest and isinstance(data, dict):
        before = data.get(section) or {}
        if isinstance(before, dict):
            key, value = section, {**{k: v for k, v in before.items() if k != rest}, rest: value}
    return apply_overrides(data, {key: value})
