"""Trajectories as people write them, completed by the mission `track`."""

import numpy as np
import pinocchio as pin
import pytest

import orbitarm
from orbitarm.errors import InputError
from orbitarm.estimation.belief import Frames
from orbitarm.mission.track_sketches import Sketch

IDENTITY = [0, 0, 0, 1]


@pytest.fixture(scope="module")
def setup():
    return orbitarm.load_scenario("tumbling_capture", {"mission": "track", "duration": 20})


def at(setup, time):
    return orbitarm.Simulation(setup).observe()._replace(time=time)


def sketch(names, offsets, *rows, start=0.0, parent="world"):
    arrays = [None if each is None else np.array(each, float) for each in (*rows, None, None)[:3]]
    return Sketch(names, start, np.array(offsets, float), *arrays, parent)


def test_some_joints_pass_their_points_while_the_others_go_on(setup):
    mission, home = setup.new_mission(), setup.belief.home
    mission.take_joints(sketch(["tool_roll"], [4], [[1]]), at(setup, 1))
    points = [[0.1, 2.0], [0.3, 2.5], [0.4, 2.0]]
    mission.take_joints(sketch(["shoulder_yaw", "elbow"], [1, 2, 3], points), at(setup, 2))
    posture = mission.step(at(setup, 2)).reference.posture
    assert [posture.at(t)[0, [0, 3]] for t in (3, 4, 5)] == pytest.approx(np.array(points))
    assert posture.at(3)[:2, 6] == pytest.approx([0.5, 15 / 8 / 4])  # Halfway along a quintic.
    assert posture.at(4)[1, 0] > 0.1 and posture.at(4)[1, 3] == 0
    assert posture.at(15)[0] == pytest.approx([0.4, *home[1:3], 2, *home[4:6], 1])


def test_dense_points_without_rates_give_the_curves_own(setup):
    times = np.linspace(0, 4, 81)
    points = 0.3 * (1 - np.cos(np.pi * times / 4))[:, None]
    posture = setup.new_mission().take_joints(sketch(["tool_roll"], times, points), at(setup, 0))
    for time in np.linspace(0.5, 3.5, 47):
        angle, rate = np.pi * time / 4, np.pi / 4
        exact = 0.3 * np.array([1 - np.cos(angle), rate * np.sin(angle), rate**2 * np.cos(angle)])
        assert (np.abs(posture.at(time)[:, 6] - exact) < [1e-5, 1e-3, 0.05]).all()


def test_a_stamp_is_waited_for_or_caught_up_with_and_given_rates_are_kept(setup):
    rows = ["tool_roll"], [1, 2, 3], [[0.1], [0.2], [0.5]], [[0.0], [0.3], [0.0]]
    early = setup.new_mission().take_joints(sketch(*rows, start=5), at(setup, 1))
    late = setup.new_mission().take_joints(sketch(*rows, start=5), at(setup, 6.5))
    assert early.at(3)[0, 6] == early.at(5)[0, 6] == late.at(6.5)[0, 6] == 0
    for posture in (early, late):
        assert posture.at(7)[:2, 6] == pytest.approx([0.2, 0.3])


def test_the_scenarios_formula_goes_on_for_the_other_joints():
    mission = {"type": "track", "posture": {"formula": {"tool_roll": "0.1*sin(t)"}}}
    setup = orbitarm.load_scenario("tumbling_capture", {"mission": mission, "duration": 20})
    mission = setup.new_mission()
    mission.take_joints(sketch(["shoulder_yaw"], [2], [[0.3]]), at(setup, 0))
    for time in (0, 5, 10):
        posture = mission.step(at(setup, time)).reference.posture
        assert posture.at(time + 3)[0, [0, 6]] == pytest.approx([0.3, 0.1 * np.sin(time + 3)])


def test_poses_start_from_the_tip_and_yield_to_a_later_joint_trajectory(setup):
    mission, now = setup.new_mission(), at(setup, 0)
    tip = Frames(setup.belief.servicer).moving(now.servicer, "tool").pose
    goals = [tip * pin.exp6(np.array([0, 0, 0.1, 0, 0, 0.2]) * n) for n in (1, 2)]
    points = [[pin.SE3ToXYZQUAT(goal)] for goal in goals]
    (path,) = mission.take_poses(sketch(["tool"], [1, 2], points, start=1), now)
    for time, pose in ((0, tip), (1, tip), (2, goals[0]), (3, goals[1]), (9, goals[1])):
        assert path.at(time).pose.isApprox(pose, 1e-9)
    assert path.at(2).angular_velocity == pytest.approx([0, 0, 0.2])
    assert mission.step(now).reference.poses == (path,)
    mission.take_joints(sketch(["elbow"], [1], [[2.0]]), now)
    assert mission.step(now).reference.poses == ()


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (sketch(["elbo"], [1], [[1]]), "nearest is 'elbow'"),
        (sketch(["elbow", "elbow"], [1], [[1, 1]]), "twice"),
        (sketch(["elbow"], [1], [[90]]), "beyond its limits"),
        (sketch(["elbow"], [1], [[np.nan]]), "not finite"),
        (sketch(["elbow"], [1, 1], [[1], [2]]), "greater than the one before"),
        (sketch(["elbow"], [0], [[1]]), "ends at 3 s"),
        (sketch(["elbow"], [1], [[1]], [[0.1]]), "end at rest"),
        (sketch(["elbow"], [1], [[1]], start=1.7e9), "simulated time"),
        (sketch(["tool"], [1], [[[1, 0, 0, 0, 0, 0, 0]]]), "unit quaternion"),
        (sketch(["tool"], [1], [[[1, 0, 0, *IDENTITY]]], parent="map"), "unknown frame 'map'"),
        (sketch(["tool", "base"], [1], [[[1, 0, 0, *IDENTITY]] * 2]), "free_floating"),
    ],
)
def test_a_wrong_sketch_is_refused_and_changes_nothing(setup, wrong, message):
    mission, now = setup.new_mission(), at(setup, 3)
    take = mission.take_joints if wrong.positions.ndim == 2 else mission.take_poses
    before = mission.step(now).reference
    with pytest.raises(InputError, match=message):
        take(wrong, now)
    assert mission.step(now).reference is before
