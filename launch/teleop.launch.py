"""Teleoperation with a pad, with a process for each role. `--show-args` lists the arguments."""

from orbitarm.ros.launching import describe


def generate_launch_description():
    """The graph and the pad's driver, by default on the scenario teleop."""
    return describe("teleop", pad=True)
