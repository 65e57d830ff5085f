import pytest

import orbitarm


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("berthing", {"mission.standoff": 1e12}),
        ("berthing", {"mission.turn_rate": 1e-300}),
        ("tumbling_capture", {"controller.type": "nmpc", "controller.noise.angle": 1e-300}),
    ],
)
def test_a_value_that_cannot_be_computed_with_is_refused_by_its_key(scenario, changes):
    with pytest.raises(orbitarm.InputError, match=list(changes)[-1].split(".")[1]):
        orbitarm.load_scenario(scenario, changes)


def test_a_very_long_berthing_path_is_planned_in_bounded_memory():
    simulation = orbitarm.Simulation(orbitarm.load_scenario("berthing", {"mission.depth": 1e3}))
    assert all(len(pose.times) < 2000 for pose in simulation.step().orders.reference.poses)
