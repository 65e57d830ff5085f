import math

import numpy as np
import pinocchio as pin
import pytest
from support.trees import random_state, random_urdf
from support.urdfs import ball, joint, link, robot_of, shape

from orbitarm import InputError
from orbitarm.model.distances import Distances, filter_pairs
from orbitarm.model.robot import Port, Robot
from orbitarm.model.scene import Scene
from orbitarm.model.solids import SolidPairs
from orbitarm.model.speed_bounds import SpeedBounds
from orbitarm.model.state import State
from orbitarm.model.urdf import parse_description

BOX = '<box size="2 4 6"/>'
CYLINDER = '<cylinder radius="1" length="4"/>'
TETRAHEDRON = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def placed(scene, xyz, rpy=(0.0, 0.0, 0.0), joints=None):
    """The scene's q with its one target at this pose."""
    servicer = scene.servicer.neutral()
    if joints is not None:
        servicer.joints[:] = joints
    target = State.of(pin.SE3(pin.rpy.rpyToMatrix(*rpy), np.array(xyz, float)))
    return scene.join([servicer, target])[0]


def distance(ours, theirs, xyz, rpy=(0.0, 0.0, 0.0)):
    scene = Scene(robot_of(link("bus", shapes=ours)), {"it": robot_of(link("body", shapes=theirs))})
    far = placed(scene, (90, 0, 0))
    distances = Distances(scene, filter_pairs(scene, far))
    distances.measure(far)
    return distances.measure(placed(scene, xyz, rpy)).item()


@pytest.mark.parametrize(
    ("ours", "xyz", "expected"),
    [
        (ball(1), (3, 4, 0), 5 - 1),
        (ball(1), (1.25, 0, 0), 0.25),
        (ball(1) + ball(1, (3, 0, 0)), (3, 4, 0), 4 - 1),
        (shape(BOX), (0, 5, 0), 3),
        (shape(BOX), (2, 4, 5), 3),
        (shape(BOX, (0, 1, 0), (math.pi / 2, 0, 0)), (0, 5, 0), 1),
        (shape(CYLINDER), (4, 0, 6), 5),
        (shape(CYLINDER.replace("cylinder", "capsule")), (3, 0, 6), 4),
    ],
)
def test_from_a_ball_to_each_shape(ours, xyz, expected):
    assert distance(ours, ball(0.5), xyz) == pytest.approx(expected - 0.5, abs=1e-6)


def test_from_a_boxs_edge_to_a_face_and_between_crossed_cylinders():
    cube = shape('<box size="2 2 2"/>')
    corner_on = distance(cube, cube, (5, 0, 0), (0.0, 0.0, math.pi / 4))
    crossed = distance(shape(CYLINDER), shape(CYLINDER), (5, 0, 0), (1.0, 0.0, 0.0))
    assert [corner_on, crossed] == pytest.approx([4 - math.sqrt(2), 3], abs=1e-5)


def test_a_mesh_is_scaled(tmp_path):
    (tmp_path / "corner.obj").write_text(TETRAHEDRON)
    mesh = shape(f'<mesh filename="{tmp_path}/corner.obj" scale="2 3 4"/>')
    assert distance(mesh, ball(0.5), (0, 5, 0)) == pytest.approx(1.5, abs=1e-6)


def test_an_unreadable_mesh_is_named(tmp_path):
    (tmp_path / "broken.stl").write_text("no mesh")
    with pytest.raises(InputError, match=r"broken\.stl: cannot be read as a mesh"):
        distance(shape(f'<mesh filename="{tmp_path}/broken.stl"/>'), ball(1), (5, 0, 0))


@pytest.fixture
def scene():
    """Balls along z at 0, 1, 2 and 3, of which the last is a gripper, and a client with a pin."""
    servicer = robot_of(
        link("bus", shapes=ball(0.3)),
        link("wing", shapes=ball(0.3, (1, 0, 1))),
        link("upper", shapes=ball(0.3)),
        link("fore", shapes=ball(0.3)),
        link("hand", shapes=ball(0.3)),
        link("tip", 0),
        joint("bolt", "bus", "wing", "fixed"),
        joint("shoulder", "bus", "upper", xyz=(0, 0, 1)),
        joint("elbow", "upper", "fore", xyz=(0, 0, 1), axis=(0, 1, 0)),
        joint("wrist", "fore", "hand", xyz=(0, 0, 1)),
        joint("flange", "hand", "tip", "fixed"),
        ports=[Port("tip", "tip")],
    )
    client = robot_of(
        link("pin", shapes=ball(0.1)),
        link("body", shapes=ball(0.5, (0, 0, 1))),
        joint("bolt", "pin", "body", "fixed"),
        ports=[Port("grapple", "pin")],
    )
    return Scene(servicer, {"client": client})


def exempt(pairs, reason):
    return {" ".join(each.links) for each in pairs.exempt if each.reason == reason}


