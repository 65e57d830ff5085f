"""The planar two-arm robot of Raina, "Impact modelling and estimation for multi-arm space robots".

The robot and its poses are from that thesis (2017), tables 4.1 to 4.5. The expected values, given
to four decimals, come from a separate planar model of the exact plastic impact.
"""

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.by_links import link_motions
from support.plants import advance, energy_of, momentum_of, plant_of
from support.urdfs import joint, link, robot_of

from orbitarm.model.robot import Port
from orbitarm.model.state import Mismatch, State

PLANAR = [0, 1, 5]
HANDS = {"first": "link3", "second": "link6"}
FAST = Mismatch(1e-6, 1e-6, 1.0, 1.0)


def planar(x=0.0, y=0.0, yaw=0.0):
    return pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, yaw), np.array([x, y, 0.0]))


def servicer(yaw, angles, grip):
    """The robot, its state at rest, and its hands' poses, which are `grip` along the last links."""
    parts = [link("link0", 500, 83.61)]
    for index, (parent, x) in enumerate([(0, 0.5), (1, 1), (2, 1), (0, -0.5), (4, 1), (5, 1)], 1):
        parts.append(link(f"link{index}", 10, 1.05, xyz=(0.5, 0, 0)))
        parts.append(joint(f"joint{index}", f"link{parent}", f"link{index}", xyz=(x, 0, 0)))
    robot = robot_of(*parts, ports=[Port(n, on, planar(grip), FAST) for n, on in HANDS.items()])
    state = State.of(planar(yaw=yaw), joints=angles)
    lasts = (link_motions(robot, state)[name] for name in HANDS.values())
    return robot, state, [pin.SE3(last.rotation, last.position) * planar(grip) for last in lasts]


def sphere(centre, spin, hands):
    pose = planar(*centre[:2])
    ports = [Port(f"grip{index}", "ball", pose.actInv(hand)) for index, hand in enumerate(hands)]
    return robot_of(link("ball", 10, 1), ports=ports), State.of(pose, angular_velocity=(0, 0, spin))


def impulses(plant, hands):
    latches = plant.command_grippers(HANDS, 0.0)
    turned = (pin.SE3(hand.rotation, np.zeros(3)).action for hand in hands)
    return np.array([(turn @ x.impulse)[PLANAR] for turn, x in zip(turned, latches, strict=True)])


def two_targets(spins):
    robot, state, hands = servicer(0.66, [-0.524, -1.393, -0.035, 2.618, -1.393, -0.035], 1.0)
    first = sphere(hands[0].translation - [0, 0.5, 0], spins[0], hands[:1])
    second = sphere(hands[1].translation - [0, -0.5, 0], spins[1], hands[1:])
    return plant_of(robot, state, one=first, two=second), hands


def test_two_spinning_targets():
    plant, hands = two_targets([0.2, 0.2])
    expected = [[-0.1291, -0.0162, 0.1154], [0.1291, 0.0162, 0.1154]]
    assert_allclose(impulses(plant, hands), expected, atol=1e-4)
    states = plant.states()
    assert_allclose(states["servicer"].joint_velocities, [0.0016, -0.0186, 0.0373] * 2, atol=1e-4)
    assert_allclose(states["one"].v[PLANAR], [0.0129, 0.0016, 0.0201], atol=1e-4)
    assert_allclose(momentum_of(plant), [0, 0, 0, 0, 0, 0.4], atol=1e-12)
    assert 0.04 - energy_of(plant) == pytest.approx(0.03598, abs=1e-5)


def test_one_spinning_target_and_one_at_rest():
    linear = impulses(*two_targets([0.0, 0.2]))[:, :2]
    assert np.linalg.norm(linear[0]) == pytest.approx(0.00003, abs=1e-5)
    assert np.linalg.norm(linear[1]) == pytest.approx(0.1301, abs=1e-4)


def test_two_hands_on_one_target_close_a_loop_that_stays_closed():
    robot, state, hands = servicer(0.0, [0.360, 1.676, 1.037, 2.784, -1.583, -1.187], 0.5)
    centre = (hands[0].translation + hands[1].translation) / 2
    plant = plant_of(robot, state, ball=sphere(centre, 0.2, hands))
    expected = [[-0.0065, 0.1034, 0.0407], [-0.0046, -0.1044, 0.0427]]
    assert_allclose(impulses(plant, hands), expected, atol=1e-4)
    assert_allclose(plant.states()["ball"].v[PLANAR], [0.0011, 0.0001, 0.0061], atol=1e-4)
    assert 0.02 - energy_of(plant) == pytest.approx(0.01939, abs=1e-5)

    end = link_motions(robot, advance(plant, 1, efforts=[3, 0, 0, 0, -2, 0]))
    ball = plant.states()["ball"].world_from_root
    for hand, name in zip(hands, HANDS.values(), strict=True):
        held = ball.actInv(pin.SE3(end[name].rotation, end[name].position) * planar(0.5))
        assert_allclose(held.homogeneous, planar(*centre[:2]).actInv(hand).homogeneous, atol=1e-9)
    assert_allclose(momentum_of(plant), [0, 0, 0, 0, 0, 0.2], atol=1e-9)
