import math

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.trees import random_robot, random_state

from orbitarm import InputError, Reference, Simulation, load_scenario, run
from orbitarm.control.operational.contact import Lightness, recoil
from orbitarm.control.operational.decomposition import consistent_inverse
from orbitarm.control.tasks import Task
from orbitarm.estimation.belief import Frames
from orbitarm.model.dynamics import frame_jacobian
from orbitarm.model.robot import BASE_MODES
from orbitarm.planning.trajectory import PoseTrajectory
from orbitarm.studies._findings import load_case

BENT = {"shoulder_pitch": -0.8, "elbow": 1.6, "wrist_pitch": -0.7, "shoulder_roll": 0.2}


def scenario(paths, mode="free_flying", joints=BENT, duration=1.0, **keys):
    return {
        "format": 1,
        "duration": duration,
        "control_rate": 100,
        "step": 0.01,
        "contact": False,
        "servicer": {"urdf": "servicer", "base_mode": mode, "joints": joints},
        "controller": {"type": "operational_space", **keys},
        "mission": {"type": "track", "paths": paths},
    }


def shift(time, *position):
    return {"relative": True, "waypoints": [{"time": time, "position": position, "rpy": [0] * 3}]}


def peak_error(setup, task="tool"):
    return max(tick.sample.tracking[task].position for tick in Simulation(setup) if tick.sample)


@pytest.mark.parametrize("mode", BASE_MODES)
@pytest.mark.parametrize("internal", ["navigation", "configuration", "inertia"])
def test_the_tip_gets_the_acceleration_it_asks_for_whatever_moves_inside(mode, internal):
    """The plant's forward dynamics undo the law. The base's goal saturates its thrusters."""
    paths = {"tool": shift(0, 0.001, -0.002, 0.001), "base": shift(0, 0.5, 0, 0)}
    rates = {"servicer.joint_velocities": {"shoulder_roll": 0.01, "elbow": -0.02}}
    setup = load_scenario(scenario(paths, mode, internal=internal, kp=25, kd=7), rates)
    tick, robot = Simulation(setup).step(), setup.scene.servicer
    model, state = robot.model.copy(), tick.observation.servicer
    model.armature = np.where(np.arange(model.nv) < 6, 1e30 * (mode == "fixed"), 0.0)
    a = pin.aba(model, model.createData(), *state, tick.applied)
    tip = Frames(robot).moving(state, "tool", a)
    wanted = 25 * np.array([0.001, -0.002, 0.001]) - 7 * tip.linear_velocity
    assert_allclose(tip.linear_acceleration, wanted, atol=1e-8)
    assert_allclose(tip.angular_acceleration, -7 * tip.angular_velocity, atol=1e-8)


def test_the_inverse_is_the_textbook_one_and_stays_bounded_through_a_singularity():
    rng = np.random.default_rng(0)
    root, jacobian = rng.normal(size=(5, 5)), rng.normal(size=(3, 5))
    inertia = root @ root.T + np.eye(5)
    mobility = np.linalg.inv(inertia)
    textbook = mobility @ jacobian.T @ np.linalg.inv(jacobian @ mobility @ jacobian.T)
    assert_allclose(consistent_inverse(jacobian, inertia, 0.02), textbook, atol=1e-12)
    left, _, right = np.linalg.svd(jacobian, full_matrices=False)
    for least in (0.02, 0.01, 1e-4, 1e-9, 0):
        singular = left * [2, 1, least] @ right
        served = left.T @ singular @ consistent_inverse(singular, inertia, 0.02) @ left
        assert_allclose(served, np.diag([1, 1, (least / 0.02) ** 2]), atol=1e-7)
    assert not consistent_inverse(0 * jacobian, inertia, 0.02).any()


@pytest.mark.parametrize("anchored", [False, True])
def test_the_slope_of_the_effective_inertia_matches_finite_differences(anchored):
    robot, normal = random_robot(1), np.array([0.6, 0.0, -0.8])
    state, model = random_state(robot, 1), robot.model

    def respond(q):
        task = Task("link8", None, None, None, frame_jacobian(robot, state._replace(q=q), "link8"))
        return task, *recoil(pin.crba(model, model.createData(), q), task, normal, anchored)

    task, velocity, _ = respond(state.q)
    ours = Lightness(robot).gradient(robot, state.q, task, normal, velocity)
    for index, step in enumerate(1e-6 * np.eye(model.nv)):
        up, down = (respond(pin.integrate(model, state.q, s))[2] for s in (step, -step))
        assert ours[index] == pytest.approx((up - down) / 2e-6, abs=1e-8)


