import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.urdfs import joint, link, robot_of

import orbitarm

BALL = 0.4 * 4 * (3 * 4 / (4000 * math.pi)) ** (2 / 3)  # 2/5 m r² of 4 kg of water.


def test_a_planar_inertia_becomes_a_discs_and_the_planar_dynamics_stay():
    parts = link("bus", 5, (0, 0, 2)), link("arm", 3, (0, 0, 0.5)), joint("hinge", "bus", "arm")
    robot = robot_of(*parts)
    assert_allclose(robot.description.links["bus"].inertia.inertia, np.diag([1, 1, 2]))
    (warning,) = robot.description.warnings
    assert warning.startswith("planar inertias") and warning.endswith(": bus, arm")
    reduced = orbitarm.reduced_dynamics(robot, robot.neutral()).inertia
    assert reduced.item() == pytest.approx(2 * 0.5 / (2 + 0.5))  # Two wheels on one axle.


@pytest.mark.parametrize(
    ("given", "mended"), [(0, (BALL,) * 3), ((2, 2, 0), (2, 2, BALL))], ids=["point", "rod"]
)
def test_a_mass_on_its_own_joints_axis_gets_an_extent(given, mended):
    robot = robot_of(link("bus"), link("arm", 4, given, (0, 0, 1)), joint("hinge", "bus", "arm"))
    assert_allclose(robot.description.links["arm"].inertia.inertia, np.diag(mended), atol=1e-12)
    (warning,) = robot.description.warnings
    assert warning.endswith("ball as dense as water: arm")


def test_a_base_that_is_a_point_gets_an_extent():
    assert_allclose(robot_of(link("bus", 4, 0)).model.inertias[1].inertia, BALL * np.eye(3))


def test_a_point_mass_off_the_axis_stays_a_point():
    robot = robot_of(link("bus"), link("arm", 4, 0, (1, 0, 0)), joint("hinge", "bus", "arm"))
    assert not robot.description.links["arm"].inertia.inertia.any()
    assert robot.description.warnings == ()
