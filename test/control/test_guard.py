import numpy as np
import pytest
from scipy.optimize import brentq
from support.urdfs import joint, link

import orbitarm

laws = pytest.mark.parametrize("law", ["tj", "mtj", "model_based", "model_based_euler"])
FAR = {"tool": {"waypoints": [{"time": 0.2, "position": [5, 1, 0.5], "rpy": [0, 1.2, 0]}]}}


def assert_within_limits(simulation):
    """Runs to the end, and gives the joints' rates."""
    limits, rates = simulation.setup.belief.servicer.joints, []
    for tick in simulation:
        assert (np.abs(tick.command.effort) <= limits.effort).all()
        rates.append(tick.observation.servicer.joint_velocities)
    assert simulation.verdict.succeeded, simulation.verdict.reason
    assert not simulation.score.violations
    return np.array(rates)


@laws
def test_an_unreachable_pose_is_chased_within_the_limits(tracking, law):
    start = {"joints": {"shoulder_pitch": 0.1, "elbow": 0.4, "wrist_pitch": -0.3}}
    rates = assert_within_limits(tracking(law, FAR, 1.5, servicer=start))
    assert np.abs(rates).max() > 0.5


@pytest.mark.slow
@laws
def test_the_arm_comes_to_rest_pointing_at_an_unreachable_pose(tracking, law):
    simulation = tracking(law, FAR, 18, control_rate=100)
    rates = assert_within_limits(simulation)
    assert np.abs(rates[-100:]).max() < 0.02
    assert abs(simulation.observe().servicer.joints[3]) < 0.15


@laws
@pytest.mark.parametrize("mode", ["fixed", "free_floating"])
def test_a_stretched_arm_is_pulled_along_its_lost_axes(tracking, law, mode):
    pull = {"formula": {"x": -0.3, "y": 0.2, "z": 0.2, "yaw": 0.3}, "relative": True}
    simulation = tracking(law, {"tool": pull}, 0.7, servicer={"joints": {}, "base_mode": mode})
    assert np.abs(assert_within_limits(simulation)).max() > 0.1


@laws
def test_a_dynamic_singularity_is_passed_within_the_limits(small, law):
    limits = {"effort": 5, "velocity": 1, "lower": -3, "upper": 3}
    parts = (
        *(
            link("bus", 20, 2),
            link("upper", 4, 0.4, (0.5, 0, 0)),
            link("fore", 3, 0.3, (0.5, 0, 0)),
        ),
        joint("shoulder", "bus", "upper", xyz=(0.5, 0, 0), **limits),
        joint("elbow", "upper", "fore", xyz=(1, 0, 0), **limits),
    )
    tip = {"end_effectors": [{"name": "tip", "link": "fore", "xyz": [1, 0, 0]}]}
    robot = small(*parts, servicer=tip).setup.belief.servicer

    def determinant(elbow):
        state = orbitarm.State.of(robot.neutral().world_from_root, joints=[1.5, elbow])
        return np.linalg.det(orbitarm.generalized_jacobian(robot, state, "tip")[:2])

    elbow = brentq(determinant, -1.5, 0.5)
    assert abs(elbow) > 0.05  # On a fixed base, this pose would be regular.
    path = {"formula": {"x": "0.2 * t", "y": "0.2 * t"}, "relative": True}
    simulation = small(
        *parts,
        servicer={**tip, "joints": {"shoulder": 1.5, "elbow": elbow}},
        controller=law,
        duration=2,
        mission={"type": "track", "paths": {"tip": path}},
    )
    assert np.abs(assert_within_limits(simulation)).max() > 0.01


def swing(small, law, **keys):
    hinge = joint("hinge", "bus", "arm", lower=-0.5, upper=0.5, effort=4, velocity=1)
    mission = {"type": "track", "paths": {"arm": {"formula": {"yaw": 1.5}}}, "posture": None}
    if law == "joint_pd":
        mission = {"type": "track", "posture": {"formula": {"hinge": "0.5 * smooth(9 * t)"}}}
    parts = link("bus", 50, 100), link("arm"), hinge
    return small(*parts, controller=law, mission=mission, duration=1.5, **keys)


@pytest.mark.parametrize("error", [0, 0.2, -0.2])
@pytest.mark.parametrize("law", ["tj", "mtj", "model_based", "joint_pd"])
def test_a_joint_halts_just_before_its_stop(small, law, error):
    simulation = swing(small, law, model_error={"servicer": error, "pattern": "scale"})
    assert assert_within_limits(simulation).max() > 0.9
    assert 0.49 < simulation.observe().servicer.joints[0] < 0.5


def test_without_the_guard_the_limits_are_broken(small):
    simulation = swing(small, {"type": "tj", "guard": False})
    list(simulation)
    assert {kind for _, kind in simulation.score.violations} == {"position", "velocity"}


def test_the_guard_leaves_an_ordinary_move_alone(tracking):
    path = {"tool": {"formula": {"y": "0.1 * smooth(t)"}, "relative": True}}
    guarded, bare = (
        [tick.applied for tick in tracking({"type": "tj", "guard": guard}, path, 1.0)]
        for guard in (True, False)
    )
    assert np.array_equal(guarded, bare)
