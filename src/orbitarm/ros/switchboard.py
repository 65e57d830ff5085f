"""The controllers of a graph: their nodes, and which of them the loop runs."""

from __future__ import annotations

from collections.abc import Callable

from orbitarm.control.base import Controller
from orbitarm.control.external import External
from orbitarm.control.registry import SAFE
from orbitarm.errors import InputError, unknown
from orbitarm.ros.controller import ControllerNode
from orbitarm.ros.driver import Job
from orbitarm.ros.proxies import CommandLink, TopicController
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import Setup


class Switchboard:
    """Checks and builds on the caller's thread, and leaves the change itself to a job.

    `separate` has the stand-ins of controllers whose nodes are elsewhere. `chosen` is the
    controller that was last asked for.
    """

    def __init__(
        self,
        setup: Setup,
        link: CommandLink,
        separate: dict[str, Controller],
        post: Callable[[Job], None],
    ) -> None:
        self.chosen = setup.scenario.controller.type
        self.nodes: dict[str, ControllerNode] = {}
        self._setup, self._link, self._post = setup, link, post
        self._controllers = dict(separate)
        self._changes: list[str] = []
        self._external: set[str] = set()
        self._unusable: dict[str, InputError] = {}
        for name in setup.catalogue.names():
            if name not in separate:
                self._add(name)

    def prepare(self, simulation: Simulation) -> None:
        """Give a new run the controllers, the gains and the choice that the last one ended with."""
        simulation.manager.loaded.update(self._controllers)
        for change in self._changes:
            simulation.note("tune", change)
        if self.chosen != simulation.manager.active:
            simulation.switch_controller(self.chosen)

    def switch(self, name: str) -> None:
        """Make `name` the active controller from the next period on."""
        names = self._setup.catalogue.names()
        if name not in names:
            raise unknown("controller", name, names)
        if name in self._unusable:
            raise self._unusable[name]
        if name != SAFE and name in self.nodes and self.nodes[name].state == "finalized":
            raise InputError(f"the node of the controller '{name}' has been shut down")
        if name in self._external and not self._link.has_sender:
            raise InputError("no node publishes 'joint_commands'")
        if name not in self._controllers:
            self._controllers[name] = self.nodes[name].build()
        controller, self.chosen = self._controllers[name], name

        def switch(simulation: Simulation) -> None:
            simulation.manager.loaded[name] = controller
            simulation.switch_controller(name)

        self._post(switch)

    def release(self, name: str) -> None:
        """Hand over to the safe controller, if `name` is the active one."""
        if name == SAFE:
            raise InputError("the safe controller stays active until another takes over")
        if name == self.chosen:
            self.switch(SAFE)

    def retune(self, name: str, controller: Controller, change: str) -> None:
        """Use `controller` for `name` from the next period on."""
        self._controllers[name] = controller

        def retune(simulation: Simulation) -> None:
            simulation.manager.loaded[name] = controller
            simulation.note("tune", change)
            self._changes.append(change)

        self._post(retune)

    def _add(self, name: str) -> None:
        setup = self._setup
        try:
            setup.catalogue.parameters(name, setup.belief, setup.period)
        except Exception as error:  # A controller that is not in use must not stop the graph.
            cause = error if isinstance(error, InputError) else repr(error)
            self._unusable[name] = InputError(f"the controller '{name}' cannot be used: {cause}")
            return
        self.nodes[name] = ControllerNode(setup, name, self)
        if setup.catalogue.class_of(name) is External:
            self._external.add(name)
            self._controllers[name] = TopicController(setup, self._link)
