import numpy as np
import pytest
from support.captures import fly

from orbitarm.planning.forecast import Forecast
from orbitarm.planning.reference import Reference
from orbitarm.planning.rehearsal import Rehearsal

START = {"linear_velocity": [0.3, -0.1, 0.2], "angular_velocity": [0.05, -0.1, 0.07]}


def test_a_forecast_matches_the_plant_over_two_turns():
    client = {"name": "client", "urdf": "client", "grasp_frames": ["grapple"], **START}
    data = {"format": 1, "duration": 100, "control_rate": 10, "step": 0.05, "log_rate": 0.1}
    data |= {"servicer": {"urdf": "microsat", "position": [0, 0, -9]}, "targets": [client]}
    ticks = []
    setup = fly(data, watch=ticks.append).setup
    forecast = Forecast(setup.scene.targets["client"], setup.states["client"], 0.0)
    for tick in (tick for tick in ticks if tick.sample):
        predicted = forecast.frame("grapple", tick.time).pose.homogeneous
        np.testing.assert_allclose(
            predicted, tick.sample.poses["client/grapple"].homogeneous, atol=1e-5
        )


@pytest.mark.parametrize("mode", ["free_floating", "attitude"])
def test_a_rehearsal_foresees_how_the_base_reacts_and_what_it_costs(mode):
    posture = {"waypoints": [{"time": 8, "joints": {"shoulder_pitch": 0.9, "shoulder_yaw": 1}}]}
    spin = START if mode == "free_floating" else {"linear_velocity": START["linear_velocity"]}
    servicer = {"urdf": "servicer", "joints": {"elbow": 1}, "base_mode": mode, **spin}
    mission = {"type": "track", "posture": posture, "paths": {"base": {}}}
    ticks = []
    data = {"format": 1, "duration": 8, "servicer": servicer, "mission": mission}
    setup = fly(data, watch=ticks.append).setup
    reference: Reference = ticks[0].orders.reference
    robot = setup.scene.servicer
    path = Rehearsal(robot, {}, reference, setup.states["servicer"]).play(0, 8)
    final = ticks[-1].observation.servicer
    assert np.abs(final.q[:3] - 8 * np.array(START["linear_velocity"])).max() > 0.01
    np.testing.assert_allclose(path.final.q, final.q, atol=3e-4)
    limits = np.concatenate((robot.base_limits, robot.joints.effort))
    peak = np.max(np.abs([tick.applied for tick in ticks]) / limits)
    assert path.effort_share == pytest.approx(peak, rel=0.03)


def test_a_rehearsal_foresees_what_a_flight_costs():
    posture = {"waypoints": [{"time": 20, "joints": {"shoulder_pitch": 0.9, "shoulder_yaw": 1}}]}
    goal = {"time": 20, "position": [0.4, -0.2, 0.1], "rpy": [0.1, 0.2, -0.2]}
    servicer = {"urdf": "servicer", "joints": {"elbow": 1}, "base_mode": "free_flying"}
    mission = {"type": "track", "posture": posture, "paths": {"base": {"waypoints": [goal]}}}
    ticks = []
    data = {"format": 1, "duration": 20, "control_rate": 50, "servicer": servicer}
    setup = fly({**data, "mission": mission}, watch=ticks.append).setup
    robot = setup.scene.servicer
    path = Rehearsal(robot, {}, ticks[0].orders.reference, setup.states["servicer"]).play(0, 20)
    np.testing.assert_allclose(path.final.q, ticks[-1].observation.servicer.q, atol=3e-4)
    limits = np.concatenate((robot.base_limits, robot.joints.effort))
    peak = np.max(np.abs([tick.applied for tick in ticks]) / limits)
    assert path.effort_share == pytest.approx(peak, rel=0.03)
