"""The command `orbitarm list`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Mapping
from pathlib import Path

from orbitarm import bundled
from orbitarm.cli.status import SUCCESS
from orbitarm.cli.terminal import say
from orbitarm.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command takes no arguments."""


def execute(args: argparse.Namespace) -> int:
    """Print each name that a scenario or the command line can use, and what it stands for."""
    from orbitarm.control.registry import controller_types
    from orbitarm.mission.registry import mission_class, mission_types
    from orbitarm.textfiles import parse_yaml, read_text

    for title, paths in {
        "scenarios": bundled.scenarios(),
        "campaigns": bundled.campaigns(),
    }.items():
        files = {name: parse_yaml(read_text(path)) for name, path in paths.items()}
        _section(title, {name: data.get("description", "") for name, data in files.items()})
    _section("robots", {name: _comment(path) for name, path in bundled.descriptions().items()})
    _section("controllers", {name: _controller(name) for name in controller_types()})
    _section("missions", {name: _purpose(mission_class(name)) for name in mission_types()})
    return SUCCESS


def _section(title: str, entries: Mapping[str, str]) -> None:
    say(f"{title}:")
    for name, text in entries.items():
        say(f"  {name:<22} {text}".rstrip())


def _comment(path: Path) -> str:
    """The first sentence of an XML file's first comment."""
    match = re.search(r"<!--(.*?)-->", path.read_text(encoding="utf-8"), re.DOTALL)
    return re.split(r"(?<=\.) ", " ".join(match[1].split()))[0] if match else ""


def _controller(name: str) -> str:
    from orbitarm.control.registry import controller_class

    try:
        return _purpose(controller_class(name))
    except InputError as error:  # One broken package must not hide the other controllers.
        return str(error)


def _purpose(kind: type) -> str:
    return (kind.__doc__ or "").strip().partition("\n")[0]
