"""Runs one controller at a time, switches between them, and falls back when one fails."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from orbitarm.control.base import Command, Controller, ControllerError
from orbitarm.control.catalogue import Catalogue
from orbitarm.control.interfaces import CommandInterfaces
from orbitarm.control.registry import SAFE
from orbitarm.control.timing import Timing
from orbitarm.errors import unknown
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.planning.reference import Reference


class Fault(NamedTuple):
    """When which controller failed, and how."""

    time: float
    controller: str
    cause: str


class ControllerManager:
    """Holds the `loaded` controllers by name. The `active` one commands the servicer.

    A controller that raises or gives a malformed command is replaced by the safe one within the
    same period. `fault` says why, until another controller is switched in.
    """

    def __init__(self, catalogue: Catalogue, belief: Belief, period: float, first: str) -> None:
        self.catalogue = catalogue
        self.interfaces = CommandInterfaces(belief, period)
        self.loaded: dict[str, Controller] = {}
        self.timing = Timing()
        self.update_time = 0.0
        self.fault: Fault | None = None
        self._belief, self._period = belief, period
        self._running: Controller | None = None
        self.load(SAFE)
        self.switch(first)

    def load(self, name: str) -> Controller:
        """The controller `name`, which is built if need be. Raises `InputError` if it cannot be."""
        if name not in self.loaded:
            if name not in self.catalogue.tunings and name not in self.catalogue.names():
                raise unknown("controller", name, self.catalogue.names())
            self.loaded[name] = self.catalogue.build(name, self._belief, self._period)
        return self.loaded[name]

    def switch(self, name: str) -> None:
        """Hand over to `name` at the next update. If it cannot be loaded, nothing changes."""
        self.load(name)
        self.active = name
        self.fault = None

    def update(self, observation: Observation, reference: Reference) -> tuple[Command, Array]:
        """The period's command, and the forces that it comes to."""
        return self._guarded(self._update, observation, reference)

    def evaluate(self, observation: Observation, reference: Reference) -> Array:
        """The forces at an integrator stage, under continuous control."""
        return self._guarded(self._evaluate, observation, reference)[1]

    def _update(self, observation: Observation, reference: Reference) -> Command:
        controller = self._activated(observation)
        start = perf_counter()
        command = controller.update(observation, reference)
        self.update_time = perf_counter() - start
        self.timing.add(self.update_time)
        return command

    def _evaluate(self, observation: Observation, reference: Reference) -> Command:
        return self._activated(observation).evaluate(observation, reference)

    def _activated(self, observation: Observation) -> Controller:
        controller = self.loaded[self.active]
        if controller is not self._running:
            if self._running is not None:
                with suppress(Exception):  # The one that leaves cannot hold up the one that comes.
                    self._running.deactivate()
            self._running = controller
            controller.activate(observation)
        return controller

    def _guarded(
        self,
        ask: Callable[[Observation, Reference], Command],
        observation: Observation,
        reference: Reference,
    ) -> tuple[Command, Array]:
        try:
            command = ask(observation, reference)
            return command, self.interfaces.forces(command, observation, reference.base_mode)
        except Exception as error:  # Whatever a law raises, the arm must not be left driven.
            if self.active == SAFE:
                raise
            cause = str(error) if isinstance(error, ControllerError) else repr(error)
            self.fault = Fault(observation.time, self.active, cause)
            self.active = SAFE
            return self._guarded(ask, observation, reference)
