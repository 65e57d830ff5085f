"""Puts the thrusters and the wheels between the controller's base wrench and the plant."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.plant.plant import Law, Plant
from orbitarm.simulation.scenario import Scenario

if TYPE_CHECKING:
    from orbitarm.simulation.setup import Setup


def equipped(servicer: Robot, scenario: Scenario) -> Robot:
    """The servicer with the base limits that the scenario's actuators give it."""
    return servicer


class BaseDrive:
    """The base's actuators in one run."""

    def __init__(self, setup: Setup, plant: Plant) -> None:
        self._plant = plant

    def advance(
        self, observation: Observation, period: float, forces: Array, law: Law | None
    ) -> Array:
        """Move the plant on. Returns the mean forces that the flight software thinks it applied."""
        self._plant.advance(period, forces, law)
        return self._plant.applied

    def extras(self) -> dict[str, float]:
        """The columns that it adds to the time series."""
        return {}

    def summary(self) -> dict[str, Any]:
        """The keys that it adds to the summary."""
        return {}
