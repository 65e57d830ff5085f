import shutil

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.captures import COARSE, assert_captured, fly
from support.others import source_of
from support.runs import TETRAHEDRON, write_scenario
from support.urdfs import joint, link, shape, urdf

import orbitarm

BLOCK = (
    '<ros2_control><joint name="swing"><command_interface name="position"/></joint></ros2_control>'
)
PAIR = [
    {"urdf": "arm/arm.urdf", "prefix": "left_", "xyz": [0, 1, 0], "rpy": [0, 0, "90 deg"]},
    {"urdf": "arm/arm.urdf", "prefix": "right_", "link": "flap", "xyz": [0, -1, 0]},
]


def scenario(folder, arms):
    """A spacecraft with a driven flap, and arms of 2 + 3 + 1 kg that were fixed to the world."""
    (folder / "arm").mkdir(parents=True)
    (folder / "arm" / "hull.obj").write_text(TETRAHEDRON)
    follower = joint("pinch", "boom", "finger", xyz=(2, 0, 0))
    (folder / "arm" / "arm.urdf").write_text(
        urdf(
            link("world", 0),
            link("foot", 2),
            link("boom", 3, shapes=shape('<mesh filename="hull.obj" scale="0.1 0.1 0.1"/>')),
            link("finger"),
            joint("anchor", "world", "foot", "fixed", xyz=(9, 9, 9)),
            joint("swing", "foot", "boom"),
            follower.replace("<axis", '<mimic joint="swing"/><axis'),
            BLOCK,
        )
    )
    parts = link("bus", 50, 10), link("flap"), joint("hinge", "bus", "flap", xyz=(0, 0, 1))
    return write_scenario(folder, *parts, servicer={"arms": arms})


def test_two_arms_get_their_prefixes_places_and_interfaces(tmp_path):
    setup = orbitarm.load_scenario(scenario(tmp_path, PAIR))
    robot = setup.scene.servicer
    assert robot.mass == pytest.approx(51 + 2 * 6)
    assert {j.name: j.interfaces for j in robot.description.moving_joints} == {
        "hinge": ("effort", "position", "velocity"),
        "left_swing": ("effort", "position"),
        "right_swing": ("effort", "position"),
    }
    data = robot.model.createData()
    pin.framesForwardKinematics(robot.model, data, robot.neutral().q)
    fingers = [data.oMf[robot.frame(f"{side}_finger")].translation for side in ("left", "right")]
    assert_allclose(fingers, [[0, 3, 0], [2, -1, 1]], atol=1e-12)
    (warning,) = setup.warnings
    assert warning.endswith(": left_pinch, right_pinch")


def test_the_merged_urdf_is_stored_and_stands_alone(tmp_path):
    first = orbitarm.run(scenario(tmp_path / "source", PAIR), tmp_path / "run", bag=False)
    shutil.rmtree(tmp_path / "source")
    again = orbitarm.run(tmp_path / "run")
    assert (again["final"], again["min_clearance"]) == (first["final"], first["min_clearance"])
    theirs = pin.buildModelFromUrdf(
        str(tmp_path / "run/descriptions/servicer.urdf"), pin.JointModelFreeFlyer()
    )
    assert (pin.computeTotalMass(theirs), theirs.nv) == (pytest.approx(63), 9)


@pytest.mark.parametrize(
    ("arms", "message"),
    [
        ([{"urdf": "arm/arm.urdf"}] * 2, r"arms\.1\.prefix: the link name 'boom' is taken"),
        ([{"urdf": "arm/arm.urdf", "link": "flab"}], r"arms\.0\.link: .* the nearest is 'flap'"),
        ([{"urdf": "arm/leg.urdf"}], r"arms\.0\.urdf: there is no file"),
    ],
)
def test_a_bad_mount_is_named(tmp_path, arms, message):
    with pytest.raises(orbitarm.InputError, match=message):
        orbitarm.load_scenario(scenario(tmp_path, arms))


def ur5e(robots, axis, rpy):
    servicer = {
        "urdf": "bus",
        "arms": [{**source_of(robots, "ur5e"), "link": "deck"}],
        "joints": {"shoulder_lift_joint": "-60 deg", "elbow_joint": "110 deg"},
    }
    return capture(servicer, "microsat", 2.2, 2 * np.array(axis), rpy, 400)


def canadarm2(robots, axis, rpy):
    upright = {"link": "deck", "xyz": [0, 0, 1], "rpy": ["180 deg", 0, 0]}
    servicer = {
        "urdf": "bus",
        "xacro_args": {"size": 4},
        "arms": [{**source_of(robots, "canadarm2"), **upright}],
        "end_effectors": [
            {"name": "tool", "link": "EE_SSRMS", "xyz": [0, 0, -1], "rpy": ["180 deg", 0, 0]}
        ],
        "joints": {"Shoulder_Roll": "-80 deg", "Shoulder_Yaw": "160 deg", "Elbow_Pitch": "50 deg"},
    }
    return capture(servicer, "client", 14, 0.3 * np.array(axis), rpy, 1200)


def capture(servicer, target, distance, degrees_per_second, rpy, duration):
    motion = {
        "position": [distance, 0, 0],
        "rpy": rpy,
        "angular_velocity": np.radians(degrees_per_second),
    }
    targets = [{"urdf": target, "grasp_frames": ["grapple"], **motion}]
    return {
        "format": 1,
        "duration": duration,
        "servicer": servicer,
        "targets": targets,
        "mission": "capture",
    }


@pytest.mark.slow
@pytest.mark.parametrize("case", [ur5e, canadarm2])
def test_an_unedited_arm_captures_untuned(robots, case):
    assert_captured(fly(case(robots, (2 / 3, 1 / 3, 2 / 3), [0, 0.3, -0.4])))


@pytest.mark.slow
@pytest.mark.parametrize("case", [ur5e, canadarm2])
@pytest.mark.parametrize(("axis", "rpy"), [((1, 0, 0), [0, 0, 2.5]), ((0, -0.8, 0.6), [2, -1, 1])])
def test_it_captures_at_other_axes_and_attitudes(robots, case, axis, rpy):
    assert_captured(fly(case(robots, axis, rpy), COARSE))
