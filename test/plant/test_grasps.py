import math

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.by_links import link_motions, total_momentum
from support.plants import PERIOD, advance, energy_of, momentum_of, plant_of
from support.trees import random_robot, random_state
from support.urdfs import link, robot_of

from orbitarm.model.robot import Port
from orbitarm.model.state import Mismatch, State

HERE = pin.SE3.Identity()
WIDE = Mismatch(0.1, 0.5, 50.0, 50.0)
DEFAULT = np.array([0.02, math.radians(2), 0.02, math.radians(1)])
MISFIT = pin.SE3(pin.rpy.rpyToMatrix(0.01, -0.02, 0.015), np.array([0.01, -0.005, 0.008]))


def two_balls(mismatch, gripper_latch=None, fixture_latch=None):
    position, angle, speed, spin = mismatch
    servicer = robot_of(link("bus", 30, 6), ports=[Port("hand", "bus", latch=gripper_latch)])
    client = robot_of(link("body", 10, 2), ports=[Port("pin", "body", latch=fixture_latch)])
    along = np.array([1.0, 2.0, 2.0]) / 3
    pose = pin.SE3(pin.exp3(angle * along), position * along)
    return plant_of(servicer, client=(client, State.of(pose, speed * along, spin * along)))


def pose_of(plant, member, name):
    motion = link_motions(plant.scene.members[member].robot, plant.states()[member])[name]
    return pin.SE3(motion.rotation, motion.position)


def tool_from_fixture(plant):
    return pose_of(plant, "servicer", "link8").actInv(pose_of(plant, "client", "link3")).homogeneous


def meeting(seed, mode="free_floating", damping=0.0):
    """Two random trees, each in motion, whose last links nearly coincide."""
    servicer = random_robot(seed, ports=[Port("hand", "link8", latch=WIDE)], damping=damping)
    client = random_robot(seed + 10, joints=3, ports=[Port("pin", "link3")])
    ours, theirs = random_state(servicer, seed, 0.1), random_state(client, seed + 10, 0.1)
    apart = plant_of(servicer, ours, client=(client, theirs))
    shift = (
        pose_of(apart, "servicer", "link8") * MISFIT * pose_of(apart, "client", "link3").inverse()
    )
    theirs.q[:7] = pin.SE3ToXYZQUAT(shift * theirs.world_from_root)
    return plant_of(servicer, ours, mode, client=(client, theirs))


def slip(plant):
    """The fixture's twist less the gripper's, at the gripper and in its axes."""
    states, scene = plant.states(), plant.scene
    hand = link_motions(scene.servicer, states["servicer"])["link8"]
    held = link_motions(scene.targets["client"], states["client"])["link3"]
    twist = held.velocity_at(hand.position) - hand.velocity, held.spin - hand.spin
    return np.ravel(twist @ hand.rotation)


def test_a_gripper_latches_only_on_command_and_only_once():
    plant = two_balls(np.zeros(4))
    advance(plant, 0.1)
    assert (plant.command_grippers([], 0.1), plant.holds) == ([], ())
    (latch,) = plant.command_grippers(["hand"], 0.1)
    assert (latch.time, plant.holds) == (0.1, (("hand", "client", "pin"),))
    assert plant.command_grippers(["hand"], 0.2) == []


@pytest.mark.parametrize("bound", range(4), ids=Mismatch._fields)
@pytest.mark.parametrize("share", [0.99, 1.01])
def test_each_bound_of_the_envelope_decides_alone(bound, share):
    mismatch = np.where(np.arange(4) == bound, share, 0.9) * DEFAULT
    plant = two_balls(mismatch)
    before = plant.v
    latches = plant.command_grippers(["hand"], 0.0)
    assert len(latches) == len(plant.holds) == (share < 1)
    assert np.array_equal(plant.v, before) == (share > 1)
    for latch in latches:
        assert_allclose(latch.mismatch, mismatch, atol=1e-12)


@pytest.mark.parametrize(
    ("gripper", "fixture", "latches"),
    [
        (WIDE, None, 1),
        (None, WIDE, 1),
        (WIDE, Mismatch(*DEFAULT), 0),
        (Mismatch(*DEFAULT), WIDE, 0),
    ],
)
def test_every_envelope_that_is_given_must_hold(gripper, fixture, latches):
    assert len(two_balls(2 * DEFAULT, gripper, fixture).command_grippers(["hand"], 0)) == latches


