"""Impacts and closed chains of random robots with several arms, judged link by link."""

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.by_links import link_motions
from support.plants import advance, energy_of, momentum_of
from support.urdfs import joint, link, robot_of

from orbitarm.errors import InputError
from orbitarm.estimation.observation import Hold
from orbitarm.model.robot import Port
from orbitarm.model.scene import Scene
from orbitarm.model.state import Mismatch, State
from orbitarm.plant.couplings import GraspKind
from orbitarm.plant.impact import ImpactLaw
from orbitarm.plant.plant import Physics, Plant
from orbitarm.simulation.impacts import predict_impact, sweep_impact
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import load_case

WIDE = Mismatch(1e-6, 1e-6, 50.0, 50.0)
HANDS = ["hand0", "hand1", "hand2"]
SPRINGS = GraspKind("compliant", (900, 500, 700, 30, 50, 20), (0,) * 6, (0.05, -0.02, 0.1))


def tip_of(robot, state, port):
    carrier = link_motions(robot, state)[robot.ports[port].link]
    return carrier, pin.SE3(carrier.rotation, carrier.position) * robot.ports[port].link_from_port


def meeting(seed, joints, pose="bent", targets=1, speed=1.0, step=0.005, **physics):
    """Three arms, whose hands are on the grasp frames of moving targets.

    Arms that are "straight" are singular, and those that are "planar" have parallel axes.
    """
    rng = np.random.default_rng(seed)
    parts, ports = [link("bus", 80, rng.uniform(8, 12, 3), rng.normal(0, 0.1, 3))], []
    for arm, hand in enumerate(HANDS):
        parent, offset = "bus", rng.normal(0, 0.4, 3)
        for index in range(joints):
            name = f"link{arm}{index}"
            axis = np.eye(3)[2 if pose == "planar" else (index + arm) % 3]
            parts.append(link(name, rng.uniform(2, 6), rng.uniform(0.2, 0.3, 3), (0.2, 0.02, 0)))
            parts.append(joint(f"joint{arm}{index}", parent, name, xyz=offset, axis=axis))
            parent, offset = name, (0.4, 0, 0)
        ports.append(Port(hand, parent, pin.SE3(np.eye(3), np.array(offset, float)), WIDE))
    robot = robot_of(*parts, ports=ports)
    bend = {"straight": 0.0, "nearly straight": 10 ** -rng.uniform(3, 9)}.get(pose, 1.0)
    angles, rates = rng.normal(size=(2, 3 * joints)) * [[bend], [speed]]
    states = [State.of(pin.exp6(rng.normal(size=6)), *rng.normal(0, speed, (2, 3)), angles, rates)]
    bodies = {}
    for number in range(targets):
        place = states[0].world_from_root * pin.exp6(rng.normal(0, 0.5, 6))
        tips = {hand: tip_of(robot, states[0], hand)[1] for hand in HANDS[number::targets]}
        grips = [Port(hand, "body", place.actInv(tip)) for hand, tip in tips.items()]
        body = link("body", rng.uniform(5, 300), rng.uniform(5, 9, 3), rng.normal(0, 0.1, 3))
        bodies[f"it{number}"] = robot_of(body, ports=grips)
        states.append(State.of(place, *rng.normal(0, speed, (2, 3))))
    return Plant(Scene(robot, bodies), states, "free_floating", step, Physics(**physics))


def misfits(plant, states=None):
    """Each grasp frame's pose in its hand, and their relative twist in the hand's frame."""
    states, poses, twists = states or plant.states(), [], []
    for name, hand in sorted(plant.scene.grasp_frames(), key=lambda pair: pair[1]):
        ours, tip = tip_of(plant.scene.servicer, states["servicer"], hand)
        theirs, grip = tip_of(plant.scene.targets[name], states[name], hand)
        at = tip.translation
        poses.append(tip.actInv(grip))
        twist = theirs.velocity_at(at) - ours.velocity_at(at), theirs.spin - ours.spin
        twists.append(np.ravel(twist @ tip.rotation))
    return poses, np.array(twists)


