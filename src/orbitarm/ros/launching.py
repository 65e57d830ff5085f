"""A `Graph` as a launch description, with a process for each role. It needs launch_ros."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from orbitarm.bundled import share_directory
from orbitarm.errors import InputError
from orbitarm.ros.graph import DYNAMICS, FLAGS, GROUND, GROUNDS, Graph
from orbitarm.simulation.overrides import parse_overrides
from orbitarm.simulation.setup import load_scenario

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_PAD = "start game_controller_node, of the package joy"
_TEXTS = {
    "controller": "a controller's type or tuning, in place of the scenario's",
    "out": "the run's folder (default: runs/NAME-TIME)",
    "set": "further KEY=VALUE overrides, separated by spaces",
    "namespace": "of every node, topic and service",
}
_SWITCHES = {"overwrite": "replace a run that the folder holds", **FLAGS, "rviz": "start RViz"}


def describe(scenario: str, *, pad: bool = False, **defaults: str) -> LaunchDescription:
    """The launch description of a graph whose default is `scenario`.

    With `pad`, it starts the pad's driver by default, if that is installed. `defaults` are
    those of the switches and of `ground`, where they differ.
    """
    declare = DeclareLaunchArgument
    driver = "true" if pad and "joy" in get_packages_with_prefixes() else "false"
    return LaunchDescription(
        [
            declare("scenario", default_value=scenario, description="a bundled name or a file"),
            declare("speed", default_value="1", description="1 is real time, and 0 is unpaced"),
            declare("viewer_host", default_value=Graph.viewer_host, description="of the console"),
            declare("viewer_port", default_value=str(Graph.viewer_port), description="the same"),
            *(declare(name, default_value="", description=text) for name, text in _TEXTS.items()),
            *(
                declare(
                    name,
                    default_value=defaults.get(name, "false"),
                    description=text,
                    choices=["true", "false"],
                )
                for name, text in _SWITCHES.items()
            ),
            declare("pad", default_value=driver, description=_PAD, choices=["true", "false"]),
            declare(
                "ground",
                default_value=defaults.get("ground", Graph.ground),
                description=GROUND,
                choices=GROUNDS,
            ),
            local_discovery(),
            OpaqueFunction(function=_nodes),
        ]
    )


def local_discovery() -> SetEnvironmentVariable:
    """Keeps the nodes on this computer, unless the environment says otherwise."""
    return SetEnvironmentVariable(_RANGE, os.environ.get(_RANGE, "LOCALHOST"))


def rviz(namespace: str) -> Node:
    """RViz with the bundled view, on the clock and the transforms of a run's `namespace`."""
    return Node(
        package=_installed("rviz2", "rviz"),
        executable="rviz2",
        namespace=namespace.strip("/") or None,
        arguments=["-d", str(share_directory() / "config" / "rviz" / "capture.rviz")],
        parameters=[{"use_sim_time": True}],
        remappings=[(f"/{name}", name) for name in ("clock", "tf", "tf_static")],
    )


def _installed(package: str, key: str) -> str:
    """Checked before any node starts, since a launch that fails midway leaves those running."""
    if package not in get_packages_with_prefixes():
        raise InputError(f"needs the ROS package '{package}', which is not installed", key=key)
    return package


def _nodes(context: Any) -> list[Node]:
    given = context.launch_configurations
    graph = _graph(given)
    load_scenario(graph.scenario, parse_overrides(graph.set))  # A fault is told once, and at once.
    nodes = [
        Node(
            package="orbitarm",
            executable="orbitarm_node",
            exec_name=role,
            arguments=graph.arguments(role),
            output="screen",
            on_exit=Shutdown(reason="the run is over") if role == DYNAMICS else None,
            sigterm_timeout="15",  # The dynamics node writes its report before it leaves.
        )
        for role in graph.roles
    ]
    if given["pad"] == "true":
        namespace = graph.namespace.strip("/") or None
        package = _installed("joy", "pad")
        nodes.append(Node(package=package, executable="game_controller_node", namespace=namespace))
    if given["rviz"] == "true":
        nodes.append(rviz(graph.namespace))
    return nodes


def _graph(given: dict[str, str]) -> Graph:
    controller = [f"controller={given['controller']}"] if given["controller"] else []
    return Graph(
        given["scenario"],
        set=(*controller, *shlex.split(given["set"])),
        out=Path(given["out"]) if given["out"] else None,
        speed=_number(given, "speed", float),
        namespace=given["namespace"],
        ground=given["ground"],
        viewer_host=given["viewer_host"],
        viewer_port=_number(given, "viewer_port", int),
        **{flag: given[flag] == "true" for flag in ("overwrite", *FLAGS)},
    )


def _number(given: dict[str, str], name: str, kind: type) -> Any:
    try:
        return kind(given[name])
    except ValueError:
        raise InputError(f"expected a number, not '{given[name]}'", key=name) from None
