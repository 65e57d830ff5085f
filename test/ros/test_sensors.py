"""Sensors on the graph."""

import pytest
from support.sensing import COARSE, REALISTIC, holding

import orbitarm
from orbitarm.simulation.verify import verify

pytestmark = pytest.mark.ros


def test_other_processes_get_the_same_observations_as_in_the_plain_run(bench):
    bend = {"posture": {"waypoints": [{"time": 2, "joints": {"elbow": "85 deg"}}]}}
    changes = {
        **holding(),
        **COARSE,
        "sensors": REALISTIC,
        "duration": 4,
        "model_error": {"targets": 0.3, "pattern": "scale"},
        "mission": {"type": "track", **bend},
    }
    bench.launch(changes=changes, apart=True, separate_controller=True)
    plain = orbitarm.run("tumbling_capture", overrides=changes)
    assert bench.finish() == 0
    summary, bag = bench.summary(), orbitarm.Bag(bench.out)
    assert (summary["final"], summary["estimation"]) == (plain["final"], plain["estimation"])
    masses = [each.estimates["client"].inertia.mass for each in bag.observations()]
    assert masses[-1] < 0.9 * masses[0]  # The controller's model has changed on the way.
    assert bag.state_at(4.0).servicer.q[:3].tolist() == plain["final"]["servicer"]["position"]
    assert verify(bag)[3:] == (True, None)
