"""Maps that say what a joystick's axes and buttons mean."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt

from orbitarm.bundled import share_directory
from orbitarm.errors import InputError, located, unknown
from orbitarm.planning.trajectory import AXES
from orbitarm.settings import Number, Settings, check_name, validate
from orbitarm.textfiles import parse_yaml, read_text

MODES = ("base_axes", "tool_axes", "target_axes", "joint", "base")
SELECTIONS = ("next_mode", "next_arm", "next_joint", "previous_joint", *MODES)
BUTTONS = ("deadman", "fine", "grasp", "release", "hand_over", "abort", *SELECTIONS)

_CONTROL = re.compile(r"(button|[+-]axis) (\d{1,4})", re.ASCII)


def parse_control(text: object) -> tuple[str, int]:
    """The kind, "button", "+axis" or "-axis", and the index."""
    if not (match := _CONTROL.fullmatch(str(text))):
        raise InputError(f"expected 'button N', '+axis N' or '-axis N', not {text!r}")
    return match[1], int(match[2])


def _checked(controls: Any) -> dict[str, list[str]]:
    """Each motion with its positive and its negative control, and each button with its one."""
    if not isinstance(controls, dict) or "deadman" not in controls:
        raise InputError("expected a map that gives at least 'deadman' a control")
    checked = {}
    for name, given in controls.items():
        with located(str(name)):
            check_name(name, "control", (*AXES, *BUTTONS))
            if name in AXES and str(given).startswith("axis "):
                given = [f"+{given}", f"-{given}"]
            checked[name] = given = given if isinstance(given, list) else [given]
            if name in AXES and len(given) != 2:
                raise InputError(
                    "expected 'axis N', or a list of the positive and negative control"
                )
            if name in BUTTONS and len(given) != 1:
                raise InputError("expected one control")
            for text in given:
                parse_control(text)
    return checked


class JoystickMap(Settings):
    """A bundled map with numbers of `axes` and `buttons` is recognised by them."""

    format: Literal[1]
    description: str = ""
    axes: StrictInt | None = Field(default=None, ge=0)
    buttons: StrictInt | None = Field(default=None, ge=0)
    dead_zone: Number = Field(
        default=0.05, ge=0, lt=1, description="The share of a stick's travel that does nothing."
    )
    controls: Annotated[dict[str, list[str]], BeforeValidator(_checked)]


@cache
def bundled_maps() -> dict[str, JoystickMap]:
    """The maps that ship with the package, by name."""
    paths = sorted((share_directory() / "config" / "joysticks").glob("*.yaml"))
    return {path.stem: _read(path) for path in paths}


def find_map(name: str) -> JoystickMap:
    """The map with a bundled name, or in a file."""
    if name in bundled_maps():
        return bundled_maps()[name]
    path = Path(name).expanduser()
    if path.is_file():
        return _read(path)
    if path.suffix or len(path.parts) > 1:
        raise InputError("no such file", file=path.absolute())
    raise unknown("joystick", name, ["auto", *bundled_maps()])


def _read(path: Path) -> JoystickMap:
    text = read_text(path)
    with located(file=path):
        return validate(JoystickMap, parse_yaml(text))