def test_navigation_puts_the_base_before_a_posture_that_contradicts_it():
    changes = {
        "control_rate": 100,
        "mission.posture": {},
        "mission.paths.base": shift(2, -0.05, 0.1, 0),
    }
    assert peak_error(load_case("russkow_planar", {**changes, "duration": 2}), "base") < 1e-3
    changes["controller.internal"] = "configuration"
    assert peak_error(load_case("russkow_planar", {**changes, "duration": 2}), "base") > 0.1


def test_the_force_is_right_even_when_the_masses_are_wrong():
    changes = {
        "duration": 2,
        "control_rate": 200,
        "model_error": {"servicer": 0.3, "pattern": "scale"},
        "obstacles": [{"name": "wall", "box": [0.2, 2, 1], "position": [1.11, 0, 0]}],
        "contact.stiffness": 5e3,
        "collisions.intended": [["tool", "wall/shape"]],
        "controller.press.tool": {"direction": [2, 0, 0], "force": "8 N"},
        "mission.paths": {"tool": {"axes": ["y", "rz"]}, "base": {}},
    }
    *_, last = Simulation(load_case("russkow_planar", changes))
    assert sum(last.sample.contact_forces.values()) == pytest.approx(8, rel=0.01)
    assert last.telemetry["pressing_force"] == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize("mode", ["free_floating", "free_flying", "fixed"])
def test_a_stretched_arm_with_a_goal_out_of_reach_stays_within_its_limits(mode):
    paths = {"tool": shift(0, 1.0, 0.5, 0.2), "base": {}}
    simulation = Simulation(load_scenario(scenario(paths, mode, joints={}, duration=2)))
    limits = simulation.setup.scene.servicer.joints.effort
    assert all((np.abs(tick.command.effort) <= limits).all() for tick in simulation)
    assert simulation.verdict.outcome == "completed"
    assert not simulation.score.violations


def test_a_distant_goal_is_approached_in_a_straight_line_within_the_speed_limits():
    goal = np.array([-0.3, 0.6, 0.4])
    simulation = Simulation(
        load_scenario(scenario({"tool": shift(0, *goal.tolist())}, "fixed", duration=3))
    )
    path = np.array([tick.sample.poses["tool"].translation for tick in simulation if tick.sample])
    assert np.abs(np.cross(path - path[0], goal)).max() < 2e-3
    assert_allclose(path[-1] - path[0], goal, atol=1e-3)
    assert not simulation.score.violations


def test_a_link_that_is_no_end_effector_can_have_a_pose():
    setup = load_scenario(scenario({}))
    observation = Simulation(setup).observe()
    here = Frames(setup.scene.servicer).moving(observation.servicer, "forearm")
    ahead = here._replace(position=here.position + np.array([0.001, 0, 0]))
    reference = Reference("free_flying", (PoseTrajectory("forearm", [0], [ahead], axes="x"),))
    law = setup.catalogue.build("operational_space", setup.belief, setup.period)
    command, model = law.update(observation, reference), setup.scene.servicer.model
    forces = np.append(command.base_wrench, command.effort)
    a = pin.aba(model, model.createData(), *observation.servicer, forces)
    moved = Frames(setup.scene.servicer).moving(observation.servicer, "forearm", a)
    assert moved.linear_acceleration[0] == pytest.approx(100 * 0.001)


@pytest.mark.parametrize("posture", [None, {}])
def test_two_arms_and_an_antenna_follow_their_paths_on_a_floating_base(posture):
    line = {"relative": True, "waypoints": [{"time": 2, "position": [0.05, -0.05, 0.03]}]}
    paths = {"left_tool": line, "right_tool": {"axes": ["x", "z"]}, "antenna": {"axes": ["ry"]}}
    changes = {
        "duration": 2,
        "control_rate": 100,
        "controller": "operational_space",
        "mission": {"type": "track", "paths": paths, "posture": posture},
    }
    assert peak_error(load_scenario("spatial_capture", changes), "left_tool") < 1e-4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"internal": "navigate"}, "internal: .* the nearest is 'navigation'"),
        ({"press": {"tol": {"direction": [1, 0, 0], "force": 1}}}, "press.tol: .* is 'tool'"),
        ({"press": {"tool": {"direction": [0, 0, 0], "force": 1}}}, "direction: .* cannot be zero"),
        ({"slew": {"standoff": 0.8}}, "slew.standoff: must be at most"),
    ],
)
def test_wrong_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario({}, **keys))


@pytest.mark.slow
def test_it_finishes_the_tumbling_capture():
    summary = run("tumbling_capture", overrides={"controller.type": "operational_space"})
    (grasp,) = summary["grasps"]
    assert summary["outcome"] == "captured"
    assert grasp["position_error"] < 0.005 and grasp["relative_speed"] < 0.005
    assert grasp["angle_error"] < math.radians(0.5)
    assert summary["collisions"] == summary["limit_violations"] == []
    spin = summary["final"]["targets"]["client"]["angular_velocity"]
    assert math.hypot(*spin) < math.radians(0.05)
