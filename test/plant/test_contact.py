"""Collisions, slides and rests that have closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.plants import advance, energy_of, momentum_of
from support.urdfs import ball, joint, link, shape, urdf

from orbitarm import Simulation, load_scenario
from orbitarm.errors import InputError
from orbitarm.linalg import cross
from orbitarm.plant.elements import ForceElement
from orbitarm.results.summary import summarise

CUBE = shape('<box size="0.4 0.4 0.4"/>')
SOLIDS = {
    "ball": ball(0.2),
    "cube": CUBE,
    "drum": shape('<cylinder radius="0.15" length="0.4"/>', rpy=(0, math.pi / 2, 0)),
    "log": shape('<cylinder radius="0.2" length="0.5"/>'),
    "capsule": shape('<capsule radius="0.2" length="0.5"/>'),
}
ELASTIC = {"stiffness": 1e5, "damping": 0, "friction": 0}
FLOOR = {"name": "floor", "box": [9, 9, 0.2], "position": [0, 0, -0.3]}


@pytest.fixture
def scene(tmp_path):
    """Loads a servicer of 30 kg and, if it has a shape, a client of 10 kg that is 0.41 m away."""

    def load(ours, theirs=None, changes=None, parts=()):
        (tmp_path / "bus.urdf").write_text(urdf(link("bus", 30, 0.8, shapes=ours), *parts))
        (tmp_path / "it.urdf").write_text(urdf(link("body", 10, 0.3, shapes=theirs or "")))
        client = {"name": "it", "urdf": str(tmp_path / "it.urdf"), "position": [0.41, 0, 0]}
        servicer = {"urdf": str(tmp_path / "bus.urdf"), "end_effectors": ["bus"]}
        scenario = {
            "format": 1,
            "duration": 0.2,
            "servicer": servicer,
            "targets": [client] if theirs else [],
            "controller": "none",
        }
        return load_scenario(scenario, changes)

    return load


class Weight(ForceElement):
    """A force in world axes on the servicer's origin, which is on the scene's first joint."""

    def __init__(self, force):
        self.force = np.array(force, float)

    def prepare(self, stage, horizon):
        return math.inf

    def act(self, stage):
        stage.push(1, np.append(self.force, cross(stage.q[:3], self.force)))


def press(plant, duration, force):
    plant.elements.append(Weight(force))
    state = advance(plant, duration)
    plant.elements.pop()
    return state


def speeds(plant):
    return [state.linear_velocity[0] for state in plant.states().values()]


@pytest.mark.parametrize("stiffness", [1e4, 1e8])
@pytest.mark.parametrize("name", SOLIDS)
def test_a_head_on_collision_matches_the_closed_form(scene, name, stiffness):
    changes = {"servicer.linear_velocity": [0.3, 0, 0], "contact": {**ELASTIC}}
    changes["contact"]["stiffness"] = stiffness
    plant = scene(SOLIDS[name], SOLIDS[name], changes).new_plant()
    end = advance(plant, 0.15)
    duration = math.pi * math.sqrt(7.5 / stiffness)
    assert_allclose(speeds(plant), [0.15, 0.45], rtol=2e-3)
    assert plant.contact.peaks["bus", "it/body"] == pytest.approx(
        0.3 * math.sqrt(7.5 * stiffness), 0.01
    )
    # The bus moves as if its speed had changed in the middle of the contact.
    middle = 0.01 / 0.3 + duration / 2
    assert end.q[0] == pytest.approx(0.3 * middle + 0.15 * (0.15 - middle), 2e-3)
    assert_allclose(end.angular_velocity, 0, atol=1e-3)


@pytest.mark.parametrize(("given", "ratio"), [({}, 0.3), ({"stiffness": 3e5, "damping": 300}, 0.1)])
def test_damping_gives_the_restitution_of_a_spring_that_cannot_pull(scene, given, ratio):
    changes = {"servicer.linear_velocity": [0.3, 0, 0], "contact": given}
    plant = scene(CUBE, CUBE, changes).new_plant()
    advance(plant, 0.1)
    expected = math.exp(-2 * ratio * math.acos(ratio) / math.sqrt(1 - ratio**2))
    assert np.diff(speeds(plant))[0] / 0.3 == pytest.approx(expected, 0.01)


@pytest.mark.parametrize("seed", range(10))
def test_a_tumbling_collision_keeps_the_momenta_and_loses_energy(scene, seed):
    rng, solids = np.random.default_rng(seed), list(SOLIDS.values())
    changes = {
        "servicer.linear_velocity": [2, 0, 0],
        "servicer.rpy": rng.normal(size=3),
        "targets.0.rpy": rng.normal(size=3),
        "targets.0.position": [0.9, *rng.normal(0, 0.05, 2)],
        "targets.0.angular_velocity": rng.normal(size=3),
    }
    plant = scene(solids[seed % 5], solids[(seed // 2 + 1) % 5], changes).new_plant()
    momentum, energy = momentum_of(plant), energy_of(plant)
    advance(plant, 0.4)
    assert speeds(plant)[1] > 0.5
    assert_allclose(momentum_of(plant), momentum, atol=1e-4)
    assert energy_of(plant) < energy
    assert not plant.impulse.any()


@pytest.mark.parametrize("speed", [0.5, 100])
@pytest.mark.parametrize("name", ["ball", "cube"])
def test_nothing_passes_through_a_thin_wall_whose_reaction_is_counted(scene, name, speed):
    small = {"ball": ball(0.005), "cube": shape('<box size="0.002 0.3 0.3"/>')}[name]
    wall = {"name": "wall", "box": [0.001, 2, 2], "position": [0.05, 0.2, 0]}
    changes = {"servicer.linear_velocity": [speed, 0, 0], "obstacles": [wall]}
    plant = scene(small, None, {**changes, "servicer.position": [0, 0.3, 0]}).new_plant()
    start = momentum_of(plant)
    end = advance(plant, 0.15)
    assert end.q[0] < 0.05
    assert -speed < end.v[0] < 0
    assert_allclose(momentum_of(plant) - start, plant.impulse, atol=1e-6 * speed)
    assert_allclose(plant.states()["wall"].q[:3], wall["position"], atol=1e-15)


def test_a_steady_push_does_not_go_through_a_soft_thin_wall(scene):
    changes = {"obstacles": [{**FLOOR, "box": [9, 9, 0.002], "position": [0, 0, -0.012]}]}
    plant = scene(ball(0.01), None, {**changes, "contact.stiffness": 1e3}).new_plant()
    assert press(plant, 0.3, [0, 0, -100]).q[2] > -0.012


@pytest.mark.parametrize(
    ("name", "pitch"), [("cube", 0), ("drum", math.pi / 2), ("log", math.pi / 2)]
)
def test_a_pressed_body_settles_flat_and_neither_rocks_nor_sinks(scene, name, pitch):
    tilted = {"servicer.rpy": [0.002, pitch + 0.003, 0], "servicer.position": [0, 0, 0.001]}
    changes = {**tilted, "obstacles": [FLOOR], "contact.stiffness": 3e5}
    plant = scene(SOLIDS[name], None, changes).new_plant()
    end = press(plant, 2.5 if name == "drum" else 1.5, [0, 0, -300])
    down = end.world_from_root.rotation.T @ [0, 0, -300]
    assert end.q[2] == pytest.approx(-300 / 3e5, 0.01)
    assert_allclose(end.v, 0, atol=1e-4)
    assert_allclose(plant.impulse, momentum_of(plant), atol=1e-7 * 450)  # Of the push's N s.
    assert_allclose(plant.wrenches["bus"], [*-down, 0, 0, 0], atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("pull", [60, 120])
def test_friction_sticks_without_creep_and_slides_by_coulombs_law(scene, pull):
    slab = shape('<box size="0.8 0.8 0.4"/>')
    plant = scene(slab, None, {"obstacles": [FLOOR]}).new_plant()
    press(plant, 0.2, [0, 0, -300])
    before = press(plant, 0.4, [pull, 0, -300])
    after = press(plant, 0.2, [pull, 0, -300])
    gained = (after.linear_velocity - before.linear_velocity)[0]
    assert gained / 0.2 == pytest.approx(max(pull - 0.3 * 300, 0) / 30, rel=0.01, abs=1e-4)
    assert (abs(after.q[0] - before.q[0]) < 1e-7) == (pull < 90)


def test_a_sliding_ball_ends_up_rolling(scene):
    changes = {"obstacles": [FLOOR], "servicer.linear_velocity": [0.3, 0, 0]}
    plant = scene(ball(0.2), None, changes).new_plant()
    end = press(plant, 0.4, [0, 0, -300])
    rolling = 0.3 / (1 + 0.8 / (30 * 0.2**2))
    assert (end.linear_velocity[0], end.v[4] * 0.2) == pytest.approx((rolling, rolling), 0.01)


def test_a_robot_that_hits_itself_keeps_both_momenta(scene):
    arm = (
        link("arm", 2, 0.1, xyz=(0.3, 0, 0)),
        link("hand", 1, 0.01, xyz=(0.5, 0, 0), shapes=ball(0.05, (0.6, 0, 0))),
        joint("shoulder", "bus", "arm", xyz=(0.2, 0, 0.05)),
        joint("elbow", "arm", "hand", xyz=(0.6, 0, 0), axis=(0, 0.1, 1)),
    )
    changes = {"servicer.joints.elbow": 2.6, "servicer.joint_velocities.elbow": 2}
    plant = scene(CUBE, None, {**changes, "step": 0.001}, arm).new_plant()
    momentum = momentum_of(plant)
    advance(plant, 0.4)
    assert plant.contact.peaks["bus", "hand"] > 10
    assert_allclose(momentum_of(plant), momentum, atol=1e-7)


@pytest.fixture
def mesh(tmp_path):
    """A cube of 0.4 m."""
    corners = [f"v {x} {y} {z}" for x in (-0.2, 0.2) for y in (-0.2, 0.2) for z in (-0.2, 0.2)]
    faces = ["f 1 2 4 3", "f 5 7 8 6", "f 1 5 6 2", "f 3 4 8 7", "f 1 3 7 5", "f 2 6 8 4"]
    (tmp_path / "cube.obj").write_text("\n".join(corners + faces))
    return shape('<mesh filename="cube.obj"/>')


def test_own_meshes_that_start_within_the_skin_are_exempt(scene, mesh):
    arm = link("arm"), link("hand", shapes=mesh), joint("a", "bus", "arm", xyz=(0, 0, 0.401))
    setup = scene(mesh, None, {}, (*arm, joint("b", "arm", "hand")))
    assert setup.pairs.exempt == [(("bus", "hand"), "overlap_at_start")]


def test_a_mesh_pushes_too(scene, mesh):
    for theirs in (ball(0.2), mesh):
        plant = scene(mesh, theirs, {"servicer.linear_velocity": [0.5, 0, 0]}).new_plant()
        energy = energy_of(plant)
        advance(plant, 0.1)
        assert speeds(plant)[1] > 0.3
        assert plant.states()["it"].q[0] - plant.q[0] > 0.4
        assert energy_of(plant) < energy


@pytest.mark.parametrize(("offset", "pushed"), [(0.0, False), (0.1, True)])
def test_a_bad_approach_pushes_the_target_away_and_a_good_one_does_not(scene, offset, pushed):
    along_x = [0, math.pi / 2, 0]
    changes = {
        "servicer.end_effectors": [
            {"name": "tip", "link": "bus", "xyz": [0.2, 0, 0], "rpy": along_x}
        ],
        "targets.0.grasp_frames": [
            {"name": "pin", "link": "body", "xyz": [-0.18, 0, 0], "rpy": along_x}
        ],
        "servicer.position": [0, offset, 0],
        "servicer.linear_velocity": [0.1, 0, 0],
    }
    plant = scene(CUBE, CUBE, changes).new_plant()
    advance(plant, 0.3)
    assert (speeds(plant)[1] > 0.05) == bool(plant.contact.peaks) == pushed


def test_an_obstacle_has_no_force_against_a_fixed_base(scene):
    plant = scene(
        CUBE, None, {"obstacles": [{**FLOOR, "linear_velocity": [0, 0, 0.1]}]}
    ).new_plant()
    plant.base_mode = "fixed"
    advance(plant, 0.1)
    assert (plant.contact.peaks, plant.impulse.any()) == ({}, False)


def test_an_overlap_at_the_start_stores_no_energy(scene):
    plant = scene(CUBE, CUBE, {"targets.0.position": [0.35, 0, 0]}).new_plant()
    advance(plant, 0.1)
    assert_allclose(plant.v, 0, atol=1e-9)


@pytest.mark.parametrize("intended", [[], [["it/body", "bus"]]])
def test_an_intended_touch_pushes_but_is_no_collision(scene, intended):
    changes = {"servicer.linear_velocity": [0.3, 0, 0], "contact": ELASTIC, "log_rate": 200}
    simulation = Simulation(scene(CUBE, CUBE, {**changes, "collisions.intended": intended}))
    sampled = max(max(tick.sample.contact_forces.values(), default=0) for tick in simulation)
    summary, peak = summarise(simulation), pytest.approx(0.3 * math.sqrt(7.5e5), 0.01)
    assert summary["contacts"] == [
        {"links": ["bus", "it/body"], "intended": bool(intended), "peak_force": peak}
    ]
    assert summary["peak_loads"]["contact_force"] == summary["peak_loads"]["wrist_force"] == peak
    assert sampled == pytest.approx(0.3 * math.sqrt(7.5e5), 0.05)
    assert len(summary["collisions"]) == (not intended)


def test_walls_may_meet_and_are_no_targets_in_the_summary(scene):
    walls = [
        {**FLOOR, "position": [0, 0, -1]},
        {"name": "post", "sphere": 0.5, "position": [3, 0, -1]},
    ]
    simulation = Simulation(scene(CUBE, None, {"obstacles": walls}))
    assert list(simulation)[-1].sample.outer_clearance == pytest.approx(0.7)
    summary = summarise(simulation)
    assert (summary["collisions"], summary["final"]["targets"]) == ([], {})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contact.stiffness": 1e13}, "contact.stiffness.*more than a step can carry"),
        ({"contact.friction": -1}, "contact.friction"),
        ({"collisions.intended": [["bus", "it/bdy"]]}, "intended.0.*it/body"),
        ({"collisions.intended": [["bus", "bus"]]}, "cannot move against each other"),
        ({"impact": "rayna"}, "raina"),
        ({"impact.restitution": 1.1}, "impact.restitution"),
        ({"servicer.end_effectors": [{"link": "bus", "grasp": "compliant"}]}, "stiffness"),
        ({"servicer.end_effectors": [{"link": "bus", "grasp": {"damping": 1}}]}, "is rigid"),
        ({"servicer.end_effectors": [{"link": "bus", "holding": "it/x"}]}, "grasp frame"),
        ({"targets.0.grasp_frames": [{"link": "body", "grasp": "pivot"}]}, "end effector"),
    ],
)
def test_bad_settings_are_refused_by_name(scene, changes, message):
    with pytest.raises(InputError, match=message):
        scene(CUBE, CUBE, changes)
