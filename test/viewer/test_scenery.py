import numpy as np
import pytest
from support.runs import TETRAHEDRON, write_scenario
from support.urdfs import ball, joint, link, shape

from orbitarm.simulation.setup import load_scenario
from orbitarm.viewer.scenery import Scenery

FAR = 7e6  # m. Single precision resolves half a metre there.


@pytest.fixture
def drawn(server, tmp_path):
    """A bus of 3 kg, and an arm of 1 kg on a hinge 2 m along its x, with a tool 1 m further."""
    (tmp_path / "part.obj").write_text(TETRAHEDRON)
    bus = link("bus", 3, shapes=shape('<mesh filename="part.obj" scale="0.5 0.5 0.5"/>'))
    parts = bus, link("arm", shapes=ball(0.1)), joint("hinge", "bus", "arm", xyz=(2, 0, 0))
    tool = {"name": "tool", "link": "arm", "xyz": [1, 0, 0]}
    servicer = {"position": [FAR, 0, 0], "end_effectors": [tool]}
    setup = load_scenario(write_scenario(tmp_path, *parts, servicer=servicer))
    q = setup.states["servicer"].q.copy()
    return Scenery(server, setup.scene, q), q, server.scene.get_handle_by_name


def test_bodies_are_placed_about_the_centre_of_mass_or_the_gripper(drawn):
    scenery, q, node = drawn
    q[7] = np.pi / 2
    scenery.show(q)
    np.testing.assert_allclose(node("/bodies/1").position, [-0.5, 0, 0], atol=1e-6)
    np.testing.assert_allclose(node("/bodies/2").position, [1.5, 0, 0], atol=1e-6)
    np.testing.assert_allclose(node("/bodies/2").wxyz, [0.5**0.5, 0, 0, 0.5**0.5], atol=1e-6)
    assert node("/bodies/1/0_0_0").vertices.max() == 0.5
    scenery.show(q, eye="tool")
    np.testing.assert_allclose(node("/bodies/1").position, [-1, 2, 0], atol=1e-6)


def test_only_the_bodies_that_will_move_have_a_ghost(drawn):
    scenery, q, node = drawn
    for moved, ghosts in (([7], [False, True]), ([1, 7], [False, True]), ([1], [True, True])):
        scenery.show(q, q + 0.1 * np.eye(8)[moved].sum(0))
        assert [node(f"/ghost/{body}").visible for body in (1, 2)] == ghosts
    scenery.show(q)
    assert not node("/ghost/2").visible


def test_a_link_is_red_while_it_is_too_close(drawn):
    scenery, _, node = drawn
    solid = node("/bodies/2/1_0_0")
    own = tuple(solid.color)
    scenery.warn(["arm"])
    assert solid.color[0] > 3 * solid.color[1]
    scenery.warn([])
    assert tuple(solid.color) == own
