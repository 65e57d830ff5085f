import subprocess
import sys

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.runs import read_summary

from orbitarm import InputError, Simulation, load_scenario, run

QUICK = {"control_rate": 30, "step": 0.04, "log_rate": 5}


def planar(**changes):
    return Simulation(load_scenario("planar_capture", {**QUICK, **changes}))


def until(simulation, time):
    while simulation.time < time and simulation.verdict is None:
        tick = simulation.step()
    return tick


def kick(simulation, change):
    """Change the target's velocity, in its own axes."""
    v = simulation.plant.v.copy()
    v[simulation.setup.scene.members["object"].v][:2] += change
    simulation.plant.v = v


def test_the_arms_stay_folded_the_antenna_holds_and_the_grasp_is_symmetric():
    simulation = planar()
    ticks = list(simulation)
    assert simulation.verdict.outcome == "captured"
    assert [name for name, _ in simulation.phases] == ["chase", "reach", "grasp", "done"]
    home = simulation.setup.belief.home
    chase = [tick.observation.servicer.joints for tick in ticks if tick.orders.phase == "chase"]
    assert np.abs(np.array(chase) - home)[:, :4].max() < 1e-3
    antenna = [tick.sample.poses["antenna"].rotation for tick in ticks if tick.sample]
    assert np.abs(np.array(antenna) - antenna[0]).max() < 1e-3
    poses = ticks[-1].sample.poses
    assert_allclose(poses["bus"].actInv(poses["object/body"]).translation, [0, 1, 0], atol=1e-3)


@pytest.mark.parametrize("when", [4.0, 12.0])
def test_it_plans_again_when_the_target_is_kicked(when):
    simulation = planar(duration=40)
    until(simulation, when)
    first = simulation.mission.flight
    kick(simulation, [0.04, 0.05])
    *_, last = simulation
    assert simulation.mission.flight is not first
    assert simulation.verdict.outcome == "captured"
    poses = last.sample.poses
    assert_allclose(poses["bus"].actInv(poses["object/body"]).translation, [0, 1, 0], atol=0.01)


def test_a_target_that_gets_away_ends_the_mission_with_the_cause():
    simulation = planar()
    until(simulation, 2)
    kick(simulation, [0, 5])
    until(simulation, 30)
    assert simulation.verdict[:2] == ("aborted", "no_intercept")
    assert "the target's motion changed, and the base cannot arrive" in simulation.verdict.reason


def test_an_abort_folds_the_arms_and_stops_closing_in():
    simulation = planar()
    until(simulation, 12.5)
    assert simulation.request("pause") == "an intercept cannot pause"
    assert simulation.request("abort") is None
    state, targets = until(simulation, 30).observation[1:3]
    assert simulation.verdict.reason_code == "operator_abort"
    assert not simulation.score.collisions
    assert_allclose(state.linear_velocity, targets["object"].linear_velocity, atol=1e-3)
    assert_allclose(state.joints[:4], simulation.setup.belief.home[:4], atol=1e-2)


def test_a_turn_in_space_has_the_rates_that_its_attitudes_imply():
    changes = {"servicer.angular_velocity": [0.004, -0.003, 0.005], **QUICK}
    simulation = Simulation(load_scenario("spatial_capture", changes))
    simulation.step()
    path = simulation.mission.flight.base
    for time in (3.3, 17.1, 38.2):
        before, now, after = (path.at(time + step) for step in (-1e-4, 0, 1e-4))
        turn = pin.log3(before.rotation.T @ after.rotation)
        assert_allclose(now.angular_velocity, turn / 2e-4, atol=1e-8)
    end, target = path.at(64.0), np.array([2.5, -6, 2]) + 64 * np.array([0.01, -0.025, 0.01])
    assert_allclose(end.pose.actInv(target), 1.4 * np.array([0, -0.8, 0.6]), atol=1e-9)
    assert_allclose(end.angular_velocity, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mission.arrival": 6}, "cannot arrive in 6 s: along its x axis"),
        ({"mission.angular_acceleration": 0.001}, "cannot turn in 10.5 s: about its z axis"),
        ({"mission.acceleration": 0.5}, "N along its"),
        ({"mission.standoff": 2.5}, "short of its grasp frame"),
    ],
)
def test_an_impossible_plan_is_refused_before_anything_moves(changes, cause):
    verdict = planar(**changes).step().orders.verdict
    assert verdict[:2] == ("aborted", "no_intercept")
    assert cause in verdict.reason


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mission.arrival": 25}, "mission.arrival: must be before the duration"),
        ({"servicer.base_mode": "attitude"}, "free_flying"),
        ({"mission.pointing": {"antena": ["rz"]}}, "pointing.antena: .* is 'antenna'"),
        ({"mission.grasps": {"antenna": "object/plus_handle"}}, "both point and grasp"),
        ({"mission.facing": [0, 0, 0]}, "facing: a direction cannot be zero"),
        ({"targets": []}, "needs a target"),
    ],
)
def test_wrong_keys_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        planar(**changes)


@pytest.mark.slow
def test_the_spatial_capture_succeeds_and_its_folder_runs_again(tmp_path):
    first = run("spatial_capture", tmp_path, QUICK, bag=False)
    assert first["outcome"] == "captured" and len(first["grasps"]) == 2
    assert first["collisions"] == first["limit_violations"] == []
    assert run(tmp_path)["final"] == first["final"]


@pytest.mark.slow
def test_the_defaults_fly_a_seven_joint_servicer_to_a_drifting_client():
    client = {"position": [7, 1, -0.5], "linear_velocity": [0.01, 0, 0.005], "rpy": [0, 0, 0.15]}
    changes = {f"targets.0.{key}": value for key, value in client.items()}
    changes |= {"targets.0.angular_velocity": [0, 0, 0], "mission": "intercept", "duration": 100}
    summary = run("tumbling_capture", overrides={**QUICK, **changes})
    assert summary["outcome"] == "captured", summary["reason"]
    assert summary["limit_violations"] == []


@pytest.mark.slow
@pytest.mark.ros
@pytest.mark.parametrize("name", ["planar_capture", "spatial_capture"])
def test_on_the_graph_it_ends_as_without(name, tmp_path):
    sets = [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]
    command = [sys.executable, "-m", "orbitarm", "launch", name, "--speed", "0", *sets]
    subprocess.run([*command, "--out", tmp_path], check=True, timeout=220, capture_output=True)
    ours, plain = read_summary(tmp_path), run(name, overrides=QUICK)
    assert ours["outcome"] == "captured"
    for key in ("position", "joints"):
        assert ours["final"]["servicer"][key] == pytest.approx(
            plain["final"]["servicer"][key], abs=1e-6
        )
