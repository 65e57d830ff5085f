"""The held object's model, against the closed forms of Moosavian (1996)."""

import numpy as np
import pinocchio as pin
import pytest
from support.urdfs import joint, link, robot_of

from orbitarm.control.laws._payload import GraspMatrix, ObjectDynamics
from orbitarm.model.state import State

INERTIA = np.array([[4.0, 0.3, -0.2], [0.3, 5.0, 0.1], [-0.2, 0.1, 6.0]])
SPIN = np.array([0.3, -0.5, 0.2])
POSE = pin.exp6(np.array([1.0, 2.0, -0.5, 0.4, -0.9, 0.3]))
Z = np.array([0.0, 0.0, 1.0])


def with_rotor(rate, **resistance):
    """A 30 kg body, and a 10 kg wheel 0.4 m from its centre, of inertia 0.5, 0.5 and 0.8."""
    robot = robot_of(
        link("body", 30, INERTIA, xyz=(0.1, 0.2, 0)),
        link("wheel", 10, [0.5, 0.5, 0.8]),
        joint("spin", "body", "wheel", xyz=(0.5, 0.2, 0), **resistance),
    )
    state = State.of(POSE, (3, -2, 1), SPIN, [0.7], [rate])
    return ObjectDynamics(robot, state), state


def test_a_free_rotor_adds_its_momentum_and_no_inertia_about_its_axis():
    dynamics, state = with_rotor(50.0)
    inertia, bias = dynamics.terms(state)
    about_centre = INERTIA + np.diag([0.5, 0.5, 0]) + 7.5 * 0.4**2 * np.diag([0, 1, 1])
    assert dynamics.centre == pytest.approx([0.2, 0.2, 0])
    assert inertia[:3] == pytest.approx(40 * np.eye(3, 6))
    assert inertia[3:, 3:] == pytest.approx(about_centre)
    gyroscopic = np.cross(SPIN, about_centre @ SPIN + 0.8 * (50 + SPIN[2]) * Z)
    assert bias == pytest.approx(np.r_[0, 0, 0, gyroscopic])


def test_a_bearing_drags_the_body_and_a_stuck_one_locks_the_rotor():
    (free, state), (dragging, _) = with_rotor(50.0), with_rotor(50.0, damping=0.01, friction=0.2)
    assert dragging.terms(state)[1] - free.terms(state)[1] == pytest.approx(-0.7 * np.eye(6)[5])
    stuck, at_rest = with_rotor(0.0, friction=0.2)
    assert stuck.terms(at_rest)[0][5, 5] - free.terms(state)[0][5, 5] == pytest.approx(0.8)


def test_the_grasp_matrix_sums_forces_and_their_moments():
    seats = [pin.SE3(np.eye(3), np.array([0.0, y, 0.0])) for y in (0.5, -0.5)]
    grasp = GraspMatrix(seats, [True, True], 1.0)
    assert grasp.matrix @ np.r_[2, 0, 0, 9, 9, 9, 0, 0, 4, 0, 0, 0] == pytest.approx(
        [2, 0, 4, -2, 0, -1]
    )
    assert grasp.inverse @ [6, 0, 0, 0, 0, 1] == pytest.approx([2, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0, 0])
    assert np.abs(grasp.slack.T) == pytest.approx(np.eye(6)[[4]])


def test_the_sharing_of_a_load_does_not_depend_on_the_unit_of_length():
    rng = np.random.default_rng(1)
    seats = [pin.exp6(rng.normal(size=6)) for _ in range(2)]
    in_mm = [pin.SE3(seat.rotation, 1000 * seat.translation) for seat in seats]
    wrench, scale = rng.normal(size=6), np.repeat([1.0, 1000.0], 3)
    shares = GraspMatrix(seats, [False] * 2, 0.8).inverse @ wrench
    again = GraspMatrix(in_mm, [False] * 2, 800.0).inverse @ (scale * wrench)
    assert again == pytest.approx(np.tile(scale, 2) * shares)
