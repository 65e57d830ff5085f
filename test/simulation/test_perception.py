"""Whole runs with sensors: what is observed, scored, stored and shown."""

import csv
import math

import numpy as np
import pytest
from support.sensing import COARSE, REALISTIC, finished, holding, sensed
from support.urdfs import joint, link

import orbitarm
from orbitarm.errors import InputError
from orbitarm.results.estimation import estimation_figures
from orbitarm.results.summary import summarise
from orbitarm.simulation.verify import verify

DRIFT = {"duration": 3, "mission": "drift", "controller": "none"}


def numbers(observation):
    states = (observation.servicer, *observation.targets.values())
    known = [(*e[:3], *e.inertia.toDynamicParameters()) for e in observation.estimates.values()]
    parts = *(part for state in states for part in state), *observation.wrenches.values(), *known
    return [observation.time, *np.concatenate(parts).tolist()]


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["tumbling_capture", "dual_arm_capture"])
def test_a_capture_on_estimates_latches_well_inside_the_envelope(scenario):
    simulation = sensed({"model_error": 0.1, "mission.autostart": False}, scenario)
    for tick in simulation:
        if tick.time == 30:
            simulation.request("start")
    summary = summarise(simulation)
    assert summary["outcome"] == "captured"
    assert max(grasp["position_error"] for grasp in summary["grasps"]) < 0.01
    (found,) = summary["estimation"]["targets"].values()
    assert found["position"]["error"] < 3 * found["position"]["bound"] < 0.02
    assert found["restarts"] == 0


def test_sensors_that_are_left_out_change_nothing():
    plain, empty = (sensed({"duration": 2, "sensors": each}) for each in (None, {}))
    assert [numbers(t.observation) for t in plain] == [numbers(t.observation) for t in empty]


def test_asking_again_or_summing_up_changes_nothing():
    once, twice = (sensed({**holding(), **DRIFT}) for _ in range(2))
    for tick in once:
        twice.observe()
        if tick.number % 50 == 0:
            summarise(twice)
        assert numbers(twice.step().observation) == numbers(tick.observation)


def test_a_target_is_far_away_until_it_is_seen_and_ages_in_a_dropout():
    dropouts = [{"start": 0, "duration": 1}, {"start": 2}]
    simulation = sensed({**DRIFT, "sensors.target_pose.dropouts": dropouts})
    seen = {tick.time: tick.observation for tick in simulation}
    assert seen[1.08].estimates["client"][:3] == (math.inf,) * 3
    assert np.linalg.norm(seen[1.08].targets["client"].q[:3]) > 900
    before, after = (seen[time].estimates["client"] for time in (2.0, 3.0))
    assert (before.age, after.age) == pytest.approx((0.1, 1.1))
    assert 2 * before.error < after.error < after.forecast_error


def test_a_target_that_is_never_seen_is_reported_so():
    summary = summarise(finished(sensed({**DRIFT, "sensors.target_pose.dropouts": [{"start": 0}]})))
    assert summary["estimation"]["targets"]["client"]["position"]["error"] is None
    assert estimation_figures(summary)[0].note == "client was never seen"


@pytest.mark.parametrize(("spin", "hidden"), [([0, 0, 0.2], True), ([0.2, 0.2, 0.1], False)])
def test_a_flat_spin_leaves_the_centre_and_the_ratios_unobservable(tmp_path, spin, hidden):
    body = link("box", 100, (10, 16, 23))
    (tmp_path / "box.urdf").write_text(f'<robot name="box">{body}</robot>')
    box = {"urdf": str(tmp_path / "box.urdf"), "position": [5, 0, 0], "angular_velocity": spin}
    simulation = sensed({**DRIFT, "duration": 25, "control_rate": 10, "targets": [box]})
    unobservable = summarise(finished(simulation))["estimation"]["targets"]["target"][
        "unobservable"
    ]
    assert ("centre_of_mass" in unobservable, "inertia_ratios" in unobservable) == (hidden, hidden)


