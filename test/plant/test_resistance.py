"""Friction and stops, on a wheel whose reduced inertia is 6 · 2 / (6 + 2) = 1.5 kg m²."""

import dataclasses

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.plants import PERIOD, advance, energy_of, momentum_of, plant_of
from support.trees import random_robot, random_state
from support.urdfs import joint, link, robot_of

from orbitarm.model.robot import Robot
from orbitarm.model.state import State


def wheel(angle=0.0, rate=0.0, **hinge):
    robot = robot_of(link("bus", 8, 6), link("wheel", 2, 2), joint("axle", "bus", "wheel", **hinge))
    return plant_of(robot, State.of(pin.SE3.Identity(), joints=[angle], joint_velocities=[rate]))


def tree_with(seed, **changes):
    description = random_robot(seed).description
    joints = tuple(dataclasses.replace(each, **changes) for each in description.joints)
    return Robot(dataclasses.replace(description, joints=joints))


@pytest.mark.parametrize("sign", [1, -1])
def test_friction_halts_a_joint_at_a_constant_rate_and_then_holds_it(sign):
    plant = wheel(rate=sign * 0.801, friction=0.6)
    assert advance(plant, 1).v[6] == pytest.approx(sign * 0.401, abs=1e-12)
    end = advance(plant, 2)
    assert end.q[7] == pytest.approx(sign * 0.801**2 / (2 * 0.4), abs=0.4 * PERIOD**2 / 7)
    assert_allclose(end.v[5:], [sign * 0.801 * 2 / 8, 0], atol=1e-12)
    assert not plant.stop_efforts.any()


@pytest.mark.parametrize(("effort", "acceleration"), [(0.59, 0), (0.9, 0.2), (-0.9, -0.2)])
def test_a_joint_sticks_until_its_effort_exceeds_the_friction(effort, acceleration):
    end = advance(wheel(friction=0.6), 2, effort)
    assert_allclose([end.q[7], end.v[6]], 2 * acceleration, atol=1e-12)


@pytest.mark.parametrize(("angle", "rate"), [(0.49, 0.013), (0, 0.77), (0, -0.77), (0, 9.0)])
def test_a_stop_is_a_plastic_impact(angle, rate):
    plant = wheel(angle, rate, lower=-0.5, upper=0.5)
    angles = [advance(plant, PERIOD).q[7] for _ in range(300)]
    assert np.abs(angles).max() < 0.5 + 1e-9
    assert angles[-1] == pytest.approx(np.sign(rate) * 0.5, abs=1e-9)
    assert_allclose(plant.v[5:], [rate * 2 / 8, 0], atol=1e-9)


def test_a_joint_that_starts_on_its_stop_does_not_bounce():
    plant = wheel(0.5, 0.4, upper=0.5)
    end = advance(plant, 2)
    assert end.v[6] == pytest.approx(-1e-4)  # It is eased back from the first step's overshoot.
    assert end.q[7] == pytest.approx(0.5, abs=0.4 * PERIOD / 2)


def test_a_stop_pushes_back_but_never_pulls():
    plant = wheel(0.5, upper=0.5, friction=0.3)
    assert advance(plant, 0.5, 2).q[7] == pytest.approx(0.5, abs=1e-12)
    assert plant.stop_efforts[0] == pytest.approx(-1.7)
    assert advance(plant, 1, -1.8).q[7] == pytest.approx(0, abs=1e-12)
    assert plant.stop_efforts[0] == 0


def test_a_hit_early_in_a_long_period_is_reported():
    plant = wheel(0.45, 1.0, upper=0.5)
    plant.advance(0.2, np.zeros(7))
    assert plant.stop_efforts[0] < -100
    plant.advance(0.2, np.zeros(7))
    assert plant.stop_efforts[0] == pytest.approx(0, abs=1e-6)


def test_a_targets_joints_have_stops_and_friction_too():
    flap = wheel(0.0, 1.0, upper=0.3, friction=0.6)
    plant = plant_of(random_robot(0), client=(flap.scene.servicer, flap.states()["servicer"]))
    advance(plant, 1)
    end = plant.states()["client"]
    assert_allclose([end.q[7], *end.v[5:]], [0.3, 2 / 8, 0], atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_friction_on_a_tree_keeps_the_momentum_and_only_takes_energy(seed):
    robot = tree_with(seed, friction=4.0)
    start = random_state(robot, seed, 0.5)
    start.v[3:6] *= 0.1
    plant = plant_of(robot, start)
    momentum, energies = momentum_of(plant), [energy_of(plant)]
    for _ in range(20):
        halted = advance(plant, 0.15)
        energies.append(energy_of(plant))
    assert np.diff(energies).max() < 1e-9
    assert_allclose(advance(plant, 1).joints, halted.joints, atol=1e-6)
    assert_allclose(momentum_of(plant), momentum, atol=1e-9 * np.linalg.norm(momentum))


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_driven_onto_its_stops_stays_within_them_and_keeps_its_momentum(seed):
    robot = tree_with(seed, lower=-0.75, upper=0.75, friction=0.2)
    plant = plant_of(robot, random_state(robot, seed, 0.2))
    momentum = momentum_of(plant)
    efforts = 5.0 * (-1.0) ** np.arange(len(robot.joint_names))
    joints = np.array([advance(plant, PERIOD, efforts).joints for _ in range(1200)])
    assert np.abs(joints).max() < 0.75 + 1e-4
    assert_allclose(joints[-1], 0.75 * np.sign(efforts), atol=1e-6)
    assert_allclose(momentum_of(plant), momentum, atol=1e-6 * np.linalg.norm(momentum))