@pytest.mark.parametrize("pose", ["bent", "straight", "nearly straight", "planar"])
@pytest.mark.parametrize("seed", range(12))
def test_every_exact_impact_keeps_both_momenta_and_adds_no_energy(seed, pose):
    joints, targets, restitution = (0, 2, 3, 7)[seed % 4], 1 + seed // 8, (0, 0.4, 1)[seed % 3]
    kinds = {"hand1": GraspKind("pivot")} if seed % 5 == 0 else {}
    plant = meeting(
        seed, joints, pose, targets, grasps=kinds, impact=ImpactLaw("exact", restitution)
    )
    momentum, energy, slips = momentum_of(plant), energy_of(plant), misfits(plant)[1]
    holds = [Hold(hand, name, hand) for name, hand in plant.scene.grasp_frames()]
    impact, before = plant.foresee_impact(holds, ImpactLaw("exact", restitution)), plant.v
    plant.v = plant.scene.join(impact.states.values())[1]
    assert_allclose(momentum_of(plant), momentum, rtol=0, atol=1e-10)
    assert energy_of(plant) <= energy * (1 + 1e-12)
    assert energy_of(plant) - energy == pytest.approx(impact.energy_change, abs=1e-9)
    assert not impact.momentum_defect.any()
    rebound = misfits(plant)[1] + restitution * slips
    if kinds:
        assert not impact.impulses["hand1"][3:].any()
        rebound[1, 3:] = 0.0
    assert_allclose(rebound, 0, atol=1e-9)

    plant.v = before
    latches = plant.command_grippers(HANDS, 0.0)
    assert len(latches) == 3
    for latch in latches:
        assert_allclose(
            latch.impulse, impact.impulses[latch.hold.end_effector], rtol=1e-6, atol=1e-6
        )
    assert_allclose(misfits(plant)[1][:, :3], 0, atol=1e-9)
    assert_allclose(momentum_of(plant), momentum, rtol=0, atol=1e-10)
    assert energy_of(plant) < energy


def test_rainas_law_reports_the_momentum_that_it_creates():
    plant = meeting(1, 7, targets=3, impact=ImpactLaw("raina"))
    momentum = momentum_of(plant)
    latches = plant.command_grippers(HANDS, 0.0)
    assert_allclose(misfits(plant)[1], 0, atol=1e-10)
    assert np.abs(latches[0].momentum_defect).min() > 0.01
    assert_allclose(momentum_of(plant) - momentum, latches[0].momentum_defect, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("joints", "pose", "mode", "kind"),
    [
        (7, "bent", "free_floating", "rigid"),
        (2, "bent", "free_floating", "rigid"),
        (4, "planar", "free_floating", "rigid"),
        (4, "planar", "fixed", "rigid"),
        (3, "planar", "fixed", "pivot"),
        (3, "bent", "free_floating", "pivot"),
    ],
)
def test_a_closed_chain_stays_closed_for_fifty_seconds(joints, pose, mode, kind):
    plant = meeting(
        2, joints, pose, speed=0.03, step=0.02, grasps=dict.fromkeys(HANDS, GraspKind(kind))
    )
    plant.base_mode = mode
    plant.command_grippers(HANDS, 0.0)
    start, momentum, energy = plant.q, momentum_of(plant) - plant.impulse, energy_of(plant)
    for _ in range(50):
        plant.advance(1.0, np.zeros(6 + 3 * joints))
        assert max(np.linalg.norm(pose.translation) for pose in misfits(plant)[0]) < 1e-6
    assert np.abs(plant.q - start).max() > 0.05
    assert energy_of(plant) == pytest.approx(energy, 1e-6)
    assert_allclose(momentum_of(plant) - plant.impulse, momentum, atol=1e-5)


def test_a_pivot_turns_freely_and_carries_no_torque():
    plant = meeting(3, 3, targets=3, speed=0.2, grasps=dict.fromkeys(HANDS, GraspKind("pivot")))
    plant.command_grippers(HANDS, 0.0)
    energy = energy_of(plant)
    advance(plant, 0.5)
    for hand, pose in zip(HANDS, misfits(plant)[0], strict=True):
        assert (
            np.linalg.norm(pose.translation) < 1e-8 < 0.02 < np.linalg.norm(pin.log3(pose.rotation))
        )
        assert plant.wrenches[hand][:3].all()
        assert not plant.wrenches[hand][3:].any()
    assert energy_of(plant) == pytest.approx(energy, 1e-8)


def test_a_compliant_grasp_is_relaxed_at_the_latch_and_stores_what_it_takes():
    plant = meeting(4, 2, speed=0.2, step=0.002, grasps=dict.fromkeys(HANDS, SPRINGS))
    before, momentum, energy = plant.v, momentum_of(plant), energy_of(plant)
    plant.command_grippers(HANDS, 0.0)
    assert_allclose(plant.v, before, atol=0)
    advance(plant, 0.2)
    centre = pin.SE3(np.eye(3), np.array(SPRINGS.centre))
    strains = (centre.actInv(pose * centre) for pose in misfits(plant)[0])
    stored = sum(
        np.append(x.translation, pin.log3(x.rotation)) ** 2 @ SPRINGS.stiffness for x in strains
    )
    assert stored > 0.05 * energy
    assert energy - energy_of(plant) == pytest.approx(stored / 2, 1e-5)
    assert_allclose(momentum_of(plant), momentum, atol=1e-6)
    plant.command_grippers([], 0.2)
    advance(plant, 0.005)
    assert not np.any(list(plant.wrenches.values()))


