"""The console's buttons: the mission's, the choice of controller, and the jog.

The callbacks are coroutines, which viser runs in the order of the page's messages.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import Any

import viser

from orbitarm.estimation.belief import Belief
from orbitarm.mission.base import REQUESTS, Request
from orbitarm.mission.teleop_settings import arms_of, modes_of
from orbitarm.planning.trajectory import AXES
from orbitarm.viewer import readouts
from orbitarm.viewer.display import columns
from orbitarm.viewer.pad import LEASE, Pad

_RENEWALS = 5 / LEASE  # Hz
_MODES = {
    "base_axes": ("Base axes", "Move the tip along the servicer's axes"),
    "tool_axes": ("Tool axes", "Move the tip along its own axes; +z is forward"),
    "target_axes": ("Target axes", "Move the tip along the grasp frame's axes; +z closes in"),
    "joint": ("One joint", "Move one joint, with x"),
    "base": ("Fly base", "Move the base, with the arm locked"),
}


class MissionControls:
    """Calls `request` for a button, and `switch` with the name of a controller."""

    def __init__(
        self,
        gui: viser.GuiApi,
        controllers: Sequence[str],
        request: Callable[[Request], None],
        switch: Callable[[str], None],
    ) -> None:
        with columns(gui, "Mission", len(REQUESTS)):
            for name in REQUESTS:
                button = gui.add_button(name.capitalize(), color="red" if name == "abort" else None)
                button.on_click(_by_page(lambda _, name=name: request(name)))
        self._controller = gui.add_dropdown("Controller", list(controllers))
        self._controller.on_update(_by_page(lambda _: switch(self._controller.value)))
        self._answer = gui.add_html("")
        self.answer("no request yet")

    def show_controller(self, name: str) -> None:
        """Show which controller is active."""
        if name in self._controller.options and name != self._controller.value:
            self._controller.value = name  # type: ignore[misc]

    def answer(self, line: str, accepted: bool = True) -> None:
        """Show what came of the last request."""
        self._answer.content = readouts.table({}, [("" if accepted else "caution", line)])


class JogControls:
    """Works a `Pad`. What a page holds is let go when the page closes."""

    def __init__(self, server: viser.ViserServer, belief: Belief, pad: Pad) -> None:
        self._gui, self._pad = server.gui, pad
        gui, arms = server.gui, arms_of(belief.servicer)
        with columns(gui, "Mode", 3):
            self._modes = {mode: self._key(mode, *_MODES[mode]) for mode in modes_of(belief)}
            if len(arms) > 1:
                self._key("next_arm", "Next arm", "Select the next arm")
        with columns(gui, "Hold to jog", 4):
            rows = zip(AXES[:3], AXES[3:], strict=True)
            self._sticks = [(a, self._stick(a, sign)) for r in rows for a in r for sign in (-1, 1)]
        with columns(gui, "Joint", 2) as self._joints:
            self._key("previous_joint", "Previous joint", "Towards the base")
            self._key("next_joint", "Next joint", "Towards the tip")
        self._speed = gui.add_slider("Speed (%)", 5, 100, 5, 100, marks=())
        hint = "Keeps the deadman down, so that in target axes the tip follows the tumble"
        self._held = gui.add_checkbox("Deadman", False, hint=hint)
        if arms:
            with columns(gui, "Capture", 3):
                self._key("grasp", "Grasp", "Close the gripper; it latches when all is green")
                self._key("release", "Release", "Open the gripper")
                self._hand_over = self._key("hand_over", "Hand over", "To the capture, or back")
        self._has_arm, self._deserted = bool(arms), False
        self._held.on_update(_by_page(lambda page: pad.hold(page if self._held.value else None)))

        @server.on_client_disconnect
        async def _(client: viser.ClientHandle) -> None:
            pad.forget(client.client_id)
            self._deserted = True

    def show(self, status: Mapping[str, str]) -> None:
        """Follow the status that has come down."""
        mode = status.get("mode")
        if self._deserted:
            self._deserted = False
            self._held.value = self._pad.held  # type: ignore[misc]
        for name, button in self._modes.items():
            button.color = "teal" if name == mode else "gray"
        for axis, button in self._sticks:
            button.disabled = mode == "joint" and axis != "x"
        self._joints.visible = mode == "joint"
        if self._has_arm:
            flown = status.get("message") in ("autonomous", "stabilise")
            self._hand_over.label = "Take over" if flown else "Hand over"

    def _key(self, name: str, label: str, hint: str) -> viser.GuiButtonHandle:
        button = self._gui.add_button(label, hint=hint, color="gray")
        button.on_click(_by_page(lambda _: self._pad.press(name)))
        return button

    def _stick(self, axis: str, sign: int) -> viser.GuiButtonHandle:
        """A button that pushes while it is held. Its click comes when it is released."""

        def push(page: int) -> None:
            self._pad.push(page, axis, sign * self._speed.value / 100, monotonic())

        label = ("+" if sign > 0 else "−") + axis
        button = self._gui.add_button(label, color="blue" if axis in AXES[:3] else "indigo")
        button.on_hold(_by_page(push), _RENEWALS)
        button.on_click(_by_page(lambda page: self._pad.let_go(page, axis)))
        return button


def _by_page(act: Callable[..., None]) -> Any:
    """A callback that gives `act` the page's number, and ignores the server's own changes."""

    async def callback(event: viser.GuiEvent) -> None:
        if event.client_id is not None:
            act(event.client_id)

    return callback