def test_several_targets_a_jointed_one_and_an_obstacle(tmp_path):
    body = link("bus", 100, 10) + link("boom") + joint("hinge", "bus", "boom", xyz=(1, 0, 0))
    (tmp_path / "probe.urdf").write_text(f'<robot name="probe">{body}</robot>')
    spinning = {"position": [0, 6, 0], "angular_velocity": [0.02, 0, 0.05]}
    probe = {"name": "probe", "urdf": str(tmp_path / "probe.urdf"), "joints": {"hinge": 0.5}}
    client = {"name": "client", "urdf": "client", "position": [6, 0, 0]}
    rock = {"name": "rock", "sphere": 0.2, "position": [0, 0, 5], "linear_velocity": [0.1, 0, 0]}
    targets = [client, {**probe, **spinning, "grasp_frames": ["boom"]}]
    *_, last = sensed({**DRIFT, "targets": targets, "obstacles": [rock]})
    known, true = last.observation, last.sample.states
    assert list(known.targets) == ["client", "probe", "rock"] and "rock" not in known.estimates
    assert (known.targets["rock"].q == true["rock"].q).all()
    for name in known.estimates:
        assert known.targets[name].q == pytest.approx(true[name].q, abs=0.015)


def test_a_released_target_is_doubted_and_then_followed():
    kick = {"servicer.joint_velocities": {"elbow": 0.3}}
    simulation = sensed(
        {**holding(), **kick, "duration": 6, "mission": "drift", "controller": "none"}
    )
    shares = []
    for tick in simulation:
        if tick.time == 2:
            held = tick.observation.estimates["client"]
            simulation.command_gripper("tool", close=False)
        if tick.time == 2.1:
            assert tick.observation.estimates["client"].forecast_error > 20 * held.forecast_error
        if extras := tick.sample and tick.sample.extras:
            error, bound = (extras[f"estimate_{k}.client.position [m]"] for k in ("error", "bound"))
            shares.append(error / bound)
    assert max(shares) < 3 and not tick.observation.holds


def test_the_bag_has_both_the_truth_and_the_observations_and_verifies(tmp_path):
    changes = {**COARSE, "sensors": REALISTIC, "duration": 3, "controller": "resolved_rate"}
    ticks = []
    orbitarm.run("tumbling_capture", tmp_path / "run", changes, on_tick=ticks.append)
    bag, sampled = orbitarm.Bag(tmp_path / "run"), [tick for tick in ticks if tick.sample]
    assert list(map(numbers, bag.observations())) == [numbers(t.observation) for t in sampled]
    for state, tick in zip(bag.states(), sampled, strict=True):
        assert (state.targets["client"].q == tick.sample.states["client"].q).all()
        assert (state.servicer.v == tick.sample.states["servicer"].v).all()
    assert (bag.state_at(3.0).servicer.q == sampled[-1].sample.states["servicer"].q).all()
    assert not bag.warnings
    assert verify(bag)[2:] == (0.0, True, None)

    bag = orbitarm.Bag(tmp_path / "run")
    bag.scenario["sensors"]["target_pose"]["noise"]["position"] = 0.006
    assert "the estimate of the pose of client" in verify(bag).divergence.what
    with (tmp_path / "run" / "timeseries.csv").open() as file:
        row = list(csv.DictReader(file))[-1]
    assert 0 < float(row["estimate_error.client.position [m]"]) < 0.02
    assert "Estimate of client: grasp frame" in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"targets": [], "mission": "drift"}, "sensors.target_pose"),
        ({"sensors.navigation.loss": 1}, "sensors.navigation.loss"),
        ({"sensors.wrist.noise.force": "1 mm"}, "sensors.wrist.noise.force"),
        ({"sensors.encoders.dropouts": [{"duration": 2}]}, "sensors.encoders.dropouts.0.start"),
    ],
)
def test_bad_settings_are_refused_by_their_key(changes, key):
    with pytest.raises(InputError, match=key):
        sensed(changes)
