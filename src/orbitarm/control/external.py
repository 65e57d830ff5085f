"""The controller `external`, whose commands come from outside the loop."""

from __future__ import annotations

from collections.abc import Callable

from orbitarm.control.base import Command, Controller, ControllerError
from orbitarm.estimation.observation import Observation
from orbitarm.planning.reference import Reference

Source = Callable[[Observation, Reference], Command]


class External(Controller):
    """Asks its `source` once in each period, and holds the answer until the next.

    On a ROS graph the source waits for `joint_commands`. In Python it is any function.
    """

    source: Source | None = None
    _command = Command()

    def activate(self, observation: Observation) -> None:
        """Drop the command from before."""
        self._command = Command()

    def update(self, observation: Observation, reference: Reference) -> Command:
        """The source's answer to this observation."""
        if self.source is None:
            raise ControllerError("nothing sends it commands; use 'orbitarm launch'")
        self._command = self.source(observation, reference)
        return self._command

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """The command that is being held."""
        return self._command
