import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.actuators import HOP, NoisyNavigation, account, flight, worst_errors
from support.bags import record
from support.captures import COARSE, assert_captured, fly
from support.runs import read_series, read_summary, write_scenario

import orbitarm
from orbitarm import Simulation
from orbitarm.errors import InputError
from orbitarm.results.actuators import actuator_figures
from orbitarm.results.bag_reader import Bag
from orbitarm.simulation.verify import verify

JET = "back_right_bottom_x"  # It pushes forwards, as HOP begins.
EXHAUST_SPEED = 220 * 9.80665
ATTITUDE = {"servicer.base_mode": {"transfer": "attitude", "stabilise": "attitude"}}


@pytest.mark.parametrize("rate", [10, 30, 100, "continuous"])
def test_a_flight_is_followed_at_any_rate_and_the_momentum_balances(rate):
    simulation = Simulation(flight(True, HOP, control_rate=rate, step=0.025))
    position, angle = worst_errors(simulation)
    assert position < 0.01
    assert angle < 0.1
    assert_allclose(simulation.plant.momentum(), simulation.plant.impulse, atol=1e-7)
    assert simulation.score.peak_loads["base_force"] >= 16


def test_a_flight_costs_what_its_changes_of_speed_do():
    setup = flight({"thrusters": True}, [{"time": 12, "position": [0.5, 0, 0]}], duration=16)
    simulation = Simulation(setup)
    fastest = max(tick.observation.servicer.v[0] for tick in simulation)
    least = 2 * setup.scene.servicer.mass * fastest / EXHAUST_SPEED
    assert account(simulation)["propellant_used"] == pytest.approx(least, rel=0.02)


@pytest.mark.parametrize("law", ["joint_pd", "tj", "mtj", "mic", "resolved_rate", "nmpc"])
def test_other_laws_fly_on_them(law):
    simulation = Simulation(
        flight(True, HOP, controller=law, control_rate=50 - 30 * (law == "nmpc"))
    )
    position, angle = worst_errors(simulation)
    assert position < 0.012
    assert angle < 0.5


@pytest.mark.parametrize("wheels", [True, False])
@pytest.mark.parametrize(("known", "bound"), [(True, 0.1), (False, 1.0)])
def test_a_failed_thruster_leaves_the_base_under_control(wheels, known, bound):
    failed = [{"name": JET, "at": 1, "known": known}]
    simulation = Simulation(flight({"thrusters": True, "wheels": wheels, "failed": failed}, HOP))
    position, angle = worst_errors(simulation)
    assert position < 0.012
    assert bound / 10 < angle < bound


def test_the_deadband_keeps_station_on_noisy_navigation_for_a_tenth_of_the_propellant():
    used = []
    for actuators in (True, {"deadband": {"linear": 0, "angular": 0}}):
        simulation = NoisyNavigation(flight(actuators, duration=30), memory=1.0)
        assert worst_errors(simulation)[0] < 0.01
        used.append(account(simulation)["propellant_used"])
    assert used[0] < used[1] / 10


def test_thrusters_unload_full_wheels_while_the_attitude_holds():
    setup = flight({"wheel_momenta": {"wheel_1": 14, "wheel_2": -5}}, mode="attitude", duration=30)
    simulation = Simulation(setup)
    assert worst_errors(simulation)[1] < 0.05
    assert np.abs(list(simulation.parts[0].extras().values())).max() < 0.22 * 15
    assert np.linalg.norm(simulation.plant.momentum()[:3]) < 0.5


def test_wheels_alone_turn_the_base_and_keep_the_momentum():
    """Uncompensated, the gyroscopic torque of 0.2 N m would leave an error of 0.02 deg."""
    actuators = {"wheels": True, "wheel_momenta": {"wheel_2": "11 Nms"}}
    turn = [{"time": 16, "rpy": [0.1, 0.12, 0]}]
    posture = {"formula": {"elbow": "1.658 + 0.1 * smooth(t / 16)"}}
    changes = {"mission.posture": posture, "duration": 16, "step": 0.01}
    simulation = Simulation(flight(actuators, turn, "attitude", **changes))
    before = simulation.plant.momentum()
    assert worst_errors(simulation)[1] < 0.003
    assert_allclose(simulation.plant.momentum(), before, rtol=0, atol=1e-9)
    assert not simulation.plant.impulse.any()


