from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import orbitarm
from orbitarm.model.dynamics import momentum
from orbitarm.planning.forecast import Forecast
from orbitarm.plant.elements import Stage

MU, RADIUS = 3.986004418e14, 6378137.0 + 500e3
N = np.sqrt(MU / RADIUS**3)
PERIOD = 2 * np.pi / N
HILL = np.block([[np.zeros((3, 3)), np.eye(3)], [np.zeros((3, 6))]])
HILL[3, 0], HILL[5, 2], HILL[3, 4], HILL[4, 3] = 3 * N**2, -(N**2), 2 * N, -2 * N
START = {"position": [60, -280, 90], "linear_velocity": [0.05, -0.13, 0.02]}  # 300 m away.


def scenario(target, servicer="box_satellite", **more):
    return {
        "format": 1,
        "duration": PERIOD,
        "orbit": "500 km",
        "servicer": {"urdf": servicer, "position": [0, 2000, 0]},
        "targets": [{"name": "client", "urdf": "client", **target}],
        **more,
    }


def coast(data, step, times):
    """The setup, and the client's state at each of the evenly spaced `times`."""
    setup = orbitarm.load_scenario(data)
    plant = replace(setup, scenario=setup.scenario.model_copy(update={"step": step})).new_plant()
    states = [plant.states()["client"]]
    for span in np.diff(times):
        plant.advance(span, np.zeros(setup.scene.servicer.model.nv))
        states.append(plant.states()["client"])
    return setup, states


def centre(setup, state):
    robot = setup.scene.targets["client"]
    total = momentum(robot, state)
    return np.concatenate((total.centre_of_mass, total.linear / robot.mass))


@pytest.fixture(scope="module")
def one_orbit():
    times = np.linspace(0, PERIOD, 25)
    setup, states = coast(scenario({**START, "rpy": [0.3, 0.5, 1.0]}), 2.0, times)
    return times, np.array([centre(setup, state) for state in states])


def test_the_centre_of_mass_follows_clohessy_and_wiltshire_for_an_orbit(one_orbit):
    times, path = one_orbit
    expected = np.array([expm(HILL * time) @ path[0] for time in times])
    errors = np.linalg.norm((path - expected)[:, :3], axis=1)
    assert (errors / np.linalg.norm(expected[:, :3], axis=1)).max() < 1e-6


def test_it_stays_near_two_bodies_that_are_propagated_apart(one_orbit):
    times, path = one_orbit
    pole, place = np.array([0, 0, N]), path[0, :3] + [RADIUS, 0, 0]
    kepler = solve_ivp(
        lambda _, y: [*y[3:], *(-MU * y[:3] / np.linalg.norm(y[:3]) ** 3)],
        (0, PERIOD),
        [*place, *(path[0, 3:] + np.cross(pole, place))],
        "DOP853",
        times,
        rtol=1e-13,
        atol=1e-9,
    )
    seen = Rotation.from_rotvec(-np.outer(times, pole)).apply(kepler.y[:3].T) - [RADIUS, 0, 0]
    errors = np.linalg.norm(path[:, :3] - seen, axis=1) / np.linalg.norm(seen, axis=1)
    assert 1e-5 < errors.max() < 2e-3


@pytest.mark.slow
def test_a_whole_run_of_a_tumbling_client_follows_clohessy_and_wiltshire():
    target = {**START, "angular_velocity": ["1 deg/s", "2 deg/s", "-1 deg/s"]}
    setup = orbitarm.load_scenario(scenario(target, control_rate=1, step=0.05, log_rate=0.1))
    simulation = orbitarm.Simulation(setup)
    *_, last = simulation
    expected = expm(HILL * last.time) @ centre(setup, setup.states["client"])
    error = centre(setup, last.sample.states["client"]) - expected
    assert np.linalg.norm(error[:3]) < 1e-6 * np.linalg.norm(expected[:3])


