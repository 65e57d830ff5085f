"""The command `orbitarm launch`."""

from __future__ import annotations

import argparse

from orbitarm.cli.options import load_setup
from orbitarm.errors import InputError
from orbitarm.ros.graph import ROLES, Graph, add_graph_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_graph_arguments(parser)
    parser.add_argument(
        "--only",
        metavar="ROLE",
        choices=ROLES,
        help=f"run one part of the graph, as a launch file does: {', '.join(ROLES)}",
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="the rest is for ROS: remappings, parameters and log levels",
    )


def execute(args: argparse.Namespace) -> int:
    """Run the scenario on a graph whose nodes share this process."""
    graph, setup = Graph.of(args), load_setup(args)
    try:
        from orbitarm.ros.process import run_roles
    except ImportError as error:
        if (error.name or "").startswith("orbitarm"):
            raise
        raise InputError(
            f"ROS 2 cannot be loaded ({str(error).splitlines()[0]}). Source a ROS 2 installation, "
            "or install the extra 'orbitarm[ros]' in a virtual environment. "
            "'orbitarm run' runs the same scenario without ROS"
        ) from None
    return run_roles(setup, graph, [args.only] if args.only else graph.roles, args.ros_args)
