"""A replay as a launch description. It needs launch_ros."""

from __future__ import annotations

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from orbitarm.results.bag_reader import Bag
from orbitarm.ros.launching import local_discovery, rviz
from orbitarm.ros.replay_options import FLAGS

_VALUES = {
    "rate": ("1", "1 is real time, and 0 is unpaced"),
    "start": ("0", "a simulated time to begin at, in s"),
    "namespace": ("", "in which to publish (default: the bag's own)"),
    "source": ("", "which run's namespace to read, if the bag holds several"),
}


def describe() -> LaunchDescription:
    """The launch description, whose one required argument is `bag`."""
    arguments = [DeclareLaunchArgument("bag", description="a run's folder, or a bag")]
    for name, (default, text) in _VALUES.items():
        arguments.append(DeclareLaunchArgument(name, default_value=default, description=text))
    for name, text in {**FLAGS, "rviz": "start RViz"}.items():
        switch = {"default_value": "false", "choices": ["true", "false"]}
        arguments.append(DeclareLaunchArgument(name, description=text, **switch))
    return LaunchDescription([*arguments, local_discovery(), OpaqueFunction(function=_nodes)])


def _nodes(context: Any) -> list[Node]:
    given = context.launch_configurations
    words = [f"--{name}={given[name]}" for name in _VALUES if given[name]]
    words += ["--" + flag.replace("_", "-") for flag in FLAGS if given[flag] == "true"]
    nodes = [
        Node(
            package="orbitarm",
            executable="orbitarm",
            exec_name="replay",
            arguments=["replay", given["bag"], *words],
            output="screen",
            on_exit=Shutdown(reason="the replay is over"),
        )
    ]
    if given["rviz"] == "true":
        namespace = given["namespace"] or Bag(given["bag"], given["source"] or None).namespace
        nodes.append(rviz(namespace))
    return nodes
