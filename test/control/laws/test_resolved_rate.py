import numpy as np
import pytest
from support.runs import write_scenario
from support.trees import random_urdf
from support.urdfs import joint, link

from orbitarm import bundled, load_robot
from orbitarm.errors import InputError
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario

PLANAR = str(bundled.share_directory() / "urdf" / "studies" / "wang_planar.urdf.xacro")
BENT = {"shoulder_pitch": -0.7, "elbow": 1.5, "wrist_pitch": 0.8}


def scenario(servicer, paths, duration=3, controller=None, **keys):
    return {
        "format": 1,
        "duration": duration,
        "control_rate": 100,
        "servicer": {"end_effectors": list(paths.keys() - {"base"}), **servicer},
        "controller": {"type": "resolved_rate", **(controller or {})},
        "mission": {"type": "track", "paths": paths},
        **keys,
    }


def fly(*arguments, **keys):
    simulation = Simulation(load_scenario(scenario(*arguments, **keys)))
    ticks = list(simulation)
    assert simulation.verdict.outcome == "completed", simulation.verdict.reason
    return simulation, ticks


def shift(*position, time=2, **keys):
    return {"relative": True, "waypoints": [{"time": time, "position": position}], **keys}


def planar(*joints):
    named = {f"joint{i}": angle for i, angle in enumerate(joints, 1)}
    lengths = {"lengths": "0.35 0.35 0.26" if len(joints) == 3 else "0.25 " * len(joints)}
    return {"urdf": PLANAR, "xacro_args": lengths, "base_mode": "fixed", "joints": named}


def peak_error(ticks, frame="tool"):
    return max(tick.sample.tracking[frame].position for tick in ticks if tick.sample)


@pytest.mark.parametrize("mode", ["fixed", "free_floating", "attitude", "free_flying"])
def test_it_moves_a_tool_untuned_in_every_base_mode(mode):
    paths = {"tool": shift(0.1, 0.1, -0.1, axes=["x", "y", "z", "rx", "ry", "rz"]), "base": {}}
    _, ticks = fly({"urdf": "servicer", "joints": BENT, "base_mode": mode}, paths, 4)
    last = ticks[-1].sample.tracking
    assert peak_error(ticks) < 1e-3
    assert last["tool"].position < 1e-4 and last["tool"].angle < 1e-4


