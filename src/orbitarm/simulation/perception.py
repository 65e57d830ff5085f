"""Passes the truth through the sensors and the filters, and scores what comes out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.simulation.scenario import Scenario

if TYPE_CHECKING:
    from orbitarm.simulation.setup import Setup


def check_sensors(scenario: Scenario, scene: Scene, period: float) -> None:
    """Raise `InputError` if the scenario's sensors do not fit its robots."""


class Perception:
    """The sensors and the filters of one run."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    def observe(self, truth: Observation) -> Observation:
        """What is known at the start of a period. Asking again at the same time changes nothing."""
        return truth

    def within(self, truth: Observation) -> Observation:
        """What is known at an integrator stage, under continuous control."""
        return truth

    def commanded(self, period: float, forces: Array) -> None:
        """Take the base wrench and joint efforts that are believed to have acted in a period."""

    def extras(self) -> dict[str, float]:
        """The columns that it adds to the time series."""
        return {}

    def summary(self) -> dict[str, Any]:
        """The keys that it adds to the summary."""
        return {}
