"""Turns a joystick's messages into presses and a motion, and notices when they stop."""

from __future__ import annotations

import math
from typing import NamedTuple

from orbitarm.mission.joystick_maps import BUTTONS, JoystickMap, bundled_maps, parse_control
from orbitarm.planning.trajectory import AXES

DIRECT = "direct"
_FINE = 0.25  # Of the speed.

Motion = tuple[float, ...]
"""Shares of the full speeds along x, y and z, then about them."""


class Joy(NamedTuple):
    """A sensor_msgs/Joy without its stamp."""

    axes: tuple[float, ...] = ()
    buttons: tuple[int, ...] = ()
    frame_id: str = ""


class _Reading(NamedTuple):
    """One sender's newest message. Its deadman has been down `since` then, if it is."""

    time: float = -math.inf
    since: float = -math.inf
    down: tuple[str, ...] = ()
    motion: Motion = ()


class Joystick:
    """Reads a pad and a program side by side. Without a `chosen` map, the pad's is recognised.

    `layout` names the map of the newest message.
    """

    def __init__(self, chosen: JoystickMap | None, timeout: float) -> None:
        self.layout = ""
        self._chosen, self._timeout = chosen, timeout
        self._readings = {True: _Reading(), False: _Reading()}  # By whether they are `DIRECT`.
        self._problem = ""

    def read(self, joy: Joy, time: float) -> list[str]:
        """Take a message, and give the buttons that went down with it."""
        sender, meaning = joy.frame_id == DIRECT, self._map_for(joy)
        before, self._problem = self._readings[sender], ""
        if meaning is None:
            shape = f"{len(joy.axes)} axes and {len(joy.buttons)} buttons"
            self._problem = f"no map fits a joystick with {shape}; set mission.joystick"
        elif not all(map(math.isfinite, joy.axes)):
            self._problem = "an axis of the joystick is not a number"
        if meaning is None or self._problem:
            self._readings[sender] = _Reading()
            return []
        levels = {n: [_level(joy, c) for c in each] for n, each in meaning.controls.items()}
        down = tuple(name for name in BUTTONS if levels.get(name, [0.0])[0] > 0.5)
        scale, zone = _FINE if "fine" in down else 1.0, meaning.dead_zone
        pushes = (plus - minus for plus, minus in (levels.get(axis, (0, 0)) for axis in AXES))
        motion = tuple(scale * math.copysign(max(abs(x) - zone, 0) / (1 - zone), x) for x in pushes)
        since = before.since if "deadman" in before.down else time
        self._readings[sender] = _Reading(time, since, down, motion)
        return [name for name in down if name not in before.down]

    def motion(self, time: float) -> Motion | None:
        """What is asked for at `time`, or None if no deadman is known to be held."""
        fresh = [each for each in self._held if time - each.time < self._timeout - 1e-9]
        return max(fresh, key=lambda each: each.since).motion if fresh else None

    def problem(self, time: float) -> str:
        """Why there is no motion although the operator may want one, or else ""."""
        if self.motion(time) is not None:
            return ""
        return self._problem or (f"no joy for {self._timeout:g} s" if self._held else "")

    @property
    def _held(self) -> list[_Reading]:
        return [each for each in self._readings.values() if "deadman" in each.down]

    def _map_for(self, joy: Joy) -> JoystickMap | None:
        maps, shape = bundled_maps(), (len(joy.axes), len(joy.buttons))
        if joy.frame_id == DIRECT:
            self.layout = DIRECT
        elif self._chosen:
            self.layout = next((name for name in maps if maps[name] == self._chosen), "custom")
            return self._chosen
        else:
            self.layout = next((n for n, m in maps.items() if (m.axes, m.buttons) == shape), "")
        return maps.get(self.layout)


def _level(joy: Joy, control: str) -> float:
    """How far a control is pressed, from 0 to 1. One that the message lacks is not."""
    kind, index = parse_control(control)
    if kind == "button":
        return float(any(joy.buttons[index : index + 1]))
    value = joy.axes[index] if index < len(joy.axes) else 0.0
    return min(max(value if kind == "+axis" else -value, 0.0), 1.0)
