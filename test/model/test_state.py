import math

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.trees import random_robot, random_state

from orbitarm.model.state import FrameState, Mismatch, State

STEP = 1e-4
seeds = pytest.mark.parametrize("seed", range(3))


def wandering(seed):
    """A pose as a smooth function of time."""
    terms = np.random.default_rng(seed).uniform(-1, 1, (3, 6))

    def pose(time):
        x = terms[0] + terms[1] * time + terms[2] * time**2
        return pin.SE3(Rotation.from_rotvec(x[3:]).as_matrix(), x[:3])

    return pose


def differenced(pose):
    """The frame's motion at time zero, from its poses alone."""

    def rates(time):
        early, late = pose(time - STEP / 2), pose(time + STEP / 2)
        turn = Rotation.from_matrix(early.rotation.T @ late.rotation).as_rotvec()
        return np.array([late.translation - early.translation, turn]) / STEP

    changes = (rates(STEP / 2) - rates(-STEP / 2)) / STEP
    now = pose(0.0)
    return FrameState(now.translation.copy(), now.rotation.copy(), *rates(0.0), *changes)


def assert_same(actual, expected):
    for name, ours, theirs in zip(FrameState._fields, actual, expected, strict=True):
        assert_allclose(ours, theirs, atol=2e-6, err_msg=name)


@seeds
def test_reading_a_frame_gives_plain_time_derivatives(seed):
    robot = random_robot(seed)
    model, data, frame = robot.model, robot.model.createData(), robot.frame("link8")
    q, v = random_state(robot, seed)
    a = np.sin(np.arange(len(v)))

    def pose(time):
        pin.framesForwardKinematics(model, data, pin.integrate(model, q, (v + a * time / 2) * time))
        return data.oMf[frame].copy()

    expected = differenced(pose)
    pin.forwardKinematics(model, data, q, v, a)
    assert_same(FrameState.read(model, data, frame), expected)


@seeds
def test_carrying_composes_two_motions(seed):
    parent, child = wandering(seed), wandering(seed + 10)
    expected = differenced(lambda time: parent(time) * child(time))
    assert_same(differenced(parent).carry(differenced(child)), expected)


@seeds
def test_relative_motion_is_that_of_the_relative_pose(seed):
    watcher, watched = wandering(seed), wandering(seed + 10)
    expected = differenced(lambda time: watcher(time).inverse() * watched(time))
    assert_same(differenced(watched).relative_to(differenced(watcher)), expected)


def test_frames_on_one_tumbling_body_differ_in_pose_alone():
    body = wandering(0)
    offset = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.25, 0.0), np.array([0.3, 0.0, 0.4]))
    mismatch = differenced(lambda time: body(time) * offset).mismatch(differenced(body))
    assert_allclose(mismatch, [0.5, 0.25, 0, 0], atol=1e-7)


def test_errors_are_linear_in_the_parents_axes_and_angular_in_the_frames():
    yawed = pin.rpy.rpyToMatrix(0.0, 0.0, math.pi / 2)
    actual = FrameState.at(pin.SE3(yawed, np.zeros(3)))
    rolled = pin.SE3(yawed @ pin.rpy.rpyToMatrix(math.pi / 2, 0.0, 0.0), np.array([1.0, 0, 0]))
    desired = FrameState.at(rolled, np.array([0, 2.0, 0]))
    pose, velocity = actual.errors_from(desired._replace(angular_velocity=np.array([0, 3.0, 0])))
    assert_allclose(pose, [1, 0, 0, math.pi / 2, 0, 0], atol=1e-12)
    assert_allclose(velocity, [0, 2, 0, 0, 0, 3], atol=1e-12)


def test_the_worst_of_the_four_bounds_counts():
    assert Mismatch(1, 1, 3, 1).share_of(Mismatch(2, 4, 2, 8)) == 1.5


def test_a_state_keeps_its_velocity_in_body_axes_and_its_quaternion_with_w_last():
    yawed = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, math.pi / 2), np.array([1.0, 2.0, 3.0]))
    state = State.of(yawed, (0.1, 0, 0), (0.2, 0, 0), [0.5], [0.6])
    assert_allclose(state.q, [1, 2, 3, 0, 0, 0.5**0.5, 0.5**0.5, 0.5], atol=1e-15)
    assert_allclose(state.v, [0, -0.1, 0, 0.2, 0, 0, 0.6], atol=1e-15)
    assert_allclose(state.linear_velocity, [0.1, 0, 0], atol=1e-15)