def test_only_adjacent_links_and_the_docking_pair_are_exempt_by_default(scene):
    pairs = filter_pairs(scene, placed(scene, (9, 0, 0)))
    own = {" ".join(pair) for pair in pairs.checked if "/" not in pair[1]}
    assert exempt(pairs, "adjacent") == {"bus upper", "wing upper", "upper fore", "fore hand"}
    assert exempt(pairs, "final_approach") == {"hand client/pin"}
    assert own == {"bus fore", "bus hand", "wing fore", "wing hand", "upper hand"}
    assert (len(pairs.exempt), len(pairs.checked)) == (5, len(own) + 5 * 2)
    assert pairs.links_without_shapes == ["tip"]


def test_an_overlap_at_the_start_is_exempt_within_a_robot_but_not_between_two(scene):
    pairs = filter_pairs(scene, placed(scene, (0, 0, 0), joints=[0, math.pi, 0]))
    assert exempt(pairs, "overlap_at_start") == {"upper hand"}
    assert ("upper", "hand") not in pairs.checked
    assert ("bus", "client/pin") in pairs.checked


def test_a_listed_pair_is_exempt_in_either_order(scene):
    pairs = filter_pairs(scene, placed(scene, (9, 0, 0)), [("client/body", "wing")])
    assert exempt(pairs, "ignored") == {"wing client/body"}
    assert ("wing", "client/body") not in pairs.checked


@pytest.mark.parametrize(
    ("xyz", "tilt", "docking"),
    [
        ((0, 0, 3), 0, True),
        ((0.04, 0, 3.2), 0, True),
        ((0, 0, 3), 9, True),
        ((0, 0, 3), 11, False),
        ((0.06, 0, 3.2), 0, False),
        ((0, 0, 2.94), 0, False),
    ],
)
def test_a_gripper_may_touch_its_fixture_only_when_lined_up(scene, xyz, tilt, docking):
    distances = Distances(scene, filter_pairs(scene, placed(scene, (9, 0, 0))))
    measured = distances.measure(placed(scene, xyz, (math.radians(tilt), 0.0, 0.0)))
    by_pair = dict(zip(distances.pairs, measured, strict=True))
    touching = math.dist(xyz, (0, 0, 3)) - 0.4
    assert by_pair.pop(("hand", "client/pin")) == pytest.approx(math.inf if docking else touching)
    assert np.isfinite(list(by_pair.values())).all()


def test_the_corners_hold_a_turned_box():
    scene = Scene(robot_of(link("bus")), {"it": robot_of(link("body", shapes=shape(BOX)))})
    q = placed(scene, (9, 0, 0), (0.0, 0.0, math.pi / 2))
    distances = Distances(scene, filter_pairs(scene, q))
    assert distances.corners(q, "it").max(0) == pytest.approx([11, 1, 3])
    assert distances.radius(q, "it", np.array([9.0, 0, 0])) == pytest.approx(math.sqrt(14))


def random_scene(seed, solid):
    """Two random trees with `solid` on every link, and their q."""
    texts = random_urdf(seed, 6), random_urdf(seed + 1, 3)
    robots = [
        Robot(parse_description(text.replace("</link>", f"{solid}</link>"))) for text in texts
    ]
    scene = Scene(robots[0], {"it": robots[1]})
    return scene, scene.join(random_state(robot, seed + n) for n, robot in enumerate(robots))[0]


@pytest.mark.parametrize("seed", range(6))
def test_skipping_what_has_hardly_moved_finds_the_same_pair_as_measuring_all(seed):
    rng = np.random.default_rng(seed)
    scene, q = random_scene(seed, shape('<box size="0.3 0.1 0.2"/>', xyz=(0.2, 0, 0.1)))
    pairs = filter_pairs(scene, q)
    skipping, thorough = Distances(scene, pairs), Distances(scene, pairs)
    answers = []
    for freedom in rng.permutation(scene.model.nv):  # One by one, so no bound hides another's lack.
        margins = 0.9 * np.maximum(thorough.measure(q), 0) - 0.01
        margins[thorough.measure(q) <= 0] = -np.inf
        move = rng.choice([-0.02, 0.02]) * np.eye(scene.model.nv)[freedom]
        for _ in range(20):
            q = pin.integrate(scene.model, q, move)
            spare = thorough.measure(q) - margins
            answers.append(skipping.too_close(q, margins))
            assert (answers[-1] is None) == (spare.min() >= 0)
            if answers[-1]:
                assert spare[pairs.checked.index(answers[-1])] == pytest.approx(
                    spare.min(), abs=1e-5
                )
    assert None in answers
    assert any(answers)


@pytest.mark.parametrize("seed", range(6))
def test_no_distance_changes_by_more_than_the_bound_on_travel(seed):
    scene, q = random_scene(seed, ball(0.1, xyz=(0.4, 0, 0.3)))
    solids = SolidPairs(scene, filter_pairs(scene, q).checked)
    bounds, before = SpeedBounds(scene, solids.sides), solids.distances(q)
    for move in np.concatenate([size * np.eye(scene.model.nv) for size in (1e-3, -0.3, 3.0)]):
        moved = pin.integrate(scene.model, q, move)
        assert (np.abs(solids.distances(moved) - before) <= bounds.travel(q, moved) + 1e-9).all()
