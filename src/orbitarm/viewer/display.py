"""What the console and the player both show: the scene, the status, the sight and the plots."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import viser

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.simulation.setup import Setup
from orbitarm.viewer import readouts
from orbitarm.viewer.instruments import Instruments, Reading
from orbitarm.viewer.plots import Plots
from orbitarm.viewer.scenery import Scenery

_SELECTED = "(automatic)"
_LAST = 1e9


@contextmanager
def columns(gui: viser.GuiApi, title: str, count: int) -> Iterator[viser.GuiFolderHandle]:
    """A folder in which the buttons that the block adds stand side by side."""
    with gui.add_folder(title) as folder:
        gui.add_html(f'<i class="columns of{count}"></i>')
        yield folder


class Display:
    """The instruments are on the left. Whatever is added later goes above the plots.

    `grasps` is the mission's key of that name, which may give each gripper its grasp frame.
    """

    def __init__(self, server: viser.ViserServer, setup: Setup, grasps: object = None) -> None:
        self._server, self._scene = server, setup.scene
        self._grasps = {k: str(v) for k, v in grasps.items()} if isinstance(grasps, dict) else {}
        self._instruments = Instruments(setup.scene, setup.pairs)
        self._scenery = Scenery(server, setup.scene, setup.scene.join(setup.states.values())[0])
        gui, arms = server.gui, list(setup.scene.servicer.ports)
        gui.add_html(readouts.STYLE)
        gui.main_panel.dock_right()
        gui.main_panel.set_width(300)
        panel = gui.add_panel()
        with panel.add_tab("Instruments"):
            self._from_gripper = gui.add_checkbox("Gripper view", False, visible=bool(arms))
            self._arm = gui.add_dropdown("Gripper", [_SELECTED, *arms], visible=len(arms) > 1)
            self._status, self._clearance = gui.add_html(""), gui.add_html("")
            self._sight = gui.add_html("", visible=bool(arms))
        panel.dock_left()
        panel.set_width(260)
        with gui.add_folder("Plots", order=_LAST):
            self.plots = Plots(gui)

    @property
    def choices(self) -> tuple[str, bool]:
        """The gripper that the user has chosen, or "", and whether the camera is on it."""
        return "" if self._arm.value == _SELECTED else self._arm.value, self._from_gripper.value

    def read(self, observation: Observation, teleop: Mapping[str, str]) -> Reading:
        """The instruments' reading for the user's gripper, or else for that of `teleop`."""
        arm = self.choices[0] or teleop.get("arm") or next(iter(self._grasps), "")
        grasps = {**self._grasps, teleop.get("arm"): teleop.get("grasp_frame", "")}
        return self._instruments.read(observation, arm, grasps.get(arm, ""))

    def draw(self, observation: Observation, arm: str, ghost: Array | None = None) -> None:
        """Move the robots. `arm` is the gripper that may have the camera."""
        q, _ = self._scene.join((observation.servicer, *observation.targets.values()))
        with self._server.atomic():
            self._scenery.show(q, ghost, arm if self._from_gripper.value else "")

    def tell(
        self,
        reading: Reading,
        run: Mapping[str, str],
        teleop: Mapping[str, str],
        notes: Iterable[str] = (),
    ) -> None:
        """Write the panel. `run` and `teleop` are the entries of `status` and `teleop/status`."""
        mode = teleop.get("mode", "")
        moved = {"joint": teleop.get("joint", ""), "base": ""}.get(mode, teleop.get("arm", ""))
        rows = {
            "Time": f"{reading.time:.1f} s",
            "Phase": run.get("phase", ""),
            "Controller": run.get("controller", ""),
            "Base": run.get("base_mode", ""),
            "Mode": ", ".join(filter(None, (mode, moved))),
            "Gripper": teleop.get("gripper", ""),
        }
        lines = [("caution", note) for note in (teleop.get("reason", ""), *notes)]
        if outcome := run.get("outcome"):
            tone = "good" if outcome in ("captured", "completed") else "alarm"
            lines.insert(0, (tone, f"{outcome}: {run.get('reason', '')}"))
        self._status.content = readouts.table(rows, lines)
        self._sight.content = readouts.gripper(reading)
        self._clearance.content = readouts.clearance(reading)
        self._scenery.warn(link for _, *pair in reading.near for link in pair)
