"""Short runs of the bundled servicer under nmpc, and what is measured on them."""

import numpy as np

from orbitarm.model.distances import Distances
from orbitarm.model.dynamics import generalized_jacobian
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario

READY = {"shoulder_pitch": "-50 deg", "elbow": "95 deg", "wrist_pitch": "-45 deg"}
UNSAFE = 0.0307  # m: 1 % of the arm's reach.


def wall(x=3.4, **more):
    """Its face is at x - 0.05. The tool starts at x = 3.07."""
    return {"name": "wall", "box": [0.1, 4, 4], "position": [x, 0, 0], **more}


def moving(frame="tool", **formula):
    """A path that holds the pose at the start, but for the coordinates given."""
    return {frame: {"relative": True, "formula": {"x": 0, "y": 0, "z": 0, "yaw": 0, **formula}}}


def jog(paths, duration, overrides=None, controllers=None, **keys):
    scenario = {
        "format": 1,
        "duration": duration,
        "control_rate": 50,
        "step": 0.02,
        "servicer": {"urdf": "servicer", "end_effectors": ["tool"], "joints": dict(READY)},
        "controller": {"type": "nmpc"},
        "mission": {"type": "track", "paths": paths},
        **keys,
    }
    return load_scenario(scenario, overrides, controllers)


class Flight:
    def __init__(self, setup):
        self.setup, self.simulation = setup, Simulation(setup)
        self.ticks = list(self.simulation)
        self.states = [tick.observation.servicer for tick in self.ticks]
        self.velocities = np.array([state.v for state in self.states])
        self.remarks = [e.text for e in self.simulation.events if e.kind == "controller"]
        self.errors = self.ticks[-1].sample.tracking
        assert self.simulation.manager.fault is None

    def clearances(self):
        scene = self.setup.scene
        measure = Distances(scene, self.setup.pairs).measure
        states = ((t.observation.servicer, *t.observation.targets.values()) for t in self.ticks)
        return np.array([measure(scene.join(each)[0]).min() for each in states])

    def least_singular_values(self):
        robot = self.setup.scene.servicer
        weights = np.repeat([1 / robot.reach, 1], 3)[:, None]
        jacobians = [weights * generalized_jacobian(robot, state, "tool") for state in self.states]
        return np.linalg.svd(jacobians, compute_uv=False)[:, -1]

    def assert_safe(self):
        score, robot = self.simulation.score, self.setup.scene.servicer
        assert not score.collisions and not score.violations
        efforts = np.array([tick.command.effort for tick in self.ticks])
        assert (np.abs(efforts) <= robot.joints.effort).all()
