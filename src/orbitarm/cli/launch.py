"""The command `orbitarm launch`."""

from __future__ import annotations

import argparse

from orbitarm.cli.options import importing_ros, load_setup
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
    with importing_ros("'orbitarm run' runs the same scenario without ROS"):
        from orbitarm.ros.process import run_roles
    return run_roles(setup, graph, [args.only] if args.only else graph.roles, args.ros_args)