@pytest.mark.parametrize(("stiffness", "damping"), [(750, 15), (7.5e7, 15), (750, 1e4)])
def test_a_compliant_grasp_is_a_damped_oscillator_whatever_the_step(stiffness, damping):
    servicer = robot_of(link("bus", 30, 6), ports=[Port("hand", "bus", latch=WIDE)])
    scene = Scene(servicer, {"it": robot_of(link("body", 10, 2), ports=[Port("pin", "body")])})
    kind = GraspKind("compliant", (stiffness,) * 6, (damping,) * 6)
    states = [servicer.neutral(), State.of(pin.SE3.Identity(), (0.1, 0, 0))]
    physics = Physics(grasps={"hand": kind}, holds=(Hold("hand", "it", "pin"),))
    plant = Plant(scene, states, "free_floating", 0.005, physics)
    advance(plant, 0.01)
    poles = np.roots([7.5, damping, stiffness]).astype(complex)
    modes = 0.1 * np.exp(poles * 0.01) * [1, -1] / (poles[0] - poles[1])
    reach = 0.1 / np.abs(poles).max()
    assert plant.states()["it"].q[0] - plant.q[0] == pytest.approx(
        modes.sum().real, abs=0.02 * reach
    )
    force = (stiffness * modes + damping * poles * modes).sum().real
    assert plant.wrenches["hand"][0] == pytest.approx(
        force, abs=0.02 * 0.1 * 7.5 * np.abs(poles).max()
    )


def test_a_scenario_can_start_holding_until_the_operator_lets_go():
    holding = {
        f"servicer.end_effectors.{i}.holding": f"one/{x}" for i, x in enumerate(["right", "left"])
    }
    setup = load_case("raina_closed_loop", {**holding, "duration": 0.4})
    assert not setup.warnings
    simulation = Simulation(setup)
    ticks = [simulation.step() for _ in range(10)]
    assert {len(tick.observation.holds) for tick in ticks} == {2}
    assert ticks[0].observation.targets["one"].v[5] == pytest.approx(0.0061, abs=1e-4)
    simulation.command_gripper("first", close=False)
    assert list(simulation)[-1].observation.holds == (("second", "one", "left"),)
    (warning,) = load_case(
        "raina_closed_loop", {"servicer.end_effectors.0.holding": "one/left"}
    ).warnings
    assert "outside its latch" in warning


def test_the_prediction_is_what_a_run_meets():
    setup = load_case("raina_open_loop", {"impact": {"law": "raina", "restitution": 0.5}})
    simulation = Simulation(setup)
    for hand in ("first", "second"):
        simulation.command_gripper(hand, close=True)
    simulation.step()
    plastic = predict_impact(setup, restitution=0).impulses
    assert len(simulation.latches) == 2
    for latch in simulation.latches:
        assert_allclose(latch.impulse, 1.5 * plastic[latch.hold.end_effector], atol=1e-12)


def test_a_sweep_of_two_free_bodies_gives_the_reduced_mass_times_the_velocity():
    sphere = {"urdf": "../../urdf/studies/raina_sphere.urdf.xacro"}
    servicer = {
        **sphere,
        "end_effectors": ["sphere"],
        "rpy": [1, 2, 3],
        "linear_velocity": [5, 0, 1],
    }
    target = {**sphere, "grasp_frames": ["sphere"], "rpy": [1, 2, 3]}
    setup = load_case("raina_open_loop", {"servicer": servicer, "targets": [target]})
    impulses = sweep_impact(setup, [0, 0.2], [0, np.pi / 6])["sphere"]
    assert_allclose(impulses[:, 0], 0, atol=1e-12)
    assert_allclose(impulses[:, 1, :3], [[0, 0, -1], [-0.5, 0, -(0.75**0.5)]], atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grasps": {"frist": "one/grip"}}, "first"),
        ({"grasps": {"first": "one"}}, "one/grip"),
        ({"grasps": {}}, "no free end effector"),
        ({"restitution": 2}, "restitution"),
        ({"states": {"one": State(np.zeros(3), np.zeros(6))}}, "lengths"),
    ],
)
def test_a_bad_request_for_a_prediction_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        predict_impact(load_case("raina_open_loop"), **arguments)
