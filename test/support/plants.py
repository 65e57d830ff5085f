"""Builds plants, runs them, and adds up their momentum and energy link by link."""

import numpy as np

from orbitarm.model.scene import SERVICER, Scene
from orbitarm.plant.plant import Plant
from support.by_links import kinetic_energy, total_momentum

PERIOD = 0.005


def plant_of(robot, state=None, mode="free_floating", **targets):
    """Each of `targets` is a robot and its state."""
    scene = Scene(robot, {name: body for name, (body, _) in targets.items()})
    states = [state or robot.neutral(), *(start for _, start in targets.values())]
    return Plant(scene, states, mode, PERIOD)


def advance(plant, duration, efforts=0.0, wrench=0.0):
    """Hold a command for `duration`, and return the servicer's state."""
    command = np.zeros(plant.scene.servicer.model.nv)
    command[:6], command[6:] = wrench, efforts
    for _ in range(round(duration / PERIOD)):
        plant.advance(PERIOD, command)
    return plant.states()[SERVICER]


def momentum_of(plant):
    return sum(total_momentum(plant.scene.members[n].robot, s) for n, s in plant.states().items())


def energy_of(plant):
    return sum(kinetic_energy(plant.scene.members[n].robot, s) for n, s in plant.states().items())
