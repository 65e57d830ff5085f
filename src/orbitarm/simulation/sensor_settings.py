"""The keys of the sensors."""

from __future__ import annotations

from orbitarm.settings import Settings


class SensorSettings(Settings):
    """The sensors that are not perfect."""
