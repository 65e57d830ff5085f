import numpy as np
import pytest
from support.runs import write_scenario

import orbitarm

BENT = {"shoulder_pitch": 0.5, "shoulder_roll": 0.3, "elbow": 1.3, "wrist_pitch": -0.8}


@pytest.fixture(scope="session")
def tracking():
    """Makes a simulation in which the bundled servicer, its arm bent, follows `paths`."""

    def make(law, paths=None, duration=2.0, *, posture=None, servicer=None, classes=None, **keys):
        mission = {"type": "track", "paths": paths or {}, "posture": posture or {}}
        body = {"urdf": "servicer", "end_effectors": ["tool"], "joints": BENT, **(servicer or {})}
        scenario = {"format": 1, "duration": duration, "servicer": body, "controller": law}
        return orbitarm.Simulation(
            orbitarm.load_scenario({**scenario, "mission": mission, **keys}, controllers=classes)
        )

    return make


@pytest.fixture
def small(tmp_path):
    """Makes a simulation of a robot made of `parts`: by default a bus with one hinge."""

    def make(*parts, classes=None, **keys):
        path = write_scenario(tmp_path, *parts, **keys)
        return orbitarm.Simulation(orbitarm.load_scenario(path, controllers=classes))

    return make


@pytest.fixture(scope="session")
def errors_of():
    """Runs to the end, and gives a task's position and attitude errors as two rows."""

    def run(simulation, task="tool"):
        rows = [tick.sample.tracking[task][:2] for tick in simulation if tick.sample]
        assert simulation.verdict.succeeded, simulation.verdict.reason
        return np.transpose(rows)

    return run
