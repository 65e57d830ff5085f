import numpy as np
import pytest
from support.captures import COARSE, fly, phases

import orbitarm
from orbitarm.results.actuators import actuator_figures
from orbitarm.results.estimation import estimation_figures
from orbitarm.results.summary import summarise
from orbitarm.simulation.perception import Perception

AT_THE_HOLD_POINT = {**COARSE, "servicer.position": [0, -7, 0]}


def realistic(overrides=None, **more):
    return fly("realistic_capture", {**AT_THE_HOLD_POINT, **(overrides or {})}, **more)


def dropout(start, duration=None):
    return {"sensors.target_pose.dropouts": [{"start": start, "duration": duration}]}


def distance(simulation):
    servicer, client = simulation.plant.states().values()
    return np.linalg.norm(servicer.q[:3] - client.q[:3])


def assert_safe(simulation, outcome, reason_code):
    assert simulation.verdict[:2] == (outcome, reason_code), simulation.verdict.reason
    assert not simulation.score.collisions
    assert not simulation.score.violations


@pytest.fixture(scope="module")
def nominal():
    doubts = {}

    def watch(tick):
        doubts.setdefault(tick.orders.phase, tick.observation.estimates["client"].forecast_error)

    return realistic(watch=watch), doubts


def test_it_waits_for_its_estimate_captures_and_weighs_the_client(nominal):
    simulation, doubts = nominal
    assert_safe(simulation, "captured", "captured")
    assert doubts["acquire"] > 0.2 > doubts["station_keeping"] > 0.02 > doubts["transfer"]
    assert phases(simulation)[-3:] == ["stabilise", "weigh", "done"]
    facts = summarise(simulation)["estimation"]["targets"]["client"]
    assert facts["mass"]["value"] == pytest.approx(300, rel=0.05)
    assert "mass" not in facts["unobservable"]
    assert np.degrees(np.linalg.norm(simulation.plant.states()["client"].v[3:])) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("phase", ["approach", "track"])
def test_it_survives_a_dropout_of_two_seconds(nominal, phase):
    simulation = realistic(dropout(dict(nominal[0].phases)[phase] + 2, 2))
    assert_safe(simulation, "captured", "captured")
    assert "retreat" not in phases(simulation)
    assert summarise(simulation)["estimation"]["targets"]["client"]["longest_age"] >= 2


def test_a_lasting_dropout_in_the_approach_ends_at_the_hold_point(nominal):
    start = dict(nominal[0].phases)["approach"] + 2
    simulation = realistic(dropout(start))
    assert_safe(simulation, "aborted", "target_lost")
    assert dict(simulation.phases)["retreat"] == pytest.approx(start + 3, abs=0.4)
    assert distance(simulation) == pytest.approx(7, abs=0.2)
    assert not simulation.latches


@pytest.mark.slow
def test_it_tries_again_when_the_client_comes_back(nominal):
    simulation = realistic(dropout(dict(nominal[0].phases)["approach"] + 2, 10))
    assert_safe(simulation, "captured", "captured")
    assert phases(simulation).count("approach") == 2


def test_a_client_that_is_never_seen_is_never_approached():
    simulation = realistic({**dropout(0), "mission.patience": 2})
    assert_safe(simulation, "aborted", "target_lost")
    assert phases(simulation) == ["acquire", "aborted"]
    assert summarise(simulation)["actuators"]["propellant_used"] == 0


@pytest.mark.parametrize("camera", [dropout(0), {"sensors.target_pose.latency": 3.5}])
def test_poses_that_never_come_in_time_are_not_blamed_on_the_filter(camera):
    simulation = realistic({**camera, "mission.forecast_error": "1 mm", "duration": 5})
    assert_safe(simulation, "aborted", "target_lost")
    assert "mission.lost_after" in simulation.verdict.reason


def test_every_key_figure_fits_its_column_in_the_terminal(nominal):
    summary = summarise(nominal[0])
    labels = [each.label for each in (*actuator_figures(summary), *estimation_figures(summary))]
    assert len(labels) == 4
    assert max(map(len, labels)) < 20


def test_an_estimate_that_stays_too_poor_is_never_acted_on():
    simulation = realistic({"mission.forecast_error": "1 mm", "duration": 15})
    assert_safe(simulation, "aborted", "poor_estimate")
    assert set(phases(simulation)) <= {"acquire", "station_keeping", "aborted"}


@pytest.mark.slow
@pytest.mark.parametrize("known", [True, False])
def test_it_captures_with_a_thruster_failed_off(known):
    failed = [{"name": "back_left_top_x", "known": known}]
    simulation = realistic({"actuators.failed": failed, "servicer.position": [1, -20, 0]})
    assert_safe(simulation, "captured", "captured")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "rate"),
    [("tj", 200), ("mtj", 200), ("model_based_euler", 25), ("operational_space", 50), ("nmpc", 50)],
)
def test_other_laws_capture_too_and_only_a_stiff_arm_weighs(law, rate):
    simulation = realistic({"controller.type": law, "control_rate": rate, "duration": 200})
    assert_safe(simulation, "captured", "captured")
    assert ("weigh" in phases(simulation)) == (law not in ("tj", "mtj"))


@pytest.mark.slow
def test_berthing_comes_to_rest_under_the_same_sensors():
    sensors = orbitarm.load_scenario("realistic_capture").scenario.sensors.model_dump()
    simulation = fly("berthing", {"sensors": sensors, "control_rate": 100, "step": 0.01})
    assert_safe(simulation, "completed", "berthed")


def test_encoder_noise_does_not_saturate_an_arm_under_a_heavy_load():
    changes = {
        **COARSE,
        "control_rate": 100,
        "duration": 5,
        "mission": {"type": "track", "paths": {"base": {}}},
        "servicer.base_mode": "free_flying",
        "servicer.base_limits": {"force": 1e4, "torque": 1e4},
        "servicer.end_effectors": [{"link": "tool", "holding": "client/grapple"}],
        "targets.0.xacro_args.mass": 20000,
        "targets.0.angular_velocity": [0, 0, 0],
        "sensors": {"encoders": {"noise": "0.05 mrad"}},
    }
    assert fly("tumbling_capture", changes).score.saturated_time < 0.2


def test_a_prediction_that_runs_away_is_dropped_for_the_sensors():
    setup = orbitarm.load_scenario("realistic_capture", {**AT_THE_HOLD_POINT, "duration": 1})
    perception, truth = Perception(setup), dict(setup.states)
    own, wrenches = truth.pop("servicer"), {"tool": np.zeros(6)}
    for tick in range(75):  # For a second, it is told of violent efforts that never act.
        known = perception.observe(orbitarm.Observation(tick * 0.04, own, truth, (), wrenches))
        perception.commanded(0.04, np.repeat([0.0, 80.0 * (tick < 25)], [6, 7]))
    assert known.servicer.joints == pytest.approx(own.joints, abs=1e-3)


def test_false_turns_each_effect_off():
    off = dict.fromkeys(("orbit", "actuators", "sensors"), False)
    scenario = orbitarm.load_scenario("realistic_capture", off).scenario
    assert scenario.orbit is scenario.actuators is scenario.sensors is None
