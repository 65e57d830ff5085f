"""Trajectories that a user publishes for the mission `track`."""

import numpy as np
import pinocchio as pin
import pytest
from support.bags import parts, read_bag, seconds

import orbitarm
from orbitarm.estimation.belief import Frames
from orbitarm.model.state import State

pytestmark = pytest.mark.ros


def test_joint_and_pose_trajectories_are_followed_recorded_or_refused(bench):
    from builtin_interfaces.msg import Duration
    from geometry_msgs.msg import Quaternion, Transform, Vector3
    from trajectory_msgs import msg

    joints = bench.node.create_publisher(msg.JointTrajectory, "joint_trajectory", 10)
    poses = bench.node.create_publisher(msg.MultiDOFJointTrajectory, "pose_trajectory", 10)
    clock = bench.listen("clock", "rosgraph_msgs/msg/Clock")
    changes = {"mission": "track", "duration": 7, "control_rate": 50, "targets": []}
    bench.launch(changes=changes, paused=True)

    def move(names, *points):
        rows = [
            msg.JointTrajectoryPoint(positions=row, time_from_start=Duration(sec=n))
            for n, row in enumerate(points, 1)
        ]
        joints.publish(msg.JointTrajectory(joint_names=names, points=rows))

    bench.until(
        lambda: clock and joints.get_subscription_count() and poses.get_subscription_count()
    )
    bench.step_to(0.04, clock, 0.02)
    move(["tool_roll", "elbow"], [0.1, 2.7], [0.3, 2.6])
    move(["knee"], [1.0])
    move(["elbow"], [1.0, 2.0])
    move(["elbow"])
    bench.until(joints.wait_for_all_acked)
    bench.step_to(2.5, clock, 0.02)
    goal = [2.2, 0.1, -0.2, 0, 0.5**0.5, 0, 0.5**0.5]
    place = Transform(
        translation=Vector3(x=2.2, y=0.1, z=-0.2), rotation=Quaternion(y=goal[4], w=goal[6])
    )
    point = msg.MultiDOFJointTrajectoryPoint(transforms=[place], time_from_start=Duration(sec=3))
    poses.publish(msg.MultiDOFJointTrajectory(joint_names=["tool"], points=[point]))
    bench.until(poses.wait_for_all_acked)
    bench.call("dynamics/resume")
    assert bench.finish() == 0

    for problem in (
        "unknown joint 'knee'",
        "point 0 has 2 positions for 1",
        "it needs joint_names",
    ):
        assert f"joint_trajectory is refused: {problem}" in bench.log()
    bag, setup = read_bag(bench.out / "bag"), orbitarm.load_scenario("tumbling_capture", changes)
    ((time, accepted),), ((later, _),) = bag["/joint_trajectory"], bag["/pose_trajectory"]
    assert (time, seconds(accepted.header.stamp), later) == (0.1, 0.1, 2.5)
    states, expected = dict(bag["/joint_states"]), setup.belief.home.copy()
    assert states[0.08].position == pytest.approx(expected, abs=1e-12)
    expected[[6, 3]] = 0.3, 2.6
    assert states[2.12].position == pytest.approx(expected, abs=2e-3)
    root = bag["/servicer/odom"][-1][1].pose.pose
    q = [*parts(root.position, root.orientation), *states[7].position]
    tip = Frames(setup.scene.servicer).moving(State(np.array(q), np.zeros(13)), "tool")
    assert tip.pose.isApprox(pin.XYZQUATToSE3(np.array(goal)), 1e-4)
