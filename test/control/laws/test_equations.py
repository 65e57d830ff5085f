"""The laws' commands against their equations, worked out by other means."""

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.urdfs import joint, link

import orbitarm
from orbitarm.estimation.belief import Frames
from orbitarm.model.dynamics import Actuation

SLIDER = (
    link("bus", 50, 10),
    link("cart", 2),
    joint("rail", "bus", "cart", "prismatic", axis=(1, 0, 0)),
)
HINGE = (link("bus", 50, 10), link("arm", 1, 0.5))
OFFSET = np.array([2e-3, -1e-3, 3e-3])
STEP = {"tool": {"formula": dict(zip("xyz", OFFSET.tolist(), strict=True)), "relative": True}}
FIXED = {"base_mode": "fixed"}


def test_tj_pulls_through_the_generalized_jacobian(tracking):
    kp = np.array([100.0, 200.0, 300.0])
    simulation = tracking({"type": "tj", "kp": [*kp.tolist(), 0, 0, 0]}, STEP)
    tick = simulation.step()
    robot, state = simulation.setup.belief.servicer, tick.observation.servicer
    jacobian = orbitarm.generalized_jacobian(robot, state, "tool")[:3]
    assert_allclose(tick.applied[6:], jacobian.T @ (kp * OFFSET), atol=1e-10)


@pytest.mark.parametrize("mode", ["free_floating", "attitude", "free_flying", "fixed"])
@pytest.mark.parametrize("law", ["model_based", "model_based_euler"])
def test_computed_torque_gives_the_tool_its_acceleration(tracking, law, mode):
    rates = {"elbow": 0.02, "shoulder_yaw": -0.01, "wrist_roll": 0.03}
    body = {"base_mode": mode, "joint_velocities": rates, "rpy": [1, -0.4, 2]}
    simulation = tracking({"type": law, "kp": 9, "kd": 5}, {**STEP, "base": {}}, servicer=body)
    tick = simulation.step()
    robot, state = simulation.setup.belief.servicer, tick.observation.servicer
    data, actuation = robot.model.createData(), Actuation(robot, mode)
    moving = np.union1d(actuation.free, actuation.driven)
    inertia = pin.crba(robot.model, data, state.q)[np.ix_(moving, moving)]
    net = tick.applied - pin.nonLinearEffects(robot.model, data, *state)
    a = np.zeros(len(net))
    a[moving] = np.linalg.solve(inertia, net[moving])
    tool = Frames(robot).moving(state, "tool", a)
    assert_allclose(tool.linear_acceleration, 9 * OFFSET - 5 * tool.linear_velocity, atol=1e-9)


@pytest.mark.parametrize(("variant", "periods"), [(1, 1), (1, 4), (2, 1)])
@pytest.mark.parametrize("factor", ["smooth", "per_axis", "switched"])
def test_mtj_is_the_recursion_of_the_thesis(small, factor, variant, periods):
    gains = {"kp": 30, "kd": 20, "ka": 1, "e_max": 0.0995, "ed_max": 0.5}
    memory = {"factor": factor, "variant": variant, "memory_period": periods * 0.005}
    simulation = small(
        *SLIDER,
        servicer=FIXED,
        controller={"type": "mtj", **gains, **memory},
        mission={"type": "track", "paths": {"cart": {"formula": {"x": 0.1}}}},
    )
    x = v = stored = before = 0.0
    for step in range(60):
        e, e_d = 0.1 - x, -v
        k = np.exp(-abs(e) / 0.0995 - abs(e_d) / 0.5)
        if factor == "switched":
            k = abs(e) < 0.0995 and abs(e_d) < 0.5
        force = 30 * e + 20 * e_d + k * stored + (variant == 2) * (e_d - before) / 0.005
        assert simulation.step().applied[6] == pytest.approx(force, abs=1e-6)
        stored, before = (stored if step % periods else force), e_d
        x, v = x + 0.005 * v + force / 4 * 0.005**2, v + 0.005 * force / 2


def test_evaluating_mtj_does_not_change_it(tracking):
    simulation = tracking({"type": "mtj", "variant": 2, "memory_period": 0.005}, STEP)
    for _ in range(5):
        tick = simulation.step()
        for _ in range(2):
            again = simulation.manager.loaded["mtj"].evaluate(
                tick.observation, tick.orders.reference
            )
            assert np.array_equal(again.effort, tick.command.effort)


