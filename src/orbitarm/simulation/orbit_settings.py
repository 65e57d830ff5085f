"""The keys of the orbit."""

from __future__ import annotations

import math
from typing import Any

from pydantic import Field

from orbitarm.model.orbit import Orbit
from orbitarm.settings import Length, NonNegative, Number, Settings


class OrbitSettings(Settings):
    """A circular orbit, about the Earth by default. One number stands for the altitude."""

    altitude: NonNegative[Length] = Field(description="Above the central body's `radius`.")
    radius: Length = Field(6378137.0, description="Of the central body.", ge=1.0)
    mu: Number = Field(3.986004418e14, description="Its gravitational parameter, in m³/s².", ge=1.0)

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"altitude": data}

    def orbit(self) -> Orbit:
        """The orbit that these keys describe."""
        return Orbit(math.sqrt(self.mu / (self.radius + self.altitude) ** 3))
