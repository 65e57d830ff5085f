"""What the commands that run a scenario, or need ROS, have in common."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from orbitarm.errors import InputError

if TYPE_CHECKING:
    from orbitarm.simulation.setup import Setup


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `scenario`, `out`, `set` and `overwrite`."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="a bundled name (see 'orbitarm list'), a YAML file or a run's folder",
    )
    parser.add_argument(
        "--out", metavar="DIR", type=out_folder, help="the run's folder (default: runs/NAME-TIME)"
    )
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="give a dotted key a YAML value, as in targets.0.position=[4,0,0]; can be repeated",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a run that DIR holds")


def out_folder(text: str) -> Path:
    """The value of `--out`. An unset shell variable must not stand for the current folder."""
    if not text:
        raise argparse.ArgumentTypeError("is empty")
    return Path(text)


def load_setup(args: argparse.Namespace) -> Setup:
    """The scenario that the arguments name, with their changes."""
    from orbitarm.simulation.overrides import parse_overrides
    from orbitarm.simulation.setup import load_scenario

    return load_scenario(args.scenario, parse_overrides(args.set))


@contextmanager
def importing_ros(instead: str) -> Iterator[None]:
    """Turn a missing ROS into an `InputError`, which ends by saying what to do `instead`."""
    try:
        yield
    except ImportError as error:
        if (error.name or "").startswith("orbitarm"):
            raise
        raise InputError(
            f"ROS 2 cannot be loaded ({str(error).splitlines()[0]}). Source a ROS 2 installation, "
            f"or install the extra 'orbitarm[ros]' in a virtual environment. {instead}"
        ) from None
