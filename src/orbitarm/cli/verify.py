"""The command `orbitarm verify`."""

from __future__ import annotations

import argparse
import math

from orbitarm import __version__
from orbitarm.cli import status
from orbitarm.cli.bag_options import add_bag_arguments, open_bag
from orbitarm.cli.terminal import complain, say
from orbitarm.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_bag_arguments(parser)
    parser.add_argument(
        "--tolerance",
        metavar="X",
        type=float,
        default=1e-9,
        help="the largest difference that counts as none, in SI units (default: 1e-9)",
    )


def execute(args: argparse.Namespace) -> int:
    """Tell whether the bag agrees with a new simulation, or where it first does not."""
    from orbitarm.simulation.verify import verify

    if not 0 <= args.tolerance < math.inf:
        raise InputError(f"must be zero or more, not {args.tolerance}", key="--tolerance")
    bag = open_bag(args)
    try:
        found = verify(bag, args.tolerance)
    finally:
        for warning in bag.warnings:
            complain(f"warning: {warning}")
    if found.divergence is None:
        say(f"agrees: {found.states} states up to {found.time:.9g} s")
        say(f"the largest difference is {found.largest_error:.3g}")
        if not found.complete:
            say("the bag stops before the run's end")
        return status.SUCCESS
    say(f"diverges at {found.divergence.time:.9g} s: {found.divergence.what}")
    if found.states:
        say(f"the last state that agrees is at {found.time:.9g} s")
    if (version := (bag.manifest or {}).get("version", __version__)) != __version__:
        say(f"orbitarm {version} recorded it, and this is {__version__}")
    return status.FAILURE
