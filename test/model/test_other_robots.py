"""Descriptions that other people wrote, unmodified."""

import pytest

from orbitarm import InputError, load_robot

ASTROBEE = {
    "world": "iss",
    "top_aft": "perching_arm",
    "bot_aft": "empty",
    "bot_front": "empty",
    "ns": "_bee",
}


@pytest.mark.parametrize(
    ("file", "arguments", "mass", "joints"),
    [
        ("ets_vii/ets_vii.xacro", {}, 2692.2, 6),
        ("spart/SC_3DoF.urdf", {}, 130.0, 3),
        ("spart/Simple_Spacecraft.urdf", {}, 160.0, 0),
        ("spart/2_iiwa_base.urdf", {}, 48.3, 14),
        ("canadarm_description/models/urdf/SSRMS_Canadarm2.urdf.xacro", {}, 1505.32, 7),
        ("astrobee/description/urdf/model.urdf.xacro", ASTROBEE, 9.7756, 6),
        ("ur_description/urdf/ur.urdf.xacro", {"name": "ur", "ur_type": "ur5e"}, 21.7, 6),
    ],
)
def test_mass_and_joints(robots, file, arguments, mass, joints):
    robot = load_robot(robots / file, arguments)
    assert robot.mass == pytest.approx(mass, abs=5e-5)
    assert (len(robot.joint_names), robot.model.nv) == (joints, 6 + joints)


def test_a_robot_without_inertials_is_refused_with_its_links(robots):
    with pytest.raises(InputError, match=r"no mass: panda_link0, .*panda_rightfinger"):
        load_robot(robots / "moveit_panda" / "panda.urdf")


def test_an_impossible_inertia_is_used_with_a_warning(robots):
    warnings = load_robot(robots / "ets_vii" / "ets_vii.xacro").description.warnings
    assert any("triangle inequality" in text and "link_5" in text for text in warnings)
