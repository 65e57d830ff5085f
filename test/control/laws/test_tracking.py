"""Every task-space law, with its default gains, on everything that a reference can hold."""

import numpy as np
import pinocchio as pin
import pytest
from support.trees import random_urdf

from orbitarm.estimation.belief import Frames
from orbitarm.mission.base import Orders
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import PoseTrajectory

LAWS = ["tj", "mtj", "model_based", "model_based_euler"]
MOVE = {"waypoints": [{"time": 1.5, "position": [0.05, -0.04, 0.03], "rpy": [0.05, 0.04, -0.06]}]}
REACH = {"tool": {**MOVE, "relative": True}}
NUDGE = {"waypoints": [{"time": 1.5, "position": [0.005, 0, 0], "rpy": [0, 0, 0.005]}]}
laws = pytest.mark.parametrize("law", LAWS)


@pytest.mark.parametrize("mode", ["free_floating", "attitude", "free_flying", "fixed"])
@pytest.mark.parametrize("law", ["tj", "mtj"])
def test_the_tool_arrives_in_every_base_mode(tracking, errors_of, law, mode):
    body = {"base_mode": mode, "rpy": [0.3, -0.5, 2.0]}
    simulation = tracking(law, {**REACH, "base": {}}, 2.6, servicer=body)
    assert not simulation.setup.warnings
    position, attitude = errors_of(simulation)
    assert position.max() < 0.01
    assert position[-1] < 1e-3
    assert attitude[-1] < np.radians(0.3)


@pytest.mark.parametrize("law", [*LAWS, "joint_pd"])
def test_a_posture_and_a_base_pose_are_followed_together(tracking, errors_of, law):
    posture = {"waypoints": [{"time": 1.5, "joints": {"elbow": 1.35, "shoulder_pitch": 0.48}}]}
    body = {"base_mode": "free_flying"}
    simulation = tracking(law, {"base": NUDGE}, 3, posture=posture, servicer=body)
    assert errors_of(simulation, "base")[:, -1].max() < 1.5e-3
    joints = simulation.observe().servicer.joints
    assert joints == pytest.approx([0, 0.48, 0.3, 1.35, 0, -0.8, 0], abs=5e-3)


@laws
def test_the_posture_takes_only_the_freedom_that_the_pose_leaves(tracking, errors_of, law):
    posture = {"waypoints": [{"time": 1.0, "joints": {"shoulder_roll": 0.5, "elbow": 1.0}}]}
    simulation = tracking(law, {"tool": {}}, 2.5, posture=posture)
    assert errors_of(simulation)[0].max() < 2e-3
    joints = simulation.observe().servicer.joints
    assert joints[2] > 0.33  # The elbow can swing round,
    assert joints[3] == pytest.approx(1.3, abs=0.02)  # but it cannot open.


@laws
def test_two_arms_of_an_unseen_robot_follow_some_of_their_axes(tmp_path, tracking, errors_of, law):
    (tmp_path / "tree.urdf").write_text(random_urdf(3, joints=10))
    body = {"urdf": str(tmp_path / "tree.urdf"), "end_effectors": None, "joints": {}}
    first, *_, last = tracking("none", servicer=body).setup.belief.servicer.ports
    paths = {
        first: {"formula": {"x": "0.02 * smooth(t)"}, "relative": True},
        last: {"formula": {"z": "-0.02 * smooth(t)"}, "relative": True},
    }
    ticks = list(tracking(law, paths, 2.0, servicer=body))
    assert set(ticks[-1].sample.tracking) == {first, last}
    assert all(error.position < 2e-4 for error in ticks[-1].sample.tracking.values())


@laws
def test_a_link_that_is_no_end_effector_can_have_a_task(tracking, errors_of, law):
    simulation = tracking(law)
    start = Frames(simulation.setup.belief.servicer).moving(simulation.observe().servicer, "hand")
    goal = FrameState.at(start.pose * pin.SE3(np.eye(3), np.array([0.02, 0.0, 0.0])))
    path = PoseTrajectory("hand", [0, 1], [start, goal], axes="xyz")
    orders = Orders("track", Reference("free_floating", (path,)))
    simulation.mission.step = lambda observation: orders
    last = [simulation.step() for _ in range(381)][-1]
    assert last.sample.tracking["hand"].position < 5e-4


@pytest.mark.parametrize("variant", [1, 2])
def test_the_memory_cuts_the_error_of_tj(tracking, errors_of, variant):
    sway = {"tool": {"formula": {"y": "0.1 * (1 - cos(t))"}, "relative": True}}
    plain = errors_of(tracking("tj", sway, 1.5))[0]
    modified = errors_of(tracking({"type": "mtj", "variant": variant}, sway, 1.5))[0]
    assert modified[-15:].max() < plain[-15:].max() / 3


@pytest.mark.parametrize("law", ["mtj", "model_based"])
def test_a_law_that_returns_acts_as_a_new_one(tracking, law):
    simulation = tracking(law, REACH)
    for name, periods in ((law, 65), ("tj", 120)):
        simulation.switch_controller(name)
        for _ in range(periods):
            simulation.step()
    simulation.switch_controller(law)
    setup = simulation.setup
    new = setup.catalogue.build(law, setup.belief, setup.period)
    for _ in range(15):
        tick = simulation.step()
        command = new.update(tick.observation, tick.orders.reference)
        assert np.array_equal(tick.command.effort, command.effort)


@laws
def test_a_shared_drift_changes_no_effort(tracking, law):
    def efforts(speed):
        path = {"formula": {"x": f"{speed} * t + 0.01 * t^3", "y": 0, "z": 0}, "relative": True}
        body = {"linear_velocity": [speed, 0, 0]}
        return [tick.applied for tick in tracking(law, {"tool": path}, 0.2, servicer=body)]

    np.testing.assert_allclose(efforts(10), efforts(0), atol=1e-5)