@pytest.mark.parametrize("file", ["ets_vii/ets_vii.xacro", "spart/2_iiwa_base.urdf"])
def test_it_moves_every_tool_of_another_robot_untuned(robots, file):
    robot = load_robot(robots / file)
    joints = {name: 0.7 * (-1) ** (i // 2) for i, name in enumerate(robot.joint_names)}
    paths = dict.fromkeys(robot.description.tips(), shift(0.02, -0.02, 0.02))
    servicer = {"urdf": str(robots / file), "joints": joints, "base_mode": "free_floating"}
    _, ticks = fly(servicer, paths)
    assert max(ticks[-1].sample.tracking[tool].position for tool in paths) < 1e-4


def test_the_base_follows_its_own_path_while_the_tool_stays():
    paths = {"tool": {}, "base": shift(0.04, 0.02, 0, time=4)}
    _, ticks = fly({"urdf": "servicer", "joints": BENT, "base_mode": "free_flying"}, paths, 5)
    assert ticks[-1].sample.tracking["base"].position < 1e-3 and peak_error(ticks) < 1e-3


def test_a_light_base_under_a_heavy_load_does_not_chatter(tmp_path):
    parts = link("bus", 20, 1), link("load", 500, 300), joint("hinge", "bus", "load")
    write_scenario(tmp_path, *parts)
    servicer = {"urdf": str(tmp_path / "robot.urdf"), "base_mode": "attitude"}
    _, ticks = fly({**servicer, "angular_velocity": [0, 0, 0.002]}, {"base": {}}, 2)
    torques = np.array([tick.applied[5] for tick in ticks])
    assert torques.any() and np.count_nonzero(np.diff(np.sign(torques))) <= 2


def test_feedforward_alone_holds_a_tool_on_a_light_base_that_drifts_and_spins(tmp_path):
    (tmp_path / "tree.urdf").write_text(random_urdf(3, 10))
    servicer = {"urdf": str(tmp_path / "tree.urdf"), "base_mode": "free_floating"}
    servicer.update(linear_velocity=[0.01, 0, 0.005], angular_velocity=[0, 0.01, 0.01])
    paths = {"link10": shift(0.03, -0.03, 0.03)}
    _, ticks = fly(servicer, paths, controller={"kp": 0})
    assert peak_error(ticks, "link10") < 2e-3  # The servo's 25 ms at about 5 cm/s.


def test_a_line_out_of_reach_stops_at_the_unsafe_singular_value_and_says_so():
    path = {"tool": shift(0.4, 0, 0, time=3, axes=["x", "y"])}
    simulation, ticks = fly(planar(-0.6, 0.7, 0.7), path, 4, {"kp": {"posture": 0}})
    assert min(t.telemetry["least_singular_value"] for t in ticks) == pytest.approx(0.02, abs=0.002)
    assert ["singularity" in e.text for e in simulation.events] == [True]


@pytest.mark.parametrize("inverse", ["reconstruction", "damped", "pseudo"])
def test_it_leaves_an_exactly_stretched_pose(inverse):
    path = {"tool": shift(-0.2, 0, 0, axes=["x", "y"])}
    _, ticks = fly(planar(0, 0, 0), path, 4, {"inverse": inverse, "kp": {"posture": 0}})
    assert ticks[-1].sample.tracking["tool"].position < 1e-4
    assert max(np.abs(tick.command.velocity).max() for tick in ticks) <= 2 + 1e-9


def test_the_other_joints_take_over_from_one_that_nears_its_stop(tmp_path):
    parts = [link("bus", 50, 10), link("a"), link("b")]
    parts += [
        joint("short", "bus", "a", "prismatic", upper=0.05),
        joint("long", "a", "b", "prismatic"),
    ]
    write_scenario(tmp_path, *parts)
    servicer = {"urdf": str(tmp_path / "robot.urdf"), "base_mode": "fixed"}
    _, ticks = fly(servicer, {"b": shift(0, 0, 0.4, axes=["z"])}, 4)
    joints = np.array([tick.observation.servicer.joints for tick in ticks])
    assert 0.045 < joints[-1, 0] <= joints[:, 0].max() < 0.05
    assert joints[-1].sum() == pytest.approx(0.4, abs=1e-4)


def test_a_robot_without_joints_is_flown_by_its_base(tmp_path):
    write_scenario(tmp_path, link("bus", 50, 10))
    servicer = {"urdf": str(tmp_path / "robot.urdf"), "base_mode": "free_flying"}
    _, ticks = fly(servicer, {"base": shift(0.02, 0, 0)})
    assert ticks[-1].observation.servicer.q[0] == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize("avoidance", ["none", "one_point", "two_points"])
def test_the_elbow_of_a_floating_arm_dodges_a_ball_while_the_tool_stays(avoidance):
    servicer = {"urdf": "servicer", "joints": BENT, "base_mode": "free_floating"}
    poses = Simulation(load_scenario(scenario(servicer, {"tool": {}}))).step().sample.poses
    start = poses["forearm"].translation + np.array([0, 0.35, 0])
    ball = {"name": "ball", "sphere": 0.1, "position": start, "linear_velocity": [0, -0.08, 0]}
    simulation, ticks = fly(servicer, {"tool": {}}, 4, {"avoidance": avoidance}, obstacles=[ball])
    assert bool(simulation.score.collisions) == (avoidance == "none")
    if avoidance != "none":
        assert simulation.score.min_clearance > 0.02 and peak_error(ticks) < 1e-3


def test_a_tool_that_is_sent_into_a_wall_halts_before_it_and_comes_back():
    points = [{"time": 2, "position": [0.3, 0, 0]}, {"time": 4, "position": [0, 0, 0]}]
    path = {"tool": {"relative": True, "waypoints": points, "axes": ["x", "y"]}}
    wall = {"name": "wall", "box": [0.1, 1, 1], "position": [0.8, 0, 0]}
    keys = {"avoidance": "two_points"}
    simulation, ticks = fly(planar(1.4, -1.1, -1.1, -0.2), path, 5, keys, obstacles=[wall])
    assert 0.019 < simulation.score.min_clearance < 0.05
    assert ticks[-1].sample.tracking["tool"].position < 1e-4


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"inverse": "dampd"}, "damped"),
        ({"inverse": {"unsafe": 0.06}}, "inverse.unsafe.*less than influence"),
        ({"avoidance": {"security": "1 cm"}}, "avoidance.unsafe.*less than security"),
        ({"first": "angle"}, "first"),
    ],
)
def test_a_wrong_key_is_named(keys, fault):
    with pytest.raises(InputError, match=fault):
        load_scenario(scenario(planar(0, 1, 1), {"tool": {}}, controller=keys))


def test_a_gain_beyond_the_servo_is_warned_of():
    setup = load_scenario(scenario(planar(0, 1, 1), {"tool": {}}, controller={"kp": 100}))
    assert ["ring" in warning for warning in setup.warnings] == [True]
