"""A lifecycle node that survives illegal requests."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNode
from rclpy.node import Node
from std_srvs.srv import Trigger

from orbitarm.errors import InputError


class ManagedNode(LifecycleNode):
    """Refuses a transition that its state does not offer. Jazzy's rclpy would raise instead."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        service = self._service_change_state
        change_state = service.callback

        def guarded(request: Any, response: Any) -> Any:
            wanted = request.transition
            offered = self._state_machine.available_transitions
            if any(wanted.label == t[1] if wanted.label else wanted.id == t[0] for t in offered):
                return change_state(request, response)
            self.get_logger().warning(
                f"the transition '{wanted.label or wanted.id}' is refused while {self.state}"
            )
            response.success = False
            return response

        service.callback = guarded

    @property
    def state(self) -> str:
        """The lifecycle state's label, such as "inactive"."""
        return self._state_machine.current_state[1]


def offer_trigger(node: Node, name: str, act: Callable[[], str]) -> None:
    """Offer a Trigger service. `act` returns what it did, or raises `InputError` to refuse."""

    def answer(_: Any, response: Any) -> Any:
        try:
            response.success, response.message = True, act()
        except InputError as error:
            response.success, response.message = False, str(error)
        return response

    node.create_service(Trigger, name, answer)
