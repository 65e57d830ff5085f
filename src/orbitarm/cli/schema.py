"""The command `orbitarm schema`."""

from __future__ import annotations

import argparse
import json
import sys

from orbitarm.cli.status import SUCCESS
from orbitarm.cli.terminal import write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command takes no arguments."""


def execute(args: argparse.Namespace) -> int:
    """Print the JSON Schema of a scenario."""
    write(sys.stdout, schema_text())
    return SUCCESS


def schema_text() -> str:
    """The schema as a file's text."""
    from orbitarm.simulation.schema import scenario_schema

    return json.dumps(scenario_schema(), indent=1) + "\n"
