"""The mission `berthing`, from close by and at a low control rate."""

import pytest

from orbitarm.errors import InputError
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario

NEAR = {
    "control_rate": 40,
    "step": 0.025,
    "log_rate": 2,
    "duration": 20,
    "mission.standoff": 0.04,
    "mission.dwell": 0.5,
    "targets.1.position": [5.56, 0.02, -0.3],
    "targets.1.rpy": [0, 0, 0.02],
}


def berthing(**changes):
    return Simulation(load_scenario("berthing", {**NEAR, **changes}))


def run_until(simulation, phase=None):
    return next(t for t in simulation if t.orders.phase == phase or t.orders.verdict)


def depth(tick):
    poses = tick.sample.poses
    return poses["station/port"].actInv(poses["module/probe"]).translation[2]


def test_after_a_pause_it_berths_and_presses_with_the_springs_in_series():
    simulation = berthing()
    run_until(simulation, "approach")
    assert simulation.request("resume") and simulation.request("pause") is None
    run_until(simulation, "paused")
    assert simulation.request("pause") and simulation.request("resume") is None
    last = run_until(simulation)
    assert simulation.verdict.reason_code == "berthed" and not simulation.score.collisions
    kp = simulation.manager.loaded["mic"].parameters.kp[0]
    force = last.sample.contact_forces["module/probe", "station/port"]
    assert force == pytest.approx(0.03 / (1 / kp + 1 / 2e4), rel=0.02)


def test_an_abort_in_contact_backs_away_and_keeps_hold():
    simulation = berthing()
    run_until(simulation, "press")
    assert simulation.request("abort") is None and simulation.request("resume")
    last = run_until(simulation)
    assert simulation.verdict.reason_code == "operator_abort"
    assert depth(last) == pytest.approx(-0.04, abs=0.005) and len(last.observation.holds) == 2


def test_meeting_nothing_is_no_berth():
    simulation = berthing(contact=False)
    assert depth(run_until(simulation)) == pytest.approx(0.03, abs=1e-3)
    assert simulation.verdict[:2] == ("failed", "not_berthed")


def test_it_fails_at_once_with_nothing_held():
    simulation = berthing(**{"servicer.end_effectors": ["left_tool"]})
    assert run_until(simulation).time == 0 and simulation.verdict.reason_code == "not_held"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("probe", "module/prob", "module/probe"),
        ("port", "module/body", "another body"),
        ("depth", "5 mm", "position_tolerance"),
    ],
)
def test_bad_keys_are_named(key, value, message):
    with pytest.raises(InputError, match=f"mission.{key}.*{message}"):
        berthing(**{f"mission.{key}": value})