def test_the_memory_does_not_wind_up_against_an_effort_limit(small):
    weak = joint("rail", "bus", "cart", "prismatic", axis=(1, 0, 0), effort=1)
    law = {"type": "mtj", "kp": 40, "kd": 20, "factor": "switched", "e_max": 10, "ed_max": 10}
    mission = {"type": "track", "paths": {"cart": {"formula": {"x": 0.5}}}}
    simulation = small(
        *SLIDER[:2], weak, servicer=FIXED, controller=law, mission=mission, duration=4
    )
    assert max(tick.observation.servicer.joints[0] for tick in simulation) < 0.55


def test_joint_pd_is_a_damped_spring_under_continuous_control(small):
    simulation = small(
        *SLIDER,
        servicer=FIXED,
        control_rate="continuous",
        controller={"type": "joint_pd", "kp": 50, "kd": 12},
        mission={"type": "track", "posture": {"formula": {"rail": 0.1}}},
    )
    for tick in simulation:  # The poles of 2 s² + 12 s + 50 are -3 ± 4i.
        t = tick.time
        expected = 0.1 * (1 - np.exp(-3 * t) * (np.cos(4 * t) + 0.75 * np.sin(4 * t)))
        assert tick.observation.servicer.joints[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("law", ["tj", "mtj", "model_based", "model_based_euler", "joint_pd"])
def test_a_continuous_joint_turns_through_half_a_turn_without_a_jolt(small, law):
    start = {"joints": {"hinge": 2.9}, "joint_velocities": {"hinge": 1}, **FIXED}
    paths = {"arm": {"formula": {"yaw": "2.9 + t"}}}
    simulation = small(
        *HINGE,
        joint("hinge", "bus", "arm", "continuous"),
        servicer=start,
        controller=law,
        mission={"type": "track", "paths": paths, "posture": {"formula": {"hinge": "2.9 + t"}}},
    )
    assert max(abs(tick.applied[6]) for tick in simulation) < 1e-5
    assert simulation.observe().servicer.joints == pytest.approx([3.4])


def test_model_based_cancels_damping_and_friction(small):
    simulation = small(
        *HINGE,
        joint("hinge", "bus", "arm", damping=3, friction=2),
        servicer=FIXED,
        duration=1.5,
        mission={"type": "track", "posture": {"formula": {"hinge": "0.2 * (1 - cos(3 * t))"}}},
    )
    for tick in simulation:  # Left alone, the friction would cost 0.04 rad.
        wanted = 0.2 * (1 - np.cos(3 * tick.time))
        assert tick.observation.servicer.joints[0] == pytest.approx(wanted, abs=3e-4)


@pytest.mark.parametrize("law", ["tj", "mtj", "model_based"])
def test_a_passive_joint_is_allowed_for(small, errors_of, law):
    driven = '<ros2_control name="r" type="system"><joint name="rail">'
    driven += '<command_interface name="effort"/></joint></ros2_control>'
    swing = link("bob", 1, 0.1, xyz=(0, 0.5, 0)), joint("pivot", "cart", "bob", damping=0.2)
    paths = {"cart": {"formula": {"x": "0.1 * smooth(t)"}}}
    simulation = small(
        *SLIDER,
        *swing,
        driven,
        servicer={"end_effectors": ["cart"]},
        controller=law,
        duration=1.5,
        mission={"type": "track", "paths": paths},
    )
    assert errors_of(simulation, "cart")[0].max() < 2e-3
    assert abs(simulation.observe().servicer.joints[1]) > 1e-3


@pytest.mark.parametrize("law", ["model_based", "model_based_euler"])
@pytest.mark.parametrize("goal", [[0, np.pi / 2, 0], [np.pi, 0, 0]])
def test_a_singular_attitude_gives_a_finite_command(tracking, law, goal):
    path = {"formula": dict(zip(("roll", "pitch", "yaw"), goal, strict=True))}
    simulation = tracking(law, {"base": path}, 0.1, servicer={"base_mode": "attitude"})
    assert all(np.isfinite(tick.command.effort).all() for tick in simulation)
    assert simulation.verdict.succeeded
    turned = Rotation.from_quat(simulation.observe().servicer.q[3:7]).as_rotvec()
    assert np.linalg.norm(turned) > 1e-4
