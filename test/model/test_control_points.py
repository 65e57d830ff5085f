import numpy as np
import pinocchio as pin
import pytest
from support.urdfs import ball, joint, link, robot_of, shape

from orbitarm.model.control_points import ControlPoints
from orbitarm.model.pairs import PairFilter
from orbitarm.model.robot import Port
from orbitarm.model.scene import Scene

ROD = shape('<capsule radius="0.05" length="1"/>', rpy=(0, np.pi / 2, 0))  # Along x.


def floor(length):
    return shape(f'<box size="{length} 4 1"/>', xyz=(0, 0, -0.5))  # Its top is at z = 0.


def above(other, height, pitch=0.0, mover=ROD):
    """The control points of a shape at `height` over another, in the order of their x."""
    scene = Scene(robot_of(link("a", shapes=mover)), {"t": robot_of(link("b", shapes=other))})
    q = pin.neutral(scene.model)
    q[:7] = pin.SE3ToXYZQUAT(pin.SE3(pin.rpy.rpyToMatrix(0, pitch, 0), np.array([0, 0, height])))
    finder = ControlPoints(scene, PairFilter(scene))
    finder.between_shapes(pin.neutral(scene.model))  # Nothing of an earlier call may linger.
    finder.between_shapes(q)
    points = finder.of([0], [0])
    order = points.positions[:, 0].argsort()
    return [part[order] for part in points[1:]]


@pytest.mark.parametrize("pitch", [-0.05, -1e-4, 1e-4, 0.05])
def test_both_ends_of_a_rod_are_found_on_either_side_of_parallel(pitch):
    positions, normals, distances = above(floor(4), 0.2, pitch)
    assert positions[:, 0] == pytest.approx([-0.5, 0.5], abs=0.011)
    assert distances == pytest.approx(0.15 + np.sin(pitch) * np.array([0.5, -0.5]), abs=1e-3)
    assert normals == pytest.approx(np.array([[0, 0, 1]] * 2), abs=1e-4)


def test_both_ends_are_found_when_exactly_parallel():
    positions, _, distances = above(floor(4), 0.2)
    assert positions[[0, -1], 0] == pytest.approx([-0.5, 0.5], abs=0.011)
    assert distances == pytest.approx(0.15, abs=1e-3)


def test_a_rod_that_overhangs_a_face_is_guarded_near_the_edges():
    block = shape('<box size="0.6 2 1"/>', xyz=(0, 0, -0.5))
    positions, normals, distances = above(block, 0.1, 0.01)
    assert positions[:, 0] == pytest.approx([-0.3, 0.3], abs=0.04)
    assert distances == pytest.approx([0.053, 0.047], abs=0.012)
    assert (normals[:, 2] > 0.8).all()


def test_the_second_point_may_lie_on_the_other_shape():
    plate = shape('<box size="4 4 0.1"/>')
    _, normals, distances = above(ROD, 0.3, 0.02, mover=plate)
    assert distances == pytest.approx([0.21, 0.19], abs=1e-3)
    assert normals == pytest.approx(np.array([[np.sin(0.02), 0, np.cos(0.02)]] * 2), abs=1e-4)


@pytest.mark.parametrize("other, pitch", [(ball(0.1), 0.0), (floor(4), 1.0)])
def test_a_closest_point_that_cannot_jump_stays_alone(other, pitch):
    assert len(above(other, 0.6, pitch)[0]) == 1


def test_the_way_out_of_an_overlap_points_outwards():
    _, normals, distances = above(floor(4), 0.03, 0.01)
    assert distances == pytest.approx([-0.025], abs=1e-4)
    assert normals[0] == pytest.approx([0, 0, 1], abs=1e-3)


def arm_and_target():
    arm = robot_of(
        link("bus", shapes=ball(0.3)),
        link("upper"),
        link("fore", shapes=ROD),
        joint("shoulder", "bus", "upper", xyz=(0.5, 0.1, 0)),
        joint("elbow", "upper", "fore", xyz=(1, 0, 0.2), axis=(0, 1, 0)),
        ports=[Port("tool", "fore", pin.SE3(np.eye(3), np.array([0.6, 0, 0])))],
    )
    target = robot_of(
        link("hub"),
        link("panel", shapes=ball(0.2, (0.25, 0, 0))),
        joint("drive", "hub", "panel"),
        ports=[Port("handle", "hub")],
    )
    scene = Scene(arm, {"t": target})
    return scene, ControlPoints(scene, PairFilter(scene))


@pytest.mark.parametrize("seed", range(3))
def test_gradients_match_finite_differences(seed):
    scene, finder = arm_and_target()
    model, rng = scene.model, np.random.default_rng(seed)
    q = pin.integrate(model, pin.neutral(model), rng.normal(size=model.nv))

    def at(step):
        return finder.between_shapes(pin.integrate(model, q, step))

    expected = np.array([at(step) - at(-step) for step in 1e-5 * np.eye(model.nv)]).T / 2e-5
    points = finder.of(range(len(finder.between_shapes(q))))
    assert finder.gradients(points, finder.movers({})) == pytest.approx(expected, abs=1e-6)


def test_a_held_target_moves_with_its_gripper():
    _, finder = arm_and_target()
    movers = dict(zip(finder.links, finder.movers({"t": "tool"}), strict=True))
    assert not movers["fore", "t/panel"].any()
    assert np.flatnonzero(movers["bus", "t/panel"]).tolist() == [6, 7]


def test_gaps_by_design_are_those_at_home_and_in_the_grasp():
    _, finder = arm_and_target()
    gaps = dict(zip(finder.links, finder.gaps_by_design(np.zeros(2)), strict=True))
    assert gaps["bus", "fore"] == pytest.approx(np.linalg.norm([1, 0.1, 0.2]) - 0.35)
    assert gaps["fore", "t/panel"] == pytest.approx(0.6 + 0.25 - 0.2 - 0.55)
    assert gaps["bus", "t/panel"] == np.inf
