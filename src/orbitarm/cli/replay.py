"""The command `orbitarm replay`."""

from __future__ import annotations

import argparse

from orbitarm.cli import status
from orbitarm.cli.bag_options import add_bag_arguments, open_bag
from orbitarm.cli.options import importing_ros
from orbitarm.cli.terminal import complain
from orbitarm.errors import InputError
from orbitarm.ros.replay_options import Playing, add_playing_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_bag_arguments(parser)
    add_playing_arguments(parser)
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="the rest is for ROS"
    )


def execute(args: argparse.Namespace) -> int:
    """Publish the bag until its end, or until a signal."""
    playing, bag = Playing.of(args), open_bag(args)
    if playing.start > bag.end:
        raise InputError(f"ends at {bag.end:g} s, before the start", file=bag.path)
    with importing_ros("'orbitarm view' plays the same bag without ROS"):
        from orbitarm.ros.replay import replay
    for warning in bag.warnings:
        complain(f"warning: {warning}")
    return status.SUCCESS if replay(bag, playing, args.ros_args) else status.INTERRUPTED
