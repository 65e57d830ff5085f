"""Whole captures at 200 Hz, by changing `controller.type` alone."""

from itertools import pairwise, permutations

import numpy as np
import pytest
from support.captures import assert_captured, fly, phases

import orbitarm

pytestmark = pytest.mark.slow
LAWS = ["tj", "mtj", "model_based", "model_based_euler", "operational_space"]
OTHER_TUMBLE = {
    "targets.0.angular_velocity": ["-2 deg/s", "1 deg/s", "-1.5 deg/s"],
    "targets.0.rpy": [1.0, -0.6, 2.5],
    "targets.0.xacro_args.mass": 500,
}


def assert_captured_at_once(simulation):
    assert_captured(simulation)
    assert "retreat" not in phases(simulation)


@pytest.mark.parametrize("law", LAWS[:4])
def test_each_law_captures_the_tumbling_client(law):
    simulation = fly("tumbling_capture", {"controller.type": law})
    assert not simulation.setup.warnings
    assert_captured_at_once(simulation)


@pytest.mark.parametrize("law", ["tj", {"type": "mtj", "variant": 2}], ids=str)
def test_the_default_gains_suit_another_tumble(law):
    assert_captured_at_once(fly("tumbling_capture", {"controller": law, **OTHER_TUMBLE}))


def test_mtj_captures_with_ets_vii(robots):
    tool = {"name": "tool", "link": "link_6", "xyz": [0.3, 0, 0], "rpy": [0, "90 deg", 0]}
    servicer = {"urdf": str(robots / "ets_vii" / "ets_vii.xacro"), "end_effectors": [tool]}
    client = {"name": "client", "urdf": "client", "grasp_frames": ["grapple"]}
    client |= {"position": [-0.8, -0.5, 4.6], "rpy": [0, "-70 deg", 0]}
    client |= {"angular_velocity": ["0.6 deg/s", "0.5 deg/s", "0.8 deg/s"]}
    scenario = {"format": 1, "duration": 400, "servicer": servicer, "targets": [client]}
    assert_captured_at_once(fly({**scenario, "controller": "mtj", "mission": "capture"}))


def test_every_switch_in_the_approach_keeps_the_tool_on_its_path():
    # Going round five laws in strides of 1, 2, 3 and 4 makes each of the twenty switches once.
    tour = [LAWS[stride * i % 5] for stride in range(1, 5) for i in range(5)] + LAWS[:1]
    assert set(pairwise(tour)) == set(permutations(LAWS, 2))
    setup = orbitarm.load_scenario("tumbling_capture", {"controller.type": tour[0]})
    simulation, errors, used = orbitarm.Simulation(setup), [], []
    for tick in simulation:
        if tick.orders.phase in ("approach", "track") and tick.sample:
            errors.append(tick.sample.tracking["tool"].position)
            used.append(tick.controller)
            if len(errors) % 7 == 0 and len(errors) // 7 < len(tour):  # Every 0.35 s.
                simulation.switch_controller(tour[len(errors) // 7])
    assert used[::7][: len(tour)] == tour
    assert np.max(errors) < 0.01
    assert_captured_at_once(simulation)
