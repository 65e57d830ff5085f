"""Small hybrid scenarios."""

import numpy as np

from orbitarm.studies._findings import load_case

LENGTH = 0.3  # m, of the one link.
PRESS = {
    "duration": 0.2,
    "hybrid.rate": 1000,
    "controller": "model_based",
    "mission": {"type": "track", "posture": {"formula": {"joint": "0.1 * smooth(t / 0.2)"}}},
}
FREE = {"obstacles.0.position": [0.3, 0, 2]}
# The docking's first moments, with the probe just off the socket's wall.
TOUCH = {"servicer.position": [0.031, 0, 0], "duration": 0.15}
TOUCH["mission.paths.probe.formula.x"] = "0.3 * t * t"


def one_link(*changes):
    """One joint emulates another at 1 kHz, and presses it on a wall."""
    return load_case("aghili_link", {k: v for each in (PRESS, *changes) for k, v in each.items()})


def drive(plant, duration, torque=0.0):
    """Hold a torque on every joint of the space robot, whose base is fixed."""
    plant.base_mode = "fixed"
    command = np.zeros(len(plant.applied))
    command[6:] = torque
    plant.advance(duration, command)
