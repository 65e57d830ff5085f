"""Drifts whose collisions and violations have closed forms."""

import pytest
from support.urdfs import ball, joint, link, urdf

from orbitarm import Command, Controller, Simulation, load_scenario


@pytest.fixture
def drift(tmp_path):
    """Runs a base with a wheel (reduced inertia 1.5 kg m²) and a second ball, each of 0.5 m."""
    hinge = joint("axle", "bus", "wheel", lower=-1, upper=1, velocity=0.6, effort=3)
    (tmp_path / "bus.urdf").write_text(
        urdf(link("bus", 8, 6, shapes=ball(0.5)), link("wheel", 2, 2), hinge)
    )
    (tmp_path / "ball.urdf").write_text(urdf(link("ball", shapes=ball(0.5))))
    scenario = {
        "format": 1,
        "duration": 4,
        "servicer": {"urdf": str(tmp_path / "bus.urdf")},
        "targets": [{"name": "client", "urdf": str(tmp_path / "ball.urdf"), "position": [9, 0, 0]}],
        "controller": "none",
    }

    def run(changes, controllers=None):
        simulation = Simulation(load_scenario(scenario, changes, controllers))
        for _ in simulation:
            pass
        return simulation.score

    return run


def flyby(speed, offset):
    return {"targets.0.position": [2, offset, 0], "targets.0.linear_velocity": [-speed, 0, 0]}


def test_a_near_miss_gives_its_clearance(drift):
    score = drift(flyby(1, 1.05))
    assert (score.collisions, score.violations) == ({}, {})
    assert score.min_clearance == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize("speed", [0.6, 20])
def test_a_collision_gives_its_first_time_and_its_depth(drift, speed):
    score = drift({**flyby(speed, 0.8), "contact": False})
    (hit,) = score.collisions.values()
    assert hit.links == ("bus", "client/ball")
    assert hit.time == pytest.approx((2 - 0.6) / speed, abs=0.01)
    assert hit.distance == score.min_clearance == pytest.approx(-0.2, abs=2e-3)


def test_an_ignored_pair_is_not_scored(drift):
    score = drift({**flyby(1, 0), "collisions.ignore": [["bus", "client/ball"]]})
    assert (score.collisions, score.min_clearance) == ({}, None)


@pytest.mark.parametrize("rate", [200, 10])
@pytest.mark.parametrize("sign", [1, -1])
def test_hitting_a_stop_is_a_violation_at_any_control_rate(drift, rate, sign):
    score = drift({"servicer.joint_velocities.axle": sign * 0.45, "control_rate": rate})
    (hit,) = score.violations.values()
    assert (hit.joint, hit.kind, hit.limit) == ("axle", "position", sign)
    assert hit.time == pytest.approx(1 / 0.45, abs=1 / rate)


def test_resting_on_a_stop_is_no_violation(drift):
    assert drift({"servicer.joints.axle": 1}).violations == {}


def test_speeding_and_saturation_are_scored(drift):
    class Floored(Controller):
        def evaluate(self, observation, reference):
            return Command(effort=observation.servicer.joints * 0 + 50)

    score = drift({"controller": "floored", "duration": 0.9}, {"floored": Floored})
    (fast,) = score.violations.values()
    assert (fast.joint, fast.kind, fast.limit) == ("axle", "velocity", 0.6)
    assert fast.time == pytest.approx(0.6 / 2, abs=0.0051)
    assert fast.value == pytest.approx(0.9 * 2)
    assert (score.peak_loads["joint_effort"], score.saturated_time) == pytest.approx((3, 0.9))
