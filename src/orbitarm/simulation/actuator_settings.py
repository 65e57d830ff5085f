"""The keys of the thrusters and the reaction wheels."""

from __future__ import annotations

from orbitarm.settings import Settings


class ActuatorSettings(Settings):
    """Which of the description's actuators drive the base, in place of the ideal ones."""
