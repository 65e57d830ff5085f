import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.actuators import thruster
from support.urdfs import link, robot_of

from orbitarm.model.scene import Scene
from orbitarm.plant.plant import Plant
from orbitarm.plant.thrusters import Thrusters

FLOW = 10 / (9.80665 * 200)


def fired(duration, period, **options):
    """A body of 100 kg and 40 kg m² after one pulse of 10 N along x, 0.5 m off its centre."""
    robot = robot_of(link("bus", 100, 40), thruster("jet", (0, 0.5, 0)), thruster("idle"))
    plant = Plant(Scene(robot, {}), [robot.neutral()], "free_floating", 0.005)
    jets = Thrusters(robot.description.thrusters, **options)
    plant.elements.append(jets)
    jets.open(0.0, np.array([duration, 0.0]))
    while plant.time < 0.2:
        plant.advance(jets.burn(plant.time, period), np.zeros(6))
    return plant, jets


@pytest.mark.parametrize("period", [0.003, 0.1])
@pytest.mark.parametrize(
    ("duration", "options", "burnt"),
    [
        (0.047, {}, 0.047),
        (0.001, {}, 0.02),
        (0.1, {"failures": {"jet": 0.031}}, 0.031),
        (0.1, {"failures": {"jet": 0.0}}, 0.0),
        (0.1, {"load": 0.053 * FLOW}, 0.053),
        (0.1, {"load": 0.0}, 0.0),
    ],
)
def test_a_pulse_gives_its_impulse_and_costs_its_propellant(period, duration, options, burnt):
    plant, jets = fired(duration, period, **options)
    assert_allclose(plant.v[5], -0.5 * 10 * burnt / 40, rtol=1e-9)
    assert_allclose(np.linalg.norm(plant.v[:3]), 10 * burnt / 100, rtol=1e-6)
    assert_allclose(plant.momentum(), plant.impulse, atol=1e-12)
    assert (jets.used, jets.pulses) == (pytest.approx(FLOW * burnt), int(burnt > 0))
    assert jets.emptied_at == (pytest.approx(burnt) if "load" in options else None)
