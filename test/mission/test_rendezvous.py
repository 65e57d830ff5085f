import numpy as np
import pytest
from support.captures import COARSE, assert_captured, assert_unharmed, fly, phases

import orbitarm
from orbitarm.model.dynamics import momentum
from orbitarm.planning.rendezvous import Course, angle_between

# The client is above the world's origin, so the orbit carries it off, and the servicer must follow.
FAR = {
    **COARSE,
    "duration": 500,
    "orbit": "500 km",
    "servicer.position": [100, -30, 3],
    "targets.0.position": [100, 0, 0],
    "mission.rendezvous": {"hold_point": 7, "hold_time": 5, "speed": 0.5},
}


def flown(overrides=None, script=()):
    """The simulation, and the servicer's phase, offset and velocity from the client's centre."""
    track, robot = [], orbitarm.load_scenario("tumbling_capture").scene.targets["client"]

    def watch(tick):
        if tick.sample:
            own, client = tick.sample.states.values()
            total = momentum(robot, client)
            offset = own.q[:3] - total.centre_of_mass
            track.append((tick.orders.phase, offset, own.linear_velocity - total.linear / 300))

    return fly("tumbling_capture", {**FAR, **(overrides or {})}, script, watch), track


@pytest.mark.parametrize("origin", [[0, 80, 0], [30, 5, 0], [0, -200, 2], [0, -12, 0]])
def test_a_course_keeps_its_distance_speed_and_acceleration(origin):
    axis = np.array([0.0, -1.0, 0.0])
    course = Course(3.0, np.array(origin, float), 8 * axis, axis, speed=0.7, acceleration=0.02)
    times = np.linspace(0, course.end + 3, 4000)
    x, v, a = np.stack([course.at(time) for time in times], 1)
    assert [*x[0], *x[-1], *v[-1]] == pytest.approx([*origin, *(8 * axis), 0, 0, 0], abs=1e-9)
    assert np.gradient(x, times, axis=0) == pytest.approx(v, abs=1e-4)
    assert np.gradient(v, times, axis=0) == pytest.approx(a, abs=1e-4)
    assert np.linalg.norm(x, axis=1).min() > 8 - 1e-9
    assert np.linalg.norm(v, axis=1).max() < 0.7 + 1e-9
    assert np.linalg.norm(a, axis=1).max() < 0.02 + 1e-9


def test_it_closes_in_along_the_corridor_holds_and_captures():
    axis = np.array([0.5, -1.0, 0.0])
    simulation, track = flown({"mission.rendezvous.axis": axis.tolist()})
    assert_captured(simulation)
    assert phases(simulation)[:3] == ["station_keeping", "closing", "hold"]
    closing = [(offset, velocity) for phase, offset, velocity in track if phase == "closing"]
    assert max(np.linalg.norm(velocity) for _, velocity in closing) == pytest.approx(0.5, abs=0.01)
    inward = [offset for offset, _ in closing if np.linalg.norm(offset) < 29]
    assert max(angle_between(offset, axis) for offset in inward) < np.radians(0.5)
    held = np.array([offset for phase, offset, _ in track if phase == "hold"])
    assert len(held) >= 5
    assert np.abs(held - 7 * axis / np.linalg.norm(axis)).max() < 0.02


def test_an_abort_while_closing_goes_back_to_where_it_came():
    simulation, track = flown(script=[("closing", 30, "abort")])
    assert simulation.verdict.reason_code == "operator_abort"
    assert_unharmed(simulation)
    ranges = [np.linalg.norm(offset) for phase, offset, _ in track if phase == "retreat"]
    assert min(ranges) < ranges[0] - 2
    assert ranges[-1] == pytest.approx(ranges[0], abs=0.5)
    assert np.linalg.norm(track[-1][2]) < 0.002


def test_an_abort_in_the_approach_goes_back_to_the_hold_point():
    near = {"servicer.position": [96.3, 0, 0]}
    simulation, track = flown(near, script=[("track", 1, "abort")])
    assert "closing" not in phases(simulation)
    assert phases(simulation)[-2:] == ["retreat", "aborted"]
    assert_unharmed(simulation)
    assert np.linalg.norm(track[-1][1]) == pytest.approx(7, abs=0.02)


def test_it_keeps_station_on_a_client_that_the_orbit_carries_off():
    simulation, track = flown({"mission.autostart": False, "duration": 100})
    assert np.linalg.norm(simulation.plant.states()["client"].q[:3] - [100, 0, 0]) > 1.5
    assert np.ptp([offset for _, offset, _ in track[10:]], axis=0).max() < 0.01


@pytest.mark.parametrize("script", [[], [("station_keeping", 5, "abort")]])
def test_it_brakes_harder_when_half_its_thrust_would_not_stop_it_in_time(script):
    rushing = {"servicer.position": [100, -25, 0], "servicer.linear_velocity": [0, 1, 0]}
    idle = {"mission.autostart": False, "duration": 50}
    simulation, track = flown({**rushing, **idle}, script)
    assert not simulation.score.collisions
    radii = 2.59 + 1.48  # To the far corners of the servicer's wings and of the client's panels.
    assert min(np.linalg.norm(offset) for _, offset, _ in track) > radii


def test_a_failure_after_the_tank_ran_dry_is_put_down_to_that():
    simulation, _ = flown({"actuators": {"propellant": "5 g"}, "duration": 15})
    assert simulation.verdict.reason_code == "out_of_propellant"


def test_false_turns_the_rendezvous_off():
    setup = orbitarm.load_scenario("realistic_capture", {"mission.rendezvous": False})
    assert setup.new_mission().parameters.rendezvous is None


def test_a_servicer_that_cannot_hold_the_corridor_aborts():
    feeble = {"controller": {"type": "model_based", "kp": {"base": 1e-5}}}
    simulation, _ = flown({**feeble, "mission.rendezvous.corridor": "1 deg"})
    assert simulation.verdict.reason_code == "left_corridor"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"servicer.base_mode": "free_floating"}, "mission.rendezvous: needs the base mode"),
        ({"mission.rendezvous.axis": [0, 0, 0]}, "axis: a zero vector"),
        ({"mission.rendezvous.corridor": 10}, "corridor"),
        ({"mission.rendezvous.speed": 1e-300}, "rendezvous.speed"),
    ],
)
def test_a_rendezvous_that_cannot_be_is_refused(overrides, message):
    with pytest.raises(orbitarm.InputError, match=message):
        orbitarm.load_scenario("tumbling_capture", {**FAR, **overrides})


def test_a_start_is_obeyed_at_once():
    waiting = {"mission.autostart": False, "duration": 4}
    simulation, _ = flown(waiting, script=[("station_keeping", 2, "start")])
    assert dict(simulation.phases)["closing"] < 2.2