def test_an_empty_tank_ends_the_thrust_and_is_reported():
    simulation = Simulation(flight({"thrusters": True, "propellant": "10 g"}, HOP))
    ticks = list(simulation)
    facts = account(simulation)
    assert (facts["propellant_used"], facts["propellant_left"]) == (0.01, 0)
    assert not any(t.applied[:6].any() for t in ticks if t.time > facts["emptied_at"])
    (figure,) = actuator_figures({"actuators": facts})
    assert (figure.value, figure.alarming) == ("0.01 kg", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"actuators": {"failed": [{"name": JET, "known": False}]}},
        {"actuators": {"thrusters": True}},
        {"actuators": {"wheels": True}, **ATTITUDE},
    ],
    ids=["both", "thrusters", "wheels"],
)
def test_the_tumbling_client_is_captured_and_stopped(changes):
    simulation = fly("tumbling_capture", {**COARSE, **changes})
    assert_captured(simulation)
    if not simulation.setup.scenario.actuators.thrusters:
        assert not simulation.plant.impulse.any()
        assert account(simulation)["peak_wheel_momentum"] > 1


def test_a_runs_folder_has_the_figures_and_runs_again(tmp_path):
    failed = [JET, {"name": "front_left_top_y", "at": 1, "known": False}]
    setup = flight({"failed": failed, "propellant": 2}, HOP, duration=3, model_error=0.1)
    assert_allclose(setup.belief.servicer.base_limits[:3], 24)
    orbitarm.run(setup, out=tmp_path / "run")
    facts, series = read_summary(tmp_path / "run")["actuators"], read_series(tmp_path / "run")
    assert series["propellant.used [kg]"][-1] == pytest.approx(2 - facts["propellant_left"])
    peak = max(np.abs(series[f"wheel_momentum.wheel_{i} [N m s]"]).max() for i in range(1, 5))
    assert peak == pytest.approx(facts["peak_wheel_momentum"], rel=0.1)
    again = Simulation(orbitarm.load_scenario(tmp_path / "run"))
    list(again)
    assert account(again) == facts


@pytest.mark.parametrize("rate", [30, "continuous"])
def test_a_bag_verifies(tmp_path, rate):
    simulation = Simulation(flight(True, HOP, duration=3, control_rate=rate))
    record(simulation, tmp_path / "bag")
    assert account(simulation)["pulses"]
    found = verify(Bag(tmp_path / "bag"))
    assert (found.complete, found.divergence) == (True, None)


def test_the_scenarios_base_limits_only_lower_what_the_actuators_give():
    setup = flight(True, **{"servicer.base_limits": {"force": 100, "torque": 5}})
    assert_allclose(setup.scene.servicer.base_limits, np.repeat([32, 5], 3))
    assert not Simulation(flight(False)).parts


@pytest.mark.parametrize(
    ("actuators", "message"),
    [
        ({"wheels": True}, "base_mode.transfer: 'free_flying' needs a force .* use 'attitude'"),
        ({"failed": ["back_left_top"]}, "actuators.failed.0: unknown thruster"),
        ({"failed": [JET, JET]}, "actuators.failed.1: .* twice"),
        ({"wheel_momenta": {"wheel_5": 1}}, "wheel_momenta.wheel_5: unknown wheel"),
        ({"wheel_momenta": {"wheel_1": -16}}, "wheel_1: is beyond this wheel's limit of 15"),
        ({"propellant": -1}, "actuators.propellant: must be greater"),
        (
            {"failed": [f"back_{y}_{z}_x" for y in ("left", "right") for z in ("top", "bottom")]},
            "needs a force along every axis",
        ),
    ],
)
def test_bad_settings_are_refused(actuators, message):
    with pytest.raises(InputError, match=message):
        flight(actuators)


def test_actuators_that_the_description_lacks_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"actuators\.wheels: 'sample' declares no wheels"):
        orbitarm.load_scenario(write_scenario(tmp_path, actuators={"wheels": True}))
