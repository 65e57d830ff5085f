"""A held target's mass from the momentum, against the description's."""

import numpy as np
import pytest
from support.sensing import finished, holding, sensed

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.results.estimation import estimation_figures
from orbitarm.results.summary import summarise

MASS = 300.0
AWAY = [{"time": 4, "position": [0, 0.1, 0], "rpy": [0, 0, 0]}, {"time": 8, "position": [0, 0, 0]}]
PUSH = {"paths": {"base": {"relative": True, "waypoints": AWAY}}}
BENT = {"shoulder_pitch": "-45 deg", "elbow": "90 deg", "wrist_pitch": "-45 deg"}
BEND = {"posture": {"waypoints": [{"time": 4, "joints": BENT}]}}


def started(motion, mode, servicer, **changes):
    """The target is believed to be 25 % too heavy, and the `servicer` off by this share."""
    wrong = {"targets": 0.25, "servicer": servicer, "pattern": "scale"}
    keys = {"duration": 8, "mission": {"type": "track", **motion}, "servicer.base_mode": mode}
    return sensed({**holding(), **keys, "model_error": wrong, **changes})


def weigh(*keys, **changes):
    simulation = finished(started(*keys, **changes))
    return simulation, summarise(simulation)["estimation"]["targets"]["client"]


@pytest.mark.parametrize("changes", [{}, {"orbit": "400 km", "actuators": {}, "seed": 1}], ids=str)
def test_a_known_impulse_gives_the_mass_though_the_servicers_is_wrong(changes):
    simulation, found = weigh(PUSH, "free_flying", -0.1, **changes)
    assert found["mass"]["value"] == pytest.approx(MASS, rel=0.05)
    assert found["mass"]["error"] < 3 * found["mass"]["bound"]
    assert "mass" not in found["unobservable"]
    dynamics, belief = BelievedDynamics(simulation.setup.belief), simulation.setup.belief
    dynamics.follow_payload(simulation.observe())
    assert dynamics.robot.mass - belief.servicer.mass == pytest.approx(MASS, rel=0.05)


def test_the_servicers_true_mass_gives_the_mass_without_any_impulse():
    _, found = weigh(BEND, "free_floating", 0.0)
    assert found["mass"]["value"] == pytest.approx(MASS, rel=0.05)
    assert "mass" not in found["unobservable"]


def test_with_neither_only_the_ratio_is_found():
    simulation, found = weigh(BEND, "free_floating", -0.1)
    ratio = MASS / simulation.setup.scene.servicer.mass
    assert found["mass_ratio"]["value"] == pytest.approx(ratio, rel=0.05)
    assert "mass" in found["unobservable"] and "mass_ratio" not in found["unobservable"]
    assert estimation_figures(summarise(simulation))[-1].label == "mass ratio"


@pytest.mark.parametrize(("motion", "mode"), [({}, "free_floating"), (BEND, "fixed")])
def test_rest_or_a_fixed_base_tells_nothing_and_spoils_nothing(motion, mode):
    _, found = weigh(motion, mode, 0.0)
    assert {"mass", "mass_ratio", "inertia_trace"} <= set(found["unobservable"])
    assert found["mass"]["value"] == pytest.approx(1.25 * MASS, rel=0.1)


def test_a_push_from_outside_does_not_spoil_what_was_found():
    simulation = started(PUSH, "free_flying", -0.1, duration=14)
    for tick in simulation:
        if tick.time == 8:
            simulation.plant.load = 10.0 * np.eye(len(simulation.plant.v))[-5]
    assert tick.observation.estimates["client"].inertia.mass == pytest.approx(MASS, rel=0.05)
    assert summarise(simulation)["estimation"]["targets"]["client"]["mass"]["error"] < 0.05


@pytest.mark.slow
def test_in_orbit_the_tide_and_the_turning_world_are_allowed_for():
    """Perfect sensors show a model's fault, and this orbit is ten times as fast as a real one."""
    orbit = {"altitude": 0, "radius": "1500 km"}
    exact = {"sensors.encoders": None, "sensors.navigation": None, "duration": 20}
    _, found = weigh(PUSH, "free_flying", -0.1, orbit=orbit, **exact)
    assert found["mass_ratio"]["error"] < 0.005
