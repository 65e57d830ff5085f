"""The servicer's own estimate, in closed loop with its controllers."""

import numpy as np
import pytest
from support.sensing import MOTION, REALISTIC, finished, sensed

from orbitarm import load_scenario
from orbitarm.results.summary import summarise
from orbitarm.simulation.loop import Simulation

GOAL = {"time": 1.5, "position": [0.1, 0.05, 0], "rpy": [0, 0, 0]}
REACH = {
    "duration": 2.5,
    "model_error": 0.1,
    "mission": {"type": "track", "paths": {"tool": {"relative": True, "waypoints": [GOAL]}}},
}
LAWS = "model_based mtj tj nmpc operational_space resolved_acceleration resolved_rate"


def last_miss(simulation):
    return [tick.sample.tracking["tool"].position for tick in simulation if tick.sample][-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        *({"controller": law} for law in LAWS.split()),
        {"control_rate": "continuous"},
        {"control_rate": "continuous", "sensors.encoders": None, "sensors.wrist": None},
        {"control_rate": 10},
        {"servicer.base_mode": "fixed"},
        {"sensors.navigation": None},
        {"sensors.encoders": {"noise": 1e-4, "rate": 50, "latency": "20 ms", "loss": 0.1}},
    ],
    ids=str,
)
def test_a_reach_ends_within_the_navigations_noise_of_where_it_does_without_sensors(changes):
    noisy = Simulation(
        load_scenario("tumbling_capture", {**REACH, "sensors": REALISTIC, **changes})
    )
    plain = {key: value for key, value in changes.items() if not key.startswith("sensors")}
    perfect = Simulation(load_scenario("tumbling_capture", {**REACH, **plain}))
    assert last_miss(noisy) < last_miss(perfect) + 0.002
    assert noisy.verdict.outcome == "completed"


def test_the_reaction_to_the_arm_bridges_a_slow_and_late_navigation():
    tight = {**MOTION, "position": "0.1 mm", "speed": "0.05 mm/s"}
    slow = {"rate": 2, "latency": "300 ms", "noise": tight}
    simulation = sensed({**REACH, "model_error": 0, "sensors.navigation": slow})
    pairs = [
        (t.sample.states["servicer"].v, t.observation.servicer.v) for t in simulation if t.sample
    ]
    true, known = np.array(pairs).transpose(1, 0, 2)[:, :, 3:6]
    assert np.abs(known - true).max() < 0.03 * np.abs(true).max()


def test_the_estimate_is_better_than_a_sample_and_finds_the_gyros_bias():
    navigation = {"rate": 50, "noise": MOTION, "bias": {"angular_speed": "0.1 deg/s"}}
    simulation = sensed({"duration": 10, "mission": "drift", "sensors.navigation": navigation})
    samples = [tick.sample.extras for tick in simulation if tick.sample][-50:]
    for column, noise in (("position [m]", 2e-3), ("angular_speed [rad/s]", 3.5e-5)):
        errors = [sample[f"servicer_error.{column}"] for sample in samples]
        assert np.sqrt(np.mean(np.square(errors)) / 3) < noise / 1.5


def test_the_model_carries_the_joints_through_a_dropout():
    dropouts = [{"start": 0.6, "duration": 0.3}]
    simulation = finished(
        sensed({**REACH, "model_error": 0, "sensors.encoders.dropouts": dropouts})
    )
    assert summarise(simulation)["estimation"]["servicer"]["joint_position"] < 1e-4
