import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.by_links import centre_of_mass, kinetic_energy, link_motions, moved, total_momentum
from support.trees import random_robot, random_state

from orbitarm import (
    InputError,
    State,
    frame_jacobian,
    generalized_jacobian,
    momentum,
    reduced_dynamics,
)
from orbitarm.model.dynamics import Actuation
from orbitarm.model.robot import Port

OFFSET = pin.SE3(pin.rpy.rpyToMatrix(0.3, -0.5, 1.1), np.array([0.1, -0.2, 0.3]))


@pytest.fixture(params=range(5))
def case(request):
    robot = random_robot(request.param, ports=[Port("tool", "link8", OFFSET)])
    return robot, random_state(robot, request.param)


def without_momentum(robot, state, rates):
    """The state with these joint rates, and the base twist that cancels their momentum."""
    units = np.eye(len(state.v))
    per_rate = np.transpose([total_momentum(robot, State(state.q, unit)) for unit in units])
    twist = -np.linalg.solve(per_rate[:, :6], per_rate[:, 6:] @ rates)
    return State(state.q, np.concatenate((twist, rates)))


def test_frame_jacobians_match_finite_differences(case):
    robot, state = case
    jacobians = {name: frame_jacobian(robot, state, name) for name in robot.description.links}
    for column, unit in enumerate(np.eye(len(state.v))):
        early, late = (link_motions(robot, moved(State(state.q, unit), t)) for t in (-1e-6, 1e-6))
        for name, jacobian in jacobians.items():
            shift = late[name].position - early[name].position
            turn = Rotation.from_matrix(late[name].rotation @ early[name].rotation.T).as_rotvec()
            assert_allclose(jacobian[:, column], np.concatenate((shift, turn)) / 2e-6, atol=1e-8)


def test_an_end_effector_moves_with_its_offset(case):
    robot, state = case
    last = link_motions(robot, state)["link8"]
    velocity = last.velocity_at(last.position + last.rotation @ OFFSET.translation)
    assert_allclose(frame_jacobian(robot, state, "tool") @ state.v, [*velocity, *last.spin])


def test_momentum_of_an_offset_spinning_base_is_the_sum_over_links(case):
    robot, state = case
    linear, about_origin = np.split(total_momentum(robot, state), 2)
    centre = centre_of_mass(robot, state)
    expected = linear, about_origin - np.cross(centre, linear), centre
    assert_allclose(momentum(robot, state), expected, atol=1e-10)


def test_generalized_jacobian_gives_the_twist_at_zero_momentum(case):
    robot, state = case
    jacobian = generalized_jacobian(robot, state, "link8")
    for column, rates in enumerate(np.eye(len(robot.joint_names))):
        last = link_motions(robot, without_momentum(robot, state, rates))["link8"]
        assert_allclose(jacobian[:, column], [*last.velocity, *last.spin], atol=1e-11)


def test_reduced_inertia_gives_the_energy_at_zero_momentum(case):
    robot, state = case
    rates = state.joint_velocities
    energy = kinetic_energy(robot, without_momentum(robot, state, rates))
    assert rates @ reduced_dynamics(robot, state).inertia @ rates / 2 == pytest.approx(
        energy, 1e-11
    )


def test_reduced_dynamics_invert_the_articulated_body_algorithm_at_any_momentum(case):
    robot, state = case
    inertia, bias = reduced_dynamics(robot, state)
    for efforts in np.eye(len(bias)):
        forces = np.concatenate((np.zeros(6), efforts))
        accelerations = pin.aba(robot.model, robot.model.createData(), *state, forces)
        assert_allclose(inertia @ accelerations[6:] + bias, efforts, atol=1e-10)


@pytest.mark.parametrize(
    ("mode", "driven_axes"),
    [("free_floating", []), ("attitude", [3, 4, 5]), ("free_flying", [0, 1, 2, 3, 4, 5])],
)
def test_a_reduction_needs_no_force_on_the_free_freedoms(case, mode, driven_axes):
    robot, state = case
    model, data = robot.model, robot.model.createData()
    actuation = Actuation(robot, mode)
    basis, drift = actuation.reduce(
        pin.crba(model, data, state.q), pin.nonLinearEffects(model, data, *state)
    )
    wanted = np.cos(np.arange(basis.shape[1]))
    accelerations = basis @ wanted + drift
    assert list(actuation.driven) == [*driven_axes, *range(6, model.nv)]
    assert_allclose(accelerations[actuation.driven], wanted)
    assert_allclose(pin.rnea(model, data, *state, accelerations)[actuation.free], 0, atol=1e-10)


def test_locked_inertia_gives_the_energy_of_a_rigid_motion(case):
    robot, state = case
    twist = state.v[:6]
    locked = State(state.q, np.concatenate((twist, 0 * state.joint_velocities)))
    energy = twist @ robot.locked_inertia(state).matrix() @ twist / 2
    assert energy == pytest.approx(kinetic_energy(robot, locked), 1e-12)


def test_a_carried_point_mass_adds_its_momentum_and_leaves_the_original_alone(case):
    robot, state = case
    loaded = robot.carrying("tool", pin.Inertia(7.0, np.zeros(3), np.zeros((3, 3))))
    velocity = (frame_jacobian(robot, state, "tool") @ state.v)[:3]
    assert_allclose(momentum(loaded, state).linear - momentum(robot, state).linear, 7 * velocity)


def test_an_unknown_frame_is_refused_with_the_nearest():
    robot = random_robot(0)
    with pytest.raises(InputError, match="unknown frame 'lnk3'; the nearest is 'link3'"):
        frame_jacobian(robot, robot.neutral(), "lnk3")
