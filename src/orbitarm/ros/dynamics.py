"""The node `dynamics`, which owns the plant, the loop and the run's folder."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from orbitarm.control.base import Controller
from orbitarm.errors import InputError
from orbitarm.mission.base import Verdict
from orbitarm.results.cdr import decode, nanoseconds
from orbitarm.results.folder import claim_folder
from orbitarm.results.messages import notes
from orbitarm.results.topics import GRIPPER_COMMANDS, NOTES, Topic
from orbitarm.ros.broadcast import Broadcast
from orbitarm.ros.controller import ACTIVE_CONTROLLER, node_name, separable_controller
from orbitarm.ros.driver import Driver
from orbitarm.ros.graph import DYNAMICS, Graph, speed_problem
from orbitarm.ros.hybrid_emulator import with_ground_on_topics
from orbitarm.ros.lifecycle import offer_trigger
from orbitarm.ros.lockstep import SLICE, Peer, Watchdog
from orbitarm.ros.proxies import CommandLink, NodeController, RemoteMission
from orbitarm.ros.switchboard import Switchboard
from orbitarm.ros.tenancy import Tenancy
from orbitarm.ros.wire import Inbox, publisher
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.run import Watcher
from orbitarm.simulation.setup import Setup

DIAGNOSTICS = Topic("diagnostics", NOTES)
_RESET = Verdict("aborted", "reset", "the simulation was reset")
_PARAMETERS = {
    ACTIVE_CONTROLLER: "The controller that commands the servicer. Set it to switch.",
    "speed": "Simulated seconds in a real one; 0 is as fast as possible.",
}


class DynamicsNode(Node):
    """Its callbacks only check and queue; the loop takes up their jobs between two periods."""

    def __init__(self, setup: Setup, graph: Graph, stop: Event) -> None:
        super().__init__(DYNAMICS)
        self._tenancy = Tenancy(self)
        self._setup, self._graph, self._stop = setup, graph, stop
        self._next_folder: Path | None = None
        self._active = ""
        self._following = False
        self._reported = monotonic(), 0.0

        watchdog = Watchdog(stop)
        if graph.ground != "inside":
            self._setup = setup = with_ground_on_topics(setup, watchdog, graph.ground == "node")
        broadcast = Broadcast(self, setup, watchdog)
        self._grippers = Inbox(self, [GRIPPER_COMMANDS], depth=100)
        self._link = CommandLink(self, setup, broadcast, watchdog, self._change_is_pending)
        self._mission = RemoteMission(self, broadcast, watchdog)
        self._driver = Driver(broadcast, self._mission, watchdog, self._between_periods)
        self._driver.speed, self._driver.paused = graph.speed, graph.paused
        self._simulation = Simulation(setup, self._mission)
        self.controllers = Switchboard(
            setup, self._link, self._separate_controllers(watchdog), self._driver.post
        )
        self._switched = self.create_guard_condition(self._follow)
        self._diagnostics = publisher(self, DIAGNOSTICS)
        self.create_timer(1.0, self._diagnose)
        self._offer_parameters()
        for act in (self._pause, self._resume, self._step, self._reset):
            offer_trigger(self, f"~/{act.__name__[1:]}", act)

    def runs(self, watch: Callable[[Simulation], Watcher]) -> Iterator[tuple[dict[str, Any], Path]]:
        """Do the first run, and one for each reset. Gives each one's summary and folder."""
        self._tenancy.confirm(f"{self._mission.peer.name}/cue", self._stop)
        folder: Path | None = claim_folder(self._graph.out, self._setup.name, self._graph.overwrite)
        while folder is not None:
            self._simulation = simulation = Simulation(self._setup, self._mission)
            self._next_folder = None
            self._link.restart(drop=True)
            self._grippers.take(GRIPPER_COMMANDS)
            self.controllers.prepare(simulation)
            yield self._driver.run(simulation, folder, watch(simulation)), folder
            while self._graph.keep_alive and not self._next_folder and not self._stop.wait(SLICE):
                pass
            folder = self._next_folder

    def destroy_node(self) -> None:
        """Leave the graph, and free its namespace."""
        super().destroy_node()
        self._tenancy.close()

    def _separate_controllers(self, watchdog: Watchdog) -> dict[str, Controller]:
        if not self._graph.separate_controller:
            return {}
        name = separable_controller(self._setup)
        peer = Peer(self, node_name(self._setup, name), watchdog)
        references = self._mission.references
        return {name: NodeController(self._setup, self._link, peer, references, self._note)}

    def _note(self, kind: str, text: str) -> None:
        self._simulation.note(kind, text)

    def _change_is_pending(self) -> bool:
        chosen_another = self.controllers.chosen != self._simulation.manager.active
        return chosen_another or self._next_folder is not None

    def _between_periods(self, simulation: Simulation) -> None:
        for data in self._grippers.take(GRIPPER_COMMANDS):
            command = decode(GRIPPER_COMMANDS.kind, data)
            try:
                if len(command.name) != len(command.position):
                    raise InputError("give a position for each name: 1 closes, and 0 opens")
                for name, position in zip(command.name, command.position.tolist(), strict=True):
                    simulation.command_gripper(name, position > 0.5)
            except InputError as error:
                self.get_logger().warning(f"gripper_commands: {error}", throttle_duration_sec=1)
        if self._next_folder:
            simulation.end(_RESET)
        if simulation.manager.active != self._active:
            self._active = simulation.manager.active
            self._switched.trigger()

    def _follow(self) -> None:
        """Show in the parameter and in the lifecycles which controller the loop runs."""
        active, self._following = self._active, True
        self.set_parameters([Parameter(ACTIVE_CONTROLLER, value=active)])
        self._following = False
        for node in self.controllers.nodes.values():
            node.follow(active)

    def _offer_parameters(self) -> None:
        first = self.controllers.chosen
        self.add_on_set_parameters_callback(self._on_parameters)
        for (name, purpose), default in zip(
            _PARAMETERS.items(), (first, self._graph.speed), strict=True
        ):
            descriptor = ParameterDescriptor(description=purpose, dynamic_typing=True)
            self.declare_parameter(name, default, descriptor)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        wishes = {} if self._following else {p.name: p.value for p in parameters}
        try:
            if problem := speed_problem(wishes.get("speed", 0)):
                raise InputError(problem)
            name = wishes.get(ACTIVE_CONTROLLER, self.controllers.chosen)
            failed = ACTIVE_CONTROLLER in wishes and self._simulation.manager.fault
            if name != self.controllers.chosen or failed:
                self.controllers.switch(name)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._driver.speed = wishes.get("speed", self._driver.speed)
        return SetParametersResult(successful=True)

    def _pause(self) -> str:
        self._driver.paused = True
        return "paused"

    def _resume(self) -> str:
        self._driver.paused = False
        return "running"

    def _step(self) -> str:
        if self._simulation.verdict:
            raise InputError("the run is over")
        if not self._driver.paused:
            raise InputError("pause first")
        self._driver.post(self._driver.allow_step)
        return f"stepping by {self._setup.period:g} s"

    def _reset(self) -> str:
        if not self._active or self._next_folder or self._stop.is_set():
            raise InputError("the start, a reset or the shutdown is under way")
        out = self._graph.out
        if out is not None:
            first = out.expanduser().resolve()
            siblings = (first.with_name(f"{first.name}-{n}") for n in itertools.count(2))
            out = next(sibling for sibling in siblings if not sibling.exists())
        self._next_folder = folder = claim_folder(out, self._setup.name, overwrite=False)
        return str(folder)

    def _diagnose(self) -> None:
        simulation, (then, before) = self._simulation, self._reported
        self._reported = now, time = monotonic(), simulation.time
        state = "paused" if self._driver.paused else "running"
        entry = {
            "message": simulation.verdict.outcome if simulation.verdict else state,
            "controller": self._active,
            "real_time_factor": f"{max(time - before, 0) / (now - then):.2f}",
            "update_time_max": f"{simulation.manager.timing.longest:.6f}",
        }
        if fault := simulation.manager.fault:
            entry["fault"] = f"{fault.controller}: {fault.cause}"
        self._diagnostics.publish(notes(nanoseconds(time), [(self.get_name(), entry)]))
