"""The keys of a `teleop` mission."""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from orbitarm.errors import InputError, located
from orbitarm.estimation.belief import Belief
from orbitarm.mission.capture_settings import CaptureParameters
from orbitarm.mission.joy_recording import JoyRecording
from orbitarm.mission.joystick_maps import MODES, JoystickMap, find_map
from orbitarm.mission.link import LinkSettings
from orbitarm.model.robot import Robot
from orbitarm.settings import (
    AngularSpeed,
    Number,
    Positive,
    Settings,
    Speed,
    Time,
    one_of,
    validate,
)

AUTO = "auto"


class Speeds(Settings):
    """At full stick, along or about each axis."""

    tip: Positive[Speed] | None = Field(
        default=None, description="4 % of the reach in a second, and 0.15 m/s at most."
    )
    tip_turn: Positive[AngularSpeed] = math.radians(10)
    joint: Positive[Number] = Field(
        default=0.2, description="In rad/s or m/s. A joint keeps within 70 % of its limit."
    )
    base: Positive[Speed] = 0.05
    base_turn: Positive[AngularSpeed] = math.radians(2)


class TeleopParameters(Settings):
    """The joystick, the speeds that it commands, and the link in between."""

    mode: Annotated[str, one_of("mode", *MODES)] | None = Field(
        None, description="The mode at the start. base_axes, or base without an arm."
    )
    joystick: JoystickMap | str = Field(
        AUTO, description="auto, a bundled map's name, a map's file, or a map."
    )
    speeds: Speeds = Field(default_factory=Speeds)
    ramp: Positive[Time] = Field(0.4, description="From rest to full speed, and back.")
    timeout: Positive[Time] = Field(0.25, description="Without joy for this long, the arm stops.")
    link: LinkSettings = Field(default_factory=LinkSettings)
    joy: JoyRecording | str | None = Field(
        None, description="A bag or a run's folder, whose joy drives this run."
    )
    lockstep: bool = Field(
        False,
        description="Whether the graph waits for a joy that answers each state on the ground.",
    )
    capture: CaptureParameters | None = Field(
        None, description="For the hand-over. Its grasps give each arm its grasp frame."
    )
    end_on_capture: bool = Field(
        True, description="If false, the operator gets the arm back once the spin is stopped."
    )

    @field_validator("joystick", "joy", mode="before")
    @classmethod
    def _name_or_map(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict):
            return validate(JoyRecording if info.field_name == "joy" else JoystickMap, value)
        if not isinstance(value, str | Path | Settings) and (value or info.field_name != "joy"):
            raise InputError(f"expected a name or a path, not {value!r}")
        return str(value) if isinstance(value, Path) else value

    def filled(self, belief: Belief) -> TeleopParameters:
        """These parameters checked against the robots, and with the files that they name."""
        modes, capture = modes_of(belief), self.capture
        if self.mode and self.mode not in modes:
            lacking = "a target" if len(modes) > 1 else "an arm"
            raise InputError(f"'{self.mode}' needs {lacking}", key="mode")
        if capture or (len(modes) > 1 and any(robot.ports for robot in belief.targets.values())):
            with located("capture"):
                capture = (capture or validate(CaptureParameters, {})).filled(belief)
        tip = self.speeds.tip or round(min(0.04 * belief.servicer.reach, 0.15), 4)
        filled = {
            "mode": self.mode or modes[0],
            "speeds": self.speeds.model_copy(update={"tip": tip}),
            "capture": capture,
        }
        if isinstance(self.joystick, str) and self.joystick != AUTO:
            with located("joystick"):
                filled["joystick"] = find_map(self.joystick)
        if isinstance(self.joy, str):
            with located("joy"):
                filled["joy"] = _recording(self.joy, belief.servicer)
        return self.model_copy(update=filled)


def arms_of(robot: Robot) -> dict[str, list[int]]:
    """For each end effector that actuated joints move, their indices from the base outwards."""
    arms = {}
    for name, port in robot.ports.items():
        path = (j.name for j in robot.description.path_to(port.link) if j.name in robot.joint_names)
        arms[name] = [index for index in map(robot.joint, path) if robot.joints.effort[index]]
    return {name: joints for name, joints in arms.items() if joints}


def modes_of(belief: Belief) -> list[str]:
    """The modes that these robots allow."""
    if not arms_of(belief.servicer):
        return ["base"]
    return [mode for mode in MODES if belief.targets or mode != "target_axes"]


@lru_cache(maxsize=4)
def _recording(name: str, _loaded_with: Robot) -> JoyRecording:
    """Read once for each loaded scenario, so that a run can replace the bag that drives it."""
    from orbitarm.results.bag_reader import Bag  # The results import the missions.
    from orbitarm.results.messages import read_joy
    from orbitarm.results.topics import JOY

    path = Path(name).expanduser().absolute()
    bag = Bag(path)
    with located(file=path):
        if JOY.name not in bag.topics:
            raise InputError(f"has no message on '{JOY.name}'")
        return JoyRecording.of(((m.time, read_joy(m.data)) for m in bag.messages([JOY])), path.name)
