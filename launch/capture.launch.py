"""A capture, with a process for each node. `--show-args` lists the arguments."""

from orbitarm.ros.launching import describe


def generate_launch_description():
    """The graph, by default on the scenario tumbling_capture."""
    return describe("tumbling_capture")
