"""The arguments of every command that reads a bag."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orbitarm.results.bag_reader import Bag


def add_bag_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `bag` and `source`."""
    parser.add_argument(
        "bag", metavar="BAG", type=Path, help="a run's folder, a bag's folder, or a file of one"
    )
    parser.add_argument(
        "--source", metavar="NAMESPACE", help="which run to read, if the bag holds several"
    )


def open_bag(args: argparse.Namespace) -> Bag:
    """The bag that the arguments name."""
    from orbitarm.results.bag_reader import Bag

    return Bag(args.bag, args.source)
