"""The look-ahead against measuring every pair at every step."""

import numpy as np
import pytest
from support.plants import advance

from orbitarm import load_scenario
from orbitarm.model.distances import Distances


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_touch_is_missed_and_the_clearances_are_exact_at_each_look(seed):
    rng = np.random.default_rng(seed)
    changes = {"contact": False, "targets.0.position": [2.6, 0, 0], "mission": "drift"}
    changes |= {"targets.0.linear_velocity": [-1, 0, 0], "targets.0.angular_velocity": [1, 0, 1]}
    setup = load_scenario("tumbling_capture", changes)
    plant, distances = setup.new_plant(), Distances(setup.scene, setup.pairs)
    proximity, touches = plant.proximity, set()
    outer = np.array([second.startswith("client/") for _, second in distances.pairs])

    def compare(time):
        exact = distances.measure(plant.q)
        assert proximity.clearance == pytest.approx(exact.min(), abs=1e-4)
        assert proximity.outer_clearance == pytest.approx(exact[outer].min(), abs=1e-4)

    proximity.watchers.append(compare)
    for efforts in np.repeat(rng.normal(0, 3, (4, 7)), 50, axis=0):
        advance(plant, 0.005, efforts)
        proximity.update(plant.time, plant.q, plant.v, 0.005)
        touching = {distances.pairs[row] for row in np.flatnonzero(distances.measure(plant.q) < 0)}
        assert touching <= {proximity.links[row] for row in proximity.near}
        touches |= touching
    assert touches


def test_far_bodies_are_seldom_looked_at_even_in_a_fast_common_drift():
    drift = {f"{body}.linear_velocity": [10, 0, 0] for body in ("servicer", "targets.0")}
    drift["targets.0.angular_velocity"] = [0, 0, 0]
    plant, looks = load_scenario("tumbling_capture", drift).new_plant(), []
    plant.proximity.watchers.append(looks.append)
    advance(plant, 1)
    assert 10 <= len(looks) <= 11
