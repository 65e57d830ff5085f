"""The command `orbitarm init`."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from orbitarm.cli.robot_options import add_robot_arguments, robot_source
from orbitarm.cli.schema import schema_text
from orbitarm.cli.status import SUCCESS
from orbitarm.cli.terminal import complain, write

_SCHEMA = "scenario.schema.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_robot_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    """Print a scenario for the robot, and on standard error what it does."""
    from orbitarm.starter.draft import draft_scenario
    from orbitarm.starter.text import scenario_text

    draft = draft_scenario(robot_source(args))
    write(sys.stdout, scenario_text(draft, _stored_schema()))
    complain(f"{draft.keys['description']}. {draft.purpose}")
    return SUCCESS


def _stored_schema() -> str:
    """The address of a fresh schema in the user's cache, or else of one beside the scenario."""
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        path = cache.absolute() / "orbitarm" / _SCHEMA
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(schema_text(), encoding="utf-8")
    except (OSError, RuntimeError):
        complain(f"note: for completion in an editor, run 'orbitarm schema > {_SCHEMA}'")
        return _SCHEMA
    return path.as_uri()
