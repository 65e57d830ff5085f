import numpy as np
import pytest
from scipy.interpolate import BPoly
from scipy.spatial.transform import Rotation

from orbitarm import InputError
from orbitarm.model.state import FrameState
from orbitarm.planning.trajectory import JointTrajectory, PoseTrajectory, come_to_rest

TIMES = [1.0, 2.5, 6.0]


def test_joints_follow_scipys_quintics_and_then_coast():
    knots = np.random.default_rng(0).normal(size=(3, 3, 4))
    trajectory = JointTrajectory(TIMES, *knots.transpose(1, 0, 2))
    spline = BPoly.from_derivatives(TIMES, knots)
    for time in np.linspace(1, 5.99, 11):
        np.testing.assert_allclose(
            trajectory.at(time), [spline(time, n) for n in range(3)], atol=1e-10
        )
    x, v, _ = knots[-1]
    np.testing.assert_allclose(trajectory.at(8.0), [x + 2 * v, v, 0 * v], atol=1e-12)


def test_a_pose_meets_its_knots_and_its_rates_are_its_derivatives():
    rng = np.random.default_rng(1)
    knots = [
        FrameState(rng.normal(size=3), turn.as_matrix(), *0.2 * rng.normal(size=(4, 3)))
        for turn in Rotation.from_rotvec(0.5 * rng.normal(size=(3, 3)))
    ]
    trajectory, h = PoseTrajectory("tool", TIMES, knots), 1e-5
    for time, knot in ((1.0, knots[0]), (2.5 - 1e-10, knots[1]), (6 - 1e-10, knots[2])):
        for actual, expected in zip(trajectory.at(time), knot, strict=True):
            np.testing.assert_allclose(actual, expected, atol=1e-8)
    for time in (1.3, 2.2, 4.0):
        before, now, after = (trajectory.at(time + shift) for shift in (-h, 0, h))
        spin = Rotation.from_matrix(before.rotation.T @ after.rotation).as_rotvec() / (2 * h)
        np.testing.assert_allclose(now.angular_velocity, spin, atol=1e-7)
        change = (after.angular_velocity - before.angular_velocity) / (2 * h)
        np.testing.assert_allclose(now.angular_acceleration, change, atol=1e-6)


def test_a_stop_travels_half_as_far_as_coasting_would():
    stop = come_to_rest(2.0, np.array([1.0]), np.array([0.4]), 3.0, np.array([-2.0]), 5.0)
    np.testing.assert_allclose(stop.at(2.0), [[1.0], [0.4], [0]], atol=1e-12)
    np.testing.assert_allclose(stop.at(7.0), [[1 + 0.4 * 3 / 2 - 2], [0], [0]], atol=1e-12)


def test_times_that_run_backwards_are_refused():
    with pytest.raises(InputError, match="must not decrease"):
        JointTrajectory([1, 0], [[0], [1]])
