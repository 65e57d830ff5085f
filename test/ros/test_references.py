import numpy as np
import pinocchio as pin
import pytest

from orbitarm.model.state import FrameState
from orbitarm.planning.trajectory import JointTrajectory, PoseTrajectory

pytestmark = pytest.mark.ros
TIMES = [0.3, 1.000000001, 1.000000001, 7.25]  # From before the stamp, and with a jump.
STAMP = 900_000_000


def test_a_pose_trajectory_is_a_standard_message_and_comes_back():
    from rclpy.serialization import deserialize_message
    from trajectory_msgs.msg import MultiDOFJointTrajectory

    from orbitarm.ros.references import read_poses, write_poses

    rows = np.random.default_rng(1).normal(size=(len(TIMES), 6, 3))
    knots = [FrameState(row[0], pin.exp3(row[1] / 3), *row[2:]) for row in rows]
    sent = PoseTrajectory("tool", TIMES, knots, "client/grapple", ["x", "rz"])
    data = write_poses(STAMP, sent)
    message = deserialize_message(data, MultiDOFJointTrajectory)
    assert (message.header.frame_id, message.joint_names) == ("client/grapple", ["tool"])
    last = message.points[-1].time_from_start
    assert (last.sec, last.nanosec) == (6, 350_000_000)
    back = read_poses(data, ["x", "rz"])
    assert (back.frame, back.parent, back.axes) == (sent.frame, sent.parent, sent.axes)
    assert back.times.tolist() == TIMES
    for time in (0.0, 0.5, 1.5, 9.0):
        for ours, theirs in zip(back.at(time), sent.at(time), strict=True):
            assert ours == pytest.approx(theirs, abs=1e-12)


def test_a_posture_comes_back_bit_for_bit():
    from orbitarm.ros.references import read_posture, write_posture

    sent = JointTrajectory(TIMES, *np.random.default_rng(2).normal(size=(3, len(TIMES), 2)))
    back = read_posture(write_posture(STAMP, sent, ("a", "b")))
    for time in (0.0, 0.5, 1.5, 9.0):
        assert (back.at(time) == sent.at(time)).all()
