"""The lifecycle nodes `<name>_controller`, in the dynamics node's process or in their own."""

from __future__ import annotations

from threading import Event
from typing import Any, Protocol

from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters
from rclpy.lifecycle import TransitionCallbackReturn as Result
from rclpy.parameter import Parameter

from orbitarm.control.base import Controller, ControllerError
from orbitarm.control.external import External
from orbitarm.control.interfaces import CommandInterfaces
from orbitarm.control.registry import SAFE
from orbitarm.errors import InputError
from orbitarm.results.messages import CommandMessages, Note, read_notes
from orbitarm.results.topics import BASE_WRENCH, JOINT_COMMANDS, STATUS, tokens
from orbitarm.ros.graph import DYNAMICS
from orbitarm.ros.lifecycle import ManagedNode
from orbitarm.ros.lockstep import NoAnswerError, Observer, Responder, Watchdog
from orbitarm.ros.parameters import declare_settings, plain, with_changes
from orbitarm.ros.references import ReferenceReceiver
from orbitarm.ros.wire import message_class, publisher, qos
from orbitarm.simulation.setup import Setup

ACTIVE_CONTROLLER = "active_controller"


class Host(Protocol):
    """What a controller's node asks of the loop. Each call can refuse with `InputError`."""

    def switch(self, name: str) -> None:
        """Make `name` the active controller."""

    def release(self, name: str) -> None:
        """Hand over to the safe controller, if `name` is the active one."""

    def retune(self, name: str, controller: Controller, change: str) -> None:
        """Use `controller` for `name` from now on."""


def node_name(setup: Setup, controller: str) -> str:
    """The name of a controller's node."""
    return f"{tokens(setup.catalogue.names())[controller]}_controller"


def separable_controller(setup: Setup) -> str:
    """The scenario's controller, or an `InputError` if it cannot leave the loop's process."""
    name = setup.scenario.controller.type
    if name == SAFE or setup.catalogue.class_of(name) is External:
        raise InputError(f"the controller '{name}' cannot be a separate one")
    if setup.continuous:
        raise InputError("a separate controller needs a control rate, not 'continuous'")
    return name


class ControllerNode(ManagedNode):
    """A controller's lifecycle and parameters. The node is active while its controller is."""

    def __init__(self, setup: Setup, name: str, host: Host) -> None:
        self._settings = setup.catalogue.parameters(name, setup.belief, setup.period)
        super().__init__(node_name(setup, name))
        self.name = name
        self._setup, self._host = setup, host
        self._following = False
        self._changes: dict[str, Any] = {}
        self._tune(declare_settings(self, self._settings))
        self.add_on_set_parameters_callback(self._on_parameters)

    def follow(self, active: str) -> None:
        """Take the lifecycle state that goes with the loop's `active` controller."""
        self._following = True
        if self.name in (active, SAFE) and self.state == "unconfigured":
            self.trigger_configure()
        if self.name == active and self.state == "inactive":
            self.trigger_activate()
        elif self.name != active and self.state == "active":
            self.trigger_deactivate()
        self._following = False

    def build(self, **more: Any) -> Controller:
        """A new controller with the node's parameters, or an `InputError`."""
        setup, given = self._setup, with_changes(self._settings, {**self._changes, **more})
        return setup.catalogue.build(self.name, setup.belief, setup.period, **given)

    def on_configure(self, state: Any) -> Result:
        """Check that the controller can be built, and can claim its interfaces."""
        return self._attempt(lambda _: self.build())

    def on_activate(self, state: Any) -> Result:
        """Take over from the active controller."""
        return self._attempt(self._host.switch)

    def on_deactivate(self, state: Any) -> Result:
        """Hand over to the safe controller."""
        return self._attempt(self._host.release)

    on_shutdown = on_deactivate

    def _attempt(self, action: Any) -> Result:
        try:
            if not self._following:
                action(self.name)
        except InputError as error:
            self.get_logger().warning(str(error))
            return Result.FAILURE
        return Result.SUCCESS

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._tune({p.name: plain(p.value) for p in parameters if p.name != "use_sim_time"})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _tune(self, changes: dict[str, Any]) -> None:
        if changes:
            change = ", ".join(f"{key} = {value}" for key, value in changes.items())
            self._host.retune(self.name, self.build(**changes), f"{self.name}: {change}")
            self._changes.update(changes)


class SeparateControllerNode(ControllerNode):
    """The scenario's controller outside the loop, which it answers on `joint_commands`."""

    def __init__(self, setup: Setup, stop: Event) -> None:
        self._tunings: list[tuple[Controller, str]] = []
        super().__init__(setup, separable_controller(setup), self)
        self._stop, watchdog = stop, Watchdog(stop)
        self._controller = self.build()
        self._fresh = True
        self._active = self.name
        self._interfaces = CommandInterfaces(setup.belief, setup.period)
        self._messages = CommandMessages(setup.scene)
        self._senders = {t: publisher(self, t) for t in (JOINT_COMMANDS, BASE_WRENCH)}
        self._observer = Observer(self, setup, watchdog)
        self._references = ReferenceReceiver(self, watchdog)
        self._dynamics = self.create_client(SetParameters, f"{DYNAMICS}/set_parameters")
        self.create_subscription(
            message_class(STATUS), STATUS.name, self._on_status, qos(STATUS), raw=True
        )
        self.follow(self.name)
        self._responder = Responder(self, self._update, self._greeted)

    def work(self) -> None:
        """Answer the loop until told to stop."""
        self._responder.serve(self._stop)

    def switch(self, name: str) -> None:
        """Ask the dynamics node to switch to `name`."""
        if not self._dynamics.service_is_ready():
            raise InputError("the dynamics node cannot be reached")
        wish = Parameter(ACTIVE_CONTROLLER, value=name).to_parameter_msg()
        self._dynamics.call_async(SetParameters.Request(parameters=[wish]))
        self._active = name

    def release(self, name: str) -> None:
        """Ask for the safe controller, if this one is active."""
        if self._active == name:
            self.switch(SAFE)

    def retune(self, name: str, controller: Controller, change: str) -> None:
        """Queue a controller for the next period."""
        self._tunings.append((controller, change))

    def _on_status(self, data: bytes) -> None:
        self._active = read_notes(data)[0][1]["controller"]
        self.follow(self._active)

    def _greeted(self) -> None:
        if self.state == "finalized":
            raise NoAnswerError("its node has been shut down")
        self._fresh = True

    def _update(self, stamp: int, cue: Note) -> Note:
        observation = self._observer.at(stamp)
        reference = self._references.receive(cue["reference"])
        changes = []
        while self._tunings:
            self._controller, change = self._tunings.pop(0)
            changes.append(change)
        try:
            if self._fresh or changes:
                self._fresh = False
                self._controller.activate(observation)
            command = self._controller.update(observation, reference)
            # A malformed command is refused here, as no message could carry it.
            self._interfaces.forces(command, observation, reference.base_mode)
        except ControllerError as error:
            return {"fault": str(error)}
        for topic, data in self._messages.write(stamp, command):
            self._senders[topic].publish(data)
        answer = {"message": "joints only" if command.base_wrench is None else "with wrench"}
        return {**answer, "tuned": "; ".join(changes)} if changes else answer
