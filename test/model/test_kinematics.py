import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.trees import random_robot, random_state

from orbitarm.errors import InputError
from orbitarm.model.kinematics import arm_to, barycentric_kinematics, direct_path_kinematics
from orbitarm.model.state import FrameState, State
from orbitarm.simulation.bodies import load_robot

both = pytest.mark.parametrize("method", [barycentric_kinematics, direct_path_kinematics])


@both
@pytest.mark.parametrize("seed", range(4))
def test_every_link_of_a_random_tree_moves_as_pinocchio_says(method, seed):
    robot = random_robot(seed)
    state, data = random_state(robot, seed), robot.model.createData()
    pin.forwardKinematics(robot.model, data, *state)
    for name, index in robot.frames.items():
        ours, theirs = method(robot, state, name), FrameState.read(robot.model, data, index)
        spin = theirs.rotation @ theirs.angular_velocity
        assert_allclose(ours.position, theirs.position, atol=1e-12)
        assert_allclose(ours.rotation, theirs.rotation, atol=1e-12)
        assert_allclose(ours.velocity, [*theirs.linear_velocity, *spin], atol=1e-12)


@both
@pytest.mark.parametrize("seed", range(3))
def test_the_drift_is_the_rate_of_change_of_the_jacobian(method, seed):
    robot, step = random_robot(seed), 1e-6
    state = random_state(robot, seed)
    before, now, after = (
        method(robot, State(pin.integrate(robot.model, state.q, t * state.v), state.v), "link8")
        for t in (-step, 0, step)
    )
    change = (after.jacobian - before.jacobian) / (2 * step)
    assert_allclose(now.drift, change @ now.speeds, atol=1e-7)


def test_barycentric_speeds_begin_with_those_of_the_centre_of_mass():
    robot = random_robot(5)
    state, data = random_state(robot, 5), robot.model.createData()
    pin.centerOfMass(robot.model, data, *state)
    ours = barycentric_kinematics(robot, state, "link3")
    assert_allclose(ours.origin, data.com[0], atol=1e-12)
    assert_allclose(ours.speeds[:3], data.vcom[0], atol=1e-12)


@both
def test_a_robot_without_joints_works_and_an_unknown_frame_is_refused(method):
    robot = load_robot("client")
    assert method(robot, robot.neutral(), "grapple").position == pytest.approx([-0.8, 0.1, 0.15])
    with pytest.raises(InputError, match="the nearest is 'grapple'"):
        method(robot, robot.neutral(), "graple")


def test_an_arm_begins_at_the_last_joint_that_stays_in_place():
    shoulder, length = arm_to(load_robot("servicer"), "tool")
    assert shoulder == pytest.approx([1.0, 0, -0.3])
    assert length == pytest.approx(2.85)
