"""An operator on the ground, who sees only what the relay hands over and sends only joy.

It answers each state, lines the tool up behind the grapple fixture, closes in and grasps.
"""

import numpy as np
import pinocchio as pin
import rclpy
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState, Joy
from std_msgs.msg import String

DEADMAN, GRASP, TARGET_AXES = 0, 1, 10
GAIN = 0.4  # 1/s, which a round trip of a second allows.
FULL_STICK = np.repeat([0.126, np.radians(10)], 3)


class Operator:
    def __init__(self, node):
        self._heard, self._models = {}, {}
        self._joy = node.create_publisher(Joy, "joy", 10)
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._topics = {
            "robot_description": (String, kept),
            "targets/client/robot_description": (String, kept),
            "ground/servicer/odom": (Odometry, 10),
            "ground/targets/client/odom": (Odometry, 10),
            "ground/joint_states": (JointState, 10),
        }
        for name, (kind, qos) in self._topics.items():
            node.create_subscription(kind, name, lambda m, name=name: self._hear(name, m), qos)

    def _hear(self, topic, message):
        self._heard[topic] = message
        if len(self._heard) == len(self._topics):
            servicer, client, own, target, joints = map(self._heard.get, self._topics)
            if own.header.stamp == target.header.stamp == joints.header.stamp:
                tool = self._pose(servicer.data, own, joints.position, "tool")
                self._steer(self._pose(client.data, target, [], "grapple").actInv(tool), joints)
                del self._heard["ground/joint_states"]

    def _pose(self, urdf, odometry, joints, frame):
        if urdf not in self._models:
            self._models[urdf] = pin.buildModelFromXML(urdf, pin.JointModelFreeFlyer())
        model, pose = self._models[urdf], odometry.pose.pose
        at, turn, data = pose.position, pose.orientation, model.createData()
        q = np.array([at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w, *joints])
        pin.framesForwardKinematics(model, data, q)
        return data.oMf[model.getFrameId(frame)].copy()

    def _steer(self, fixture_from_tool, state):
        position, turn = fixture_from_tool.translation, pin.log3(fixture_from_tool.rotation)
        lined_up = np.hypot(*position[:2]) < 0.03 and np.linalg.norm(turn) < 0.05
        error = np.concatenate(([0, 0, 0 if lined_up else -0.2] - position, -turn))
        buttons = [0] * 13
        buttons[DEADMAN] = buttons[TARGET_AXES] = 1
        buttons[GRASP] = int(np.linalg.norm(position) < 0.004)
        joy = Joy(axes=np.clip(GAIN * error / FULL_STICK, -1, 1).tolist(), buttons=buttons)
        joy.header.stamp, joy.header.frame_id = state.header.stamp, "direct"
        self._joy.publish(joy)


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("operator")
    Operator(node)
    rclpy.spin(node)
