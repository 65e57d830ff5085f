"""The controller `none`."""

from __future__ import annotations

from orbitarm.control.base import Command, Controller
from orbitarm.estimation.observation import Observation
from orbitarm.planning.reference import Reference


class Idle(Controller):
    """Commands nothing, so the joints swing freely."""

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """No effort and no wrench."""
        return Command()
