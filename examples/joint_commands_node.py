"""A plain ROS 2 node that waves the arm. It needs nothing of orbitarm.

    orbitarm launch tumbling_capture --set controller=external --set mission=drift
    python examples/joint_commands_node.py      # in a second terminal

The simulation waits for the answer to each state, so the result does not depend on timing.
"""

import math
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState

AMPLITUDE = 0.2  # rad
PERIOD = 8.0  # s


class Wave(Node):
    """Swings the first joint out from where it starts, and back. The others hold still."""

    def __init__(self):
        super().__init__("wave")
        self.home = None
        self.commands = self.create_publisher(JointState, "joint_commands", 10)
        self.create_subscription(JointState, "joint_states", self.answer, 10)

    def answer(self, state):
        """Send one command for each state, with that state's stamp."""
        self.home = self.home or list(state.position)
        time = state.header.stamp.sec + state.header.stamp.nanosec / 1e9
        goal = list(self.home)
        goal[0] += AMPLITUDE * math.sin(math.pi * time / PERIOD) ** 2
        # The array that is filled selects the interface: position, velocity or effort.
        self.commands.publish(JointState(header=state.header, name=state.name, position=goal))


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Wave())