@pytest.mark.parametrize("seed", range(4))
def test_the_impact_is_plastic_and_keeps_the_momentum_and_every_position(seed):
    plant = meeting(seed)
    q, before, energy = plant.q.copy(), slip(plant), energy_of(plant)
    momentum = momentum_of(plant)
    own = total_momentum(plant.scene.servicer, plant.states()["servicer"])
    (latch,) = plant.command_grippers(["hand"], 0.0)
    gained = total_momentum(plant.scene.servicer, plant.states()["servicer"]) - own
    assert np.array_equal(plant.q, q)
    assert_allclose(slip(plant), 0, atol=1e-12)
    assert_allclose(momentum_of(plant), momentum, atol=1e-11)
    assert_allclose(
        pose_of(plant, "servicer", "link8").dualAction @ latch.impulse, gained, atol=1e-11
    )
    assert energy - energy_of(plant) == pytest.approx(latch.impulse @ before / 2, 1e-10)  # Carnot.
    assert energy_of(plant) < energy


@pytest.mark.parametrize("seed", range(3))
def test_the_pair_drifts_as_one_in_the_pose_in_which_it_latched(seed):
    plant = meeting(seed)
    plant.command_grippers(["hand"], 0.0)
    momentum, energy = momentum_of(plant), energy_of(plant)
    advance(plant, 4)
    assert_allclose(tool_from_fixture(plant), MISFIT.homogeneous, atol=1e-10)
    assert_allclose(momentum_of(plant), momentum, atol=1e-9 * np.linalg.norm(momentum))
    assert energy_of(plant) == pytest.approx(energy, 1e-9)


@pytest.mark.parametrize("mode", ["free_floating", "attitude", "free_flying", "fixed"])
def test_a_driven_pair_holds_together_and_its_momentum_follows_the_impulse(mode):
    plant = meeting(1, mode, damping=1.0)
    start = momentum_of(plant) - plant.impulse
    plant.command_grippers(["hand"], 0.0)
    advance(plant, 1, efforts=1.0, wrench=[1, -2, 3, 0.4, 0.5, -0.6])
    assert_allclose(momentum_of(plant) - start, plant.impulse, atol=1e-8)
    creep = slip(plant)
    assert_allclose(creep, 0, atol=1e-8)  # The integrator's error: half the step gives a sixteenth.
    plant.base_mode = "fixed"
    assert_allclose(slip(plant), creep, atol=1e-12)
    assert_allclose(tool_from_fixture(plant), MISFIT.homogeneous, atol=1e-9)
    assert_allclose(momentum_of(plant) - start, plant.impulse, atol=1e-8)


def test_the_wrist_feels_the_targets_share_of_a_push_until_it_lets_go():
    plant = two_balls(np.zeros(4))
    plant.base_mode = "free_flying"
    plant.command_grippers(["hand"], 0.0)
    push = [0, 0, 1.0, 0, 0, 0.2]
    advance(plant, 1, wrench=push)
    assert_allclose(plant.wrenches["hand"], [0, 0, -1 * 10 / 40, 0, 0, -0.2 * 2 / 8], atol=1e-12)
    plant.command_grippers([], 1.0)
    servicer = advance(plant, 1, wrench=push)
    assert plant.holds == ()
    assert not plant.wrenches["hand"].any()
    assert_allclose(plant.states()["client"].v, [0, 0, 1 / 40, 0, 0, 0.2 / 8], atol=1e-12)
    assert_allclose(servicer.v, [0, 0, 1 / 40 + 1 / 30, 0, 0, 0.2 / 8 + 0.2 / 6], atol=1e-12)


def test_a_closed_gripper_latches_when_the_fixture_drifts_into_its_envelope():
    plant = two_balls([0.03, 0, -0.01, 0])
    for tick in range(400):
        if plant.command_grippers(["hand"], tick * PERIOD):
            break
        advance(plant, PERIOD)
    assert tick * PERIOD == pytest.approx(1.0, abs=1.01 * PERIOD)
