import math

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.special import ellipj
from support.plants import PERIOD, advance, energy_of, momentum_of, plant_of
from support.trees import random_robot, random_state
from support.urdfs import joint, link, robot_of

from orbitarm.model.state import State
from orbitarm.plant.plant import DivergenceError

HERE = pin.SE3.Identity()
YAWED = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, math.pi / 2), np.zeros(3))


def wheel(**hinge):
    """A base of 8 kg and 6 kg m² with a coaxial wheel of 2 kg and 2 kg m²."""
    parts = link("bus", 8, 6), link("wheel", 2, 2), joint("axle", "bus", "wheel", **hinge)
    return robot_of(*parts, base_force=5, base_torque=4)


def test_a_tumbling_body_follows_jacobis_solution():
    moments, first, third = np.array([3.0, 4.0, 6.0]), 0.4, 0.9
    body = robot_of(link("body", 5, moments))
    spin = advance(plant_of(body, State.of(HERE, angular_velocity=(first, 0, third))), 5)
    a, b, c = moments
    rate = third * math.sqrt((c - b) * (c - a) / (a * b))
    sn, cn, dn, _ = ellipj(5 * rate, (b - a) * a * first**2 / ((c - b) * c * third**2))
    expected = first * cn, first * math.sqrt(a * (c - a) / (b * (c - b))) * sn, third * dn
    assert_allclose(spin.angular_velocity, expected, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_a_drifting_scene_keeps_its_momentum_and_energy(seed):
    robot, target = random_robot(seed), random_robot(seed + 10, joints=3)
    plant = plant_of(robot, random_state(robot, 1, 0.4), client=(target, random_state(target, 2)))
    momentum, energy = momentum_of(plant), energy_of(plant)
    advance(plant, 2)
    assert_allclose(momentum_of(plant), momentum, atol=1e-9 * np.linalg.norm(momentum))
    assert_allclose(plant.momentum(), momentum_of(plant), atol=1e-10)
    assert energy_of(plant) == pytest.approx(energy, 1e-9)
    assert not plant.impulse.any()


def test_a_jointed_target_moves_as_it_would_alone():
    target = random_robot(3, joints=4, damping=1.0)
    start = random_state(target, 3, 0.3)
    plant = plant_of(wheel(), client=(target, start))
    advance(plant, 1, efforts=0.5)
    alone = advance(plant_of(target, start), 1)
    assert_allclose(np.concatenate(plant.states()["client"]), np.concatenate(alone), atol=1e-10)


@pytest.mark.parametrize(("asked", "given"), [(1.5, 1.5), (50, 3), (-50, -3)])
def test_efforts_are_limited(asked, given):
    plant = plant_of(wheel(effort=3))
    end = advance(plant, 1, efforts=asked)
    assert plant.applied[6] == given
    assert_allclose(end.v[5:], [-given / 6, given / 6 + given / 2])


@pytest.mark.parametrize(
    ("mode", "speed", "spin", "wheel_spin"),
    [
        ("free_floating", 0, -1 / 6, 1 / 2),
        ("attitude", 0, (4 - 1) / 6, 1 / 2),
        ("free_flying", 5 / 10, (4 - 1) / 6, 1 / 2),
        ("fixed", 0, 0, 1 / 2),
    ],
)
def test_a_base_mode_passes_its_part_of_the_wrench_within_the_limits(mode, speed, spin, wheel_spin):
    end = advance(plant_of(wheel(), mode=mode), 1, efforts=1, wrench=[0, 0, 99, 0, 0, 99])
    assert_allclose(end.v, [0, 0, speed, 0, 0, spin, wheel_spin - spin], atol=1e-12)


def test_the_base_wrench_is_in_the_root_links_axes():
    plant = plant_of(wheel(), State.of(YAWED, joints=[0]), "free_flying")
    assert_allclose(advance(plant, 2, wrench=[1, 0, 0, 0, 0, 0]).q[:3], [0, 0.2, 0], atol=1e-12)
    assert_allclose(plant.impulse, [0, 2, 0, 0, 0, 0], atol=1e-12)


def test_the_momentum_changes_by_the_outside_impulse_through_every_switch_of_mode():
    robot = random_robot(1, damping=0.5)
    plant = plant_of(robot, random_state(robot, 1, 0.3))
    start = momentum_of(plant)
    for mode in ("free_flying", "fixed", "attitude", "fixed", "free_floating", "free_flying"):
        before = plant.q, plant.impulse
        plant.base_mode = mode
        end = advance(plant, 0.5, efforts=0.7, wrench=[1, -2, 3, 0.4, 0.5, -0.6])
        assert_allclose(momentum_of(plant) - start, plant.impulse, atol=1e-8)
        assert np.allclose(end.q[:7], before[0][:7], rtol=0, atol=1e-14) == (mode == "fixed")
        assert np.array_equal(plant.impulse, before[1]) == (mode == "free_floating")


def test_fixing_a_spinning_base_leaves_its_wheel_spinning():
    spinning = State.of(HERE, (1, 2, 3), (0, 0, 0.3), [0], [0.2])
    assert_allclose(plant_of(wheel(), spinning, "fixed").v, [0, 0, 0, 0, 0, 0, 0.5], atol=1e-14)


def test_a_continuous_law_acts_at_every_stage():
    plant = plant_of(wheel())

    def spring(time, q):  # Also driven at the rate 2, on a reduced inertia of 1.5.
        return np.array([*np.zeros(6), -13.5 * q[7] + 7.5 * math.cos(2 * time)])

    for start in np.arange(0, 2, 0.02):
        plant.advance(0.02, spring(start, plant.q), lambda t, q, v, t0=start: spring(t0 + t, q))
    assert plant.q[7] == pytest.approx(math.cos(2 * 2) - math.cos(3 * 2), abs=1e-7)


def test_a_continuous_joint_passes_pi_with_one_angle():
    plant = plant_of(wheel(kind="continuous"), State.of(HERE, joints=[3], joint_velocities=[2]))
    assert advance(plant, 2).joints.tolist() == pytest.approx([7])


@pytest.mark.parametrize("damping", [3.0, 3000.0])
def test_damping_decays_exponentially_however_stiff(damping):
    plant = plant_of(wheel(damping=damping), State.of(HERE, joints=[0], joint_velocities=[1]))
    end, decay = advance(plant, 0.5), damping / 1.5
    assert end.v[6] == pytest.approx(math.exp(-0.5 * decay), abs=1e-9)
    assert end.q[7] == pytest.approx((1 - math.exp(-0.5 * decay)) / decay, abs=1e-9)


def test_fast_motion_gets_shorter_steps():
    robot = random_robot(2)
    plant = plant_of(robot, random_state(robot, 2, speed=30))
    energy = energy_of(plant)
    advance(plant, 0.05)
    assert energy_of(plant) == pytest.approx(energy, 1e-8)


@pytest.mark.parametrize(("effort", "rate"), [(math.nan, 0), (0, 1e6)])
def test_divergence_raises_and_keeps_the_last_good_state(effort, rate):
    plant = plant_of(wheel(kind="continuous"), State.of(HERE, joints=[1], joint_velocities=[rate]))
    with pytest.raises(DivergenceError):
        advance(plant, PERIOD, efforts=effort)
    assert (plant.q[7], plant.v[6]) == (1, rate)
