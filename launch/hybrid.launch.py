"""The hybrid simulator, with a process each for the controller, the emulator and the ground robot.

`ground:=external` leaves the ground robot to its own driver. `--show-args` lists the arguments.
"""

from orbitarm.ros.launching import describe


def generate_launch_description():
    """The graph, by default on the scenario hybrid_docking."""
    return describe("hybrid_docking", ground="node", separate_controller="true")
