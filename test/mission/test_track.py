import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.captures import fly

import orbitarm
from orbitarm.model.state import FrameState
from orbitarm.planning.trajectory import PoseTrajectory

BENT = {"shoulder_pitch": "-50 deg", "elbow": "100 deg", "wrist_pitch": "-40 deg"}


def scenario(duration=6, **mission):
    servicer = {"urdf": "servicer", "end_effectors": ["tool"], "joints": BENT}
    keys = {"format": 1, "duration": duration, "control_rate": 100, "step": 0.01}
    return {**keys, "servicer": servicer, "mission": {"type": "track", **mission}}


def poses(frame, data, parent=None, **overrides):
    """The frame's true pose at each sampled time, in the world or in `parent`."""
    ticks = []
    assert fly(data, overrides, watch=ticks.append).verdict.outcome == "completed"
    sampled = {tick.time: tick.sample.poses for tick in ticks if tick.sample}
    return {t: p[parent].actInv(p[frame]) if parent else p[frame] for t, p in sampled.items()}


def test_a_formula_is_followed_across_its_windows():
    formula = {"x": 0, "y": "0.2*sin(t/2)^2", "z": 0, "yaw": "10*deg*(1 - cos(t))"}
    path = poses("tool", scenario(7, paths={"tool": {"relative": True, "formula": formula}}))
    for t, pose in path.items():
        expected = path[0].translation + np.array([0, 0.2 * np.sin(t / 2) ** 2, 0])
        np.testing.assert_allclose(pose.translation, expected, atol=3e-5)
        yawed = Rotation.from_euler("z", 10 * (1 - np.cos(t)), degrees=True).as_matrix()
        np.testing.assert_allclose(pose.rotation, yawed @ path[0].rotation, atol=3e-5)


def test_waypoints_are_passed_on_time():
    points = [{"time": 3, "position": [2.4, 0.3, 0]}, {"time": 6, "position": [2.3, 0, 0.1]}]
    path = poses("tool", scenario(paths={"tool": {"waypoints": points}}))
    for point in points:
        np.testing.assert_allclose(path[point["time"]].translation, point["position"], atol=1e-4)


def test_an_empty_path_holds_its_pose_in_a_turning_frame():
    client = {"name": "client", "urdf": "client", "position": [4.5, 0, 0]}
    client["angular_velocity"] = [0.02, 0.01, 0.015]
    data = {**scenario(paths={"tool": {"frame": "client/grapple"}}), "targets": [client]}
    path = poses("tool", data, "client/grapple")
    np.testing.assert_allclose(path[6].homogeneous, path[0].homogeneous, atol=1e-5)


def test_a_flying_base_follows_its_path_while_the_joints_follow_theirs():
    base = {
        "relative": True,
        "waypoints": [{"time": 5, "position": [0.05, 0, 0], "rpy": [0.1, 0, 0]}],
    }
    posture = {"waypoints": [{"time": 5, "joints": {"elbow": "90 deg"}}]}
    simulation = fly(
        scenario(paths={"base": base}, posture=posture), {"servicer.base_mode": "free_flying"}
    )
    state = simulation.observe().servicer
    np.testing.assert_allclose(
        state.q[:7], [0.05, 0, 0, np.sin(0.05), 0, 0, np.cos(0.05)], atol=1e-4
    )
    np.testing.assert_allclose(np.degrees(state.joints), [0, -50, 0, 90, 0, -40, 0], atol=1e-2)


def test_a_trajectory_from_outside_takes_over():
    simulation = orbitarm.Simulation(orbitarm.load_scenario(scenario(4)))
    start = simulation.step().sample.poses["tool"]
    goal = start.copy()
    goal.translation += [0, 0.1, 0]
    knots = [FrameState.at(start), FrameState.at(goal)]
    with pytest.raises(orbitarm.InputError, match="nearest is 'tool'"):
        simulation.mission.follow([PoseTrajectory("tol", [1, 3], knots)])
    simulation.mission.follow([PoseTrajectory("tool", [1, 3], knots)])
    *_, last = simulation
    np.testing.assert_allclose(last.sample.poses["tool"].homogeneous, goal.homogeneous, atol=1e-5)


def test_without_a_posture_spare_joints_are_not_held():
    simulation = orbitarm.Simulation(orbitarm.load_scenario(scenario(posture=None)))
    assert simulation.step().orders.reference.posture is None


def test_an_abort_stops_the_joints():
    data = scenario(posture={"formula": {"shoulder_yaw": "0.02*t^2"}})
    simulation = fly(data, script=[("track", 2, "abort")])
    assert simulation.verdict.reason_code == "operator_abort" and simulation.time < 5
    assert np.abs(simulation.observe().servicer.joint_velocities).max() < 1e-4


@pytest.mark.parametrize(
    ("mission", "message"),
    [
        ({"paths": {"tol": {}}}, "mission.paths.tol: .*nearest is 'tool'"),
        ({"paths": {"tool": {"frame": "wrld"}}}, "paths.tool.frame: .*nearest is 'world'"),
        ({"paths": {"tool": {"formula": {"x": "log(3 - t)"}}}}, "formula.x: .*not finite at t = 3"),
        ({"paths": {"tool": {"waypoints": [{"time": 2}, {"time": 2}]}}}, "waypoints.1.time"),
        ({"posture": {"formula": {"elbo": "t"}}}, "nearest is 'elbow'"),
        ({"posture": {"formula": {"elbow": "t"}, "waypoints": [{"time": 1}]}}, "not both"),
    ],
)
def test_a_wrong_path_is_refused_before_the_run(mission, message):
    with pytest.raises(orbitarm.InputError, match=message):
        orbitarm.load_scenario(scenario(**mission))
