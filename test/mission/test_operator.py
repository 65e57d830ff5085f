import numpy as np
import pytest
from support.captures import COARSE, assert_captured, assert_unharmed, fly, phases

import orbitarm

MAIN = "tumbling_capture"
SOON = {**COARSE, "targets.0.rpy": [0, "60 deg", "-130 deg"]}


@pytest.mark.parametrize(
    ("phase", "delay", "mode"),
    [
        ("unfold", 10, {}),
        ("approach", 2, {}),
        ("track", 3.5, {}),
        ("track", 3.5, "free_floating"),
        ("stabilise", 0.5, {}),
    ],
)
def test_an_abort_backs_the_arm_away(phase, delay, mode):
    simulation = fly(MAIN, {**SOON, "servicer.base_mode": mode}, [(phase, delay, "abort")])
    assert simulation.verdict[:2] == ("aborted", "operator_abort")
    assert phases(simulation)[-3:] == [phase, "retreat", "aborted"]
    assert simulation.phases[-2][1] - simulation.events[0].time <= 0.121
    assert_unharmed(simulation)
    assert not simulation.plant.holds
    observation = simulation.observe()
    assert np.abs(observation.servicer.joint_velocities).max() < 1e-3
    final = simulation.score.sample(simulation.time, orbitarm.Reference("free_floating"))
    tool, client = (final.poses[name].translation for name in ("tool", "client/body"))
    assert np.linalg.norm(tool - client) > 1.5  # The corners of the client's panels reach 1.49 m.


def test_a_pause_in_the_final_approach_can_be_resumed():
    ticks = []
    script = [("track", 3, "pause"), ("paused", 40, "resume")]
    simulation = fly(MAIN, SOON, script, ticks.append)
    assert_captured(simulation)
    last_paused = [tick for tick in ticks if tick.orders.phase == "paused"][-1]
    assert np.abs(last_paused.observation.servicer.joint_velocities).max() < 1e-4


def test_an_abort_outranks_a_pause_and_cannot_be_undone():
    simulation = orbitarm.Simulation(orbitarm.load_scenario(MAIN, SOON))
    while simulation.time < 5:
        simulation.step()
    assert simulation.request("resume") == "the mission is not paused"
    assert simulation.request("pause") is None
    assert simulation.request("abort") is None
    assert "abort" in simulation.request("resume")
    *_, last = simulation
    assert last.orders.verdict.reason_code == "operator_abort"


def test_without_autostart_the_mission_waits_for_its_request():
    simulation = fly(MAIN, {**SOON, "mission.autostart": False}, [("station_keeping", 4, "start")])
    assert simulation.phases[1][1] > 4
    assert_captured(simulation)