def test_a_libration_of_one_degree_has_its_closed_form(tmp_path):
    up, ahead, pole = 20.0, 70.0, 80.0
    (tmp_path / "rod.urdf").write_text(
        '<robot name="rod"><link name="rod"><inertial><mass value="50"/>'
        f'<inertia ixx="{up}" iyy="{ahead}" izz="{pole}" ixy="0" ixz="0" iyz="0"/>'
        "</inertial></link></robot>"
    )
    rate = N * np.sqrt(3 * (ahead - up) / pole)
    times = np.linspace(0, 2 * np.pi / rate, 41)
    target = {"urdf": str(tmp_path / "rod.urdf"), "rpy": [0, 0, "1 deg"]}
    _, states = coast(scenario(target), 4.0, times)
    angles = [Rotation.from_quat(state.q[3:7]).as_rotvec(degrees=True)[2] for state in states]
    assert angles == pytest.approx(np.cos(rate * times), abs=1e-3)


def test_the_forces_on_a_moving_arm_are_those_on_its_particles():
    setup = orbitarm.load_scenario(scenario(START, "dual_arm_servicer"))
    model, plant, rng = setup.scene.model, setup.new_plant(), np.random.default_rng(3)
    q, v = pin.integrate(model, plant.q, rng.normal(size=model.nv)), rng.normal(size=model.nv)
    data, expected, wrench = model.createData(), np.zeros(model.nv), np.zeros(6)
    pin.computeJointJacobians(model, data, q)
    for joint in range(1, model.njoints):
        body = data.oMi[joint].act(model.inertias[joint])
        spreads, axes = np.linalg.eigh(np.trace(body.inertia) / 2 * np.eye(3) - body.inertia)
        arms = (axes * np.sqrt(3 * spreads.clip(0) / body.mass)).T
        twists = pin.getJointJacobian(model, data, joint, pin.WORLD)
        for point in body.lever + np.vstack((arms, -arms)):  # Six particles of the same inertia.
            jacobian = twists[:3] - pin.skew(point) @ twists[3:]
            force = body.mass / 6 * (HILL @ [*point, *(jacobian @ v)])[3:]
            expected += force @ jacobian
            wrench += [*force, *np.cross(point, force)]
    stage, field = Stage(setup.scene, model), plant.elements[-1]
    stage.move_to(0.0, q, v)
    field.prepare(stage, 0.005)
    stage.clear()
    field.act(stage)
    assert stage.forces == pytest.approx(expected, abs=1e-9)
    assert stage.outside == pytest.approx(wrench, rel=1e-9)


def test_short_steps_extrapolate_the_field_without_losing_the_motion_or_the_balance():
    target = {**START, "angular_velocity": ["2 deg/s", "2 deg/s", "-1 deg/s"]}
    setup = orbitarm.load_scenario(scenario(target, step=0.01))
    plant = setup.new_plant()
    before, start = plant.momentum(), centre(setup, plant.states()["client"])
    for _ in range(500):
        plant.advance(0.01, np.zeros(6))
    change = centre(setup, plant.states()["client"]) - start
    assert change[3:] == pytest.approx(((expm(HILL * 5) - np.eye(6)) @ start)[3:], abs=2e-9)
    assert plant.momentum() - before == pytest.approx(plant.impulse, rel=1e-5, abs=1e-6)


def test_a_forecast_knows_the_orbit():
    target = {**START, "angular_velocity": ["2 deg/s", "2 deg/s", "-1 deg/s"]}
    setup, (first, last) = coast(scenario(target), 0.2, [0, 120])
    robot = setup.scene.targets["client"]

    def miss(orbit):
        q = Forecast(robot, first, 0.0, orbit).q(120.0)
        return np.linalg.norm(pin.difference(robot.model, q, last.q))

    assert miss(setup.belief.orbit) < 1e-4 < 0.5 < miss(None)


@pytest.mark.parametrize(
    ("orbit", "message"),
    [
        ("-5 km", "orbit.altitude"),
        ("500 kg", "unit of mass"),
        ({"radius": 1737e3}, "orbit.altitude: is required"),
        ({"altitude": 1e5, "mu": 0}, "orbit.mu"),
    ],
)
def test_a_bad_orbit_is_refused(orbit, message):
    with pytest.raises(orbitarm.InputError, match=message):
        orbitarm.load_scenario(scenario({}, orbit=orbit))
