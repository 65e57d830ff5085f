"""Publishes a bag again: `bag:=runs/NAME`. `--show-args` lists the other arguments."""

from orbitarm.ros.replay_launching import describe


def generate_launch_description():
    """The node `replay`, and RViz if it is asked for."""
    return describe()
