import math
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.urdfs import joint, link, urdf

from orbitarm import InputError, Simulation, load_scenario
from orbitarm.bundled import share_directory
from orbitarm.simulation.body_settings import ServicerSettings, TargetSettings
from orbitarm.simulation.overrides import parse_overrides
from orbitarm.simulation.port_settings import LatchSettings
from orbitarm.simulation.scenario import Scenario

SCENARIO = """\
format: 1
duration: 2
servicer:
  urdf: robots/crane.urdf
  joints: {slew: 45 deg, boom: 20 cm}
targets:
  - {name: client, urdf: robots/crane.urdf, grasp_frames: [hook], position: [4, 0, 0]}
controller: none
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "robots").mkdir()
    links = link("bus", 50, 9), link("mast"), link("hook")
    slew = joint("slew", "bus", "mast", lower=-2, upper=2)
    boom = joint("boom", "mast", "hook", "prismatic", lower=0.1, upper=1)
    (tmp_path / "robots" / "crane.urdf").write_text(urdf(*links, slew, boom))
    (tmp_path / "job.yaml").write_text(SCENARIO)
    return tmp_path / "job.yaml"


def load(path, *assignments):
    return load_scenario(path, parse_overrides(assignments))


def test_three_keys_are_enough():
    setup = load_scenario({"format": 1, "duration": 1, "servicer": {"urdf": "servicer"}})
    assert (setup.period, setup.scenario.mission.type) == (0.005, "drift")
    assert list(setup.scene.servicer.ports) == ["tool"]


def test_joints_take_the_units_of_their_kind_and_start_within_their_limits(path):
    states = load(path).states
    assert_allclose(states["servicer"].joints, [math.pi / 4, 0.2])
    assert_allclose(states["client"].joints, [0, 0.1])


def test_a_yawed_base_drifts_along_the_worlds_x(path):
    yawed = load(path, "servicer.rpy=[0, 0, 90 deg]", "servicer.linear_velocity=[0.1, 0, 0]")
    *_, last = Simulation(yawed)
    end = last.observation.servicer
    assert_allclose([end.q[:3], end.v[:3]], [[0.2, 0, 0], [0, -0.1, 0]], atol=1e-12)


def test_angular_velocity_is_in_body_axes(path):
    spinning = load(path, "targets.0.rpy=[90 deg, 0, 0]", "targets.0.angular_velocity=[0, 0, 0.5]")
    *_, last = Simulation(spinning)
    turned = last.observation.targets["client"].world_from_root.rotation
    assert_allclose(turned[:, 0], [math.cos(1), 0, math.sin(1)], atol=1e-9)


def test_a_quaternion_is_read_by_name_and_replaces_rpy(path):
    setup = load(
        path, "servicer.rpy=[1, 1, 1]", "servicer.orientation={w: 0.8, z: 0.6, x: 0, y: 0}"
    )
    assert_allclose(setup.states["servicer"].q[3:7], [0, 0, 0.6, 0.8], atol=1e-15)


@pytest.mark.parametrize("attitude", ["[0, 0, 0, 1]", "{x: 0, y: 0, z: 0, w: 0}"])
def test_a_bare_or_zero_quaternion_is_refused_with_the_accepted_forms(path, attitude):
    forms = r"servicer\.orientation: .*\{x: 0, y: 0, z: 0, w: 1\} or rpy: \["
    with pytest.raises(InputError, match=forms):
        load(path, f"servicer.orientation={attitude}")


def test_a_section_whose_entries_are_commented_out_is_empty(path):
    path.write_text(SCENARIO.replace("  - {", "  # - {").replace("joints: {", "joints: # {"))
    states = load(path).states
    assert (list(states), states["servicer"].joints.tolist()) == (["servicer"], [0, 0.1])


def test_numbers_may_be_quoted(path):
    assert load(path, "format='1'", "duration='0.5'").last_tick == 100


def test_python_callers_can_give_arrays(path):
    changes = {"targets.0.position": np.arange(3), "duration": np.float32(0.5)}
    setup = load_scenario(path, changes)
    assert (setup.states["client"].q[:3].tolist(), setup.last_tick) == ([0, 1, 2], 100)


@pytest.mark.parametrize(
    ("assignment", "key", "cause"),
    [
        ("duraton=3", "duraton", "unknown key 'duraton'; the nearest is 'duration'"),
        ("targets.0.positon=1", "targets.0.positon", "the nearest is 'position'"),
        ("servicer.joints.slow=1", "servicer.joints.slow", "the nearest is 'slew'"),
        ("servicer.joints={1: 0}", "servicer.joints.1", "unknown joint '1'"),
        ("servicer.end_effectors=[hok]", "servicer.end_effectors.0", "the nearest is 'hook'"),
        ("targets.0.grasp_frames=[mst]", "targets.0.grasp_frames.0", "the nearest is 'mast'"),
        ("servicer.base_mode=free_flyng", "servicer.base_mode", "the nearest is 'free_flying'"),
        ("servicer.base_mode.reach=fix", "servicer.base_mode.reach", "the nearest is 'fixed'"),
        ("servicer.urdf=servicr", "servicer.urdf", "the nearest is 'servicer'"),
        ("servicer.urdf=gone.urdf", "servicer.urdf", "there is no file"),
        ("controller=joint_pid", "controller.type", "the nearest is 'joint_pd'"),
        ("mission=drfit", "mission.type", "the nearest is 'drift'"),
        ("collisions.ignore=[[bus, clint/bus]]", "collisions.ignore.0", "nearest is 'client/bus'"),
        ("collisions.ignore=[bus, mast]", "collisions.ignore.0", "expected two links"),
        ("servicer.xacro_args.n=[1]", "servicer.xacro_args.n", "expected a text, a number"),
        ("servicer.joints.slew=45", "servicer.joints.slew", "outside its limits, -2 to 2"),
        ("servicer.joints.boom=5 deg", "servicer.joints.boom", "'deg' is a unit of angle"),
        ("servicer.position=[1, 2]", "servicer.position", "a list of three numbers"),
        ("servicer.position=[1,5, 2, 3]", "servicer.position", "write decimals with a point"),
        ("servicer.position=[0, .nan, 0]", "servicer.position.1", "expected a number"),
        ("servicer={}", "servicer.urdf", "is required"),
        ("servicer=crane.urdf", "servicer", "expected a map"),
        ("targets.1={name: client, urdf: client}", "targets.1.name", "two targets are named"),
        ("targets.0.name=my sat", "targets.0.name", "cannot be part of a topic"),
        ("targets.5.name=far", "targets.5.name", "not an index into a list of 1"),
        ("targets.0.grasp_frames.0.xyz=[1, 0, 0]", "targets.0.grasp_frames.0.name", "is taken"),
        ("duration=0", "duration", "must be greater than 0"),
        ("duration=1e9", "duration", "must be less than or equal to"),
        ("step=1", "step", "must be less than or equal to 0.05"),
        ("control_rate=fast", "control_rate", "it can also be 'continuous'"),
        ("seed=1.5", "seed", "integer"),
        ("format=2", "format", "newer than this orbitarm"),
    ],
)
def test_a_fault_gives_one_line_with_the_file_the_key_and_the_cause(path, assignment, key, cause):
    with pytest.raises(InputError) as caught:
        load(path, assignment)
    (message,) = str(caught.value).splitlines()
    assert message.startswith(f"{path}: {key}: ")
    assert cause in message


def test_a_fault_in_a_description_names_both_files(path):
    (path.parent / "robots" / "crane.urdf").write_text(urdf(link("bus", -1)))
    with pytest.raises(InputError, match=r"job\.yaml: servicer\.urdf: .*crane\.urdf: link 'bus'"):
        load(path)


def test_the_manuals_example_loads_and_its_tables_have_every_key(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    (tmp_path / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    assert load_scenario(tmp_path / "example.yaml").scene.targets["client"].mass == pytest.approx(
        450
    )
    schemas = Scenario, ServicerSettings, TargetSettings, LatchSettings
    assert [
        key for schema in schemas for key in schema.model_fields if f"`{key}" not in manual
    ] == []


def test_a_missions_files_are_found_beside_the_scenario(tmp_path):
    share = share_directory() / "config"
    (tmp_path / "pad.yaml").write_bytes(next((share / "joysticks").glob("*.yaml")).read_bytes())
    (tmp_path / "drive.yaml").write_bytes((share / "scenarios" / "teleop.yaml").read_bytes())
    setup = load_scenario(tmp_path / "drive.yaml", {"mission.joystick": "pad.yaml"})
    assert setup.scenario.mission.options["joystick"] == str(tmp_path / "pad.yaml")


def test_an_empty_description_is_an_empty_text():
    assert load_scenario("tumbling_capture", {"description": None}).scenario.description == ""
