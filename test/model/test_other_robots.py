"""Descriptions that other people wrote, unmodified."""

import pytest
from support.others import OTHERS

from orbitarm import InputError, load_robot


@pytest.mark.parametrize(
    ("name", "mass", "joints"),
    [
        ("ets_vii", 2692.2, 6),
        ("three_joints", 130.0, 3),
        ("point_masses", 160.0, 0),
        ("two_iiwas", 48.3, 14),
        ("canadarm2", 1505.32, 7),
        ("astrobee", 9.7756, 6),
        ("ur5e", 21.7, 6),
    ],
)
def test_mass_and_joints(robots, name, mass, joints, capfd):
    file, arguments = OTHERS[name]
    robot = load_robot(robots / file, arguments)
    assert robot.mass == pytest.approx(mass, abs=5e-5)
    assert (len(robot.joint_names), robot.model.nv) == (joints, 6 + joints)
    assert capfd.readouterr() == ("", "")


def test_a_robot_without_inertials_is_refused_with_its_links(robots):
    with pytest.raises(InputError, match=r"no mass: panda_link0, .*panda_rightfinger"):
        load_robot(robots / "moveit_panda" / "panda.urdf")


def test_an_impossible_inertia_is_used_with_a_warning(robots):
    warnings = load_robot(robots / "ets_vii" / "ets_vii.xacro").description.warnings
    assert any("triangle inequality" in text and "link_5" in text for text in warnings)
