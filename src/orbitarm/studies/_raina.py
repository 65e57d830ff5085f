"""What the studies of Raina, "Impact modelling and estimation for multi-arm space robots" share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import FrameState, State
from orbitarm.plant.impact import Impact
from orbitarm.simulation.setup import Setup

SOURCE = "Raina 2017"
HANDS = ("first", "second")
PLANAR = [0, 1, 5]  # x, y and yaw in a six-vector.
GEOMETRY = (
    "The shoulders are 0.5 m either side of the base's centre, both shoulder angles count from the "
    "base's x, and each link's centroid is in its middle."
)
CHAINS = {"open": "raina_open_loop", "closed": "raina_closed_loop"}


def motion(setup: Setup, states: Mapping[str, State], frame: str) -> FrameState:
    """The motion in the world of one of the scene's frames."""
    model, data = setup.scene.model, setup.scene.model.createData()
    pin.forwardKinematics(model, data, *setup.scene.join(states.values()))
    return FrameState.read(model, data, setup.scene.frames[frame])


def tips(setup: Setup, states: Mapping[str, State]) -> Array:
    """A row of x and y for each hand."""
    return np.array([motion(setup, states, hand).position[:2] for hand in HANDS])


def planar_impulses(setup: Setup, impact: Impact) -> Array:
    """A row for each hand: the impulse on it along the world's x and y, and about z."""
    turns = (motion(setup, impact.states, hand).rotation for hand in HANDS)
    own = (impact.impulses[hand].reshape(2, 3) for hand in HANDS)
    return np.array([(x @ turn.T).ravel()[PLANAR] for x, turn in zip(own, turns, strict=True)])


def momentum_and_energy(setup: Setup, states: Mapping[str, State]) -> tuple[Array, float]:
    """The momentum of all bodies about the world's origin, and their kinetic energy."""
    model, data = setup.scene.model, setup.scene.model.createData()
    q, v = setup.scene.join(states.values())
    about_centre = pin.computeCentroidalMomentum(model, data, q, v)
    momentum = pin.SE3(np.eye(3), data.com[0]).act(about_centre).vector.copy()
    return momentum, pin.computeKineticEnergy(model, data, q, v)


def spheres_at_the_tips(
    setup: Setup, servicer: State, spins: tuple[float, ...]
) -> dict[str, State]:
    """The open loop's states, with each sphere moved so that its grasp frame is at its hand."""
    states = {**setup.states, SERVICER: servicer}
    for name, tip, spin in zip(setup.scene.targets, tips(setup, states), spins, strict=True):
        grip = setup.scene.targets[name].ports["grip"].link_from_port.translation
        pose = pin.SE3(np.eye(3), np.append(tip, 0.0) - grip)
        states[name] = State.of(pose, angular_velocity=(0.0, 0.0, spin))
    return states
