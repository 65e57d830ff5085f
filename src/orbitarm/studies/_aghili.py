"""What the studies of the hybrid simulator share: the one-joint rig, and ways to excite it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from orbitarm.hybrid.continuous import GROUND, ContinuousPlant
from orbitarm.hybrid.plants import HybridPlant
from orbitarm.hybrid.tips import Tip
from orbitarm.linalg import Array
from orbitarm.plant.elements import ForceElement, Stage
from orbitarm.studies._findings import load_case

SOURCE = "Aghili"
CASE = "aghili_link"
LENGTH, INERTIA = 0.3, 0.05  # m and kg m², of the ground robot.
MASS = INERTIA / LENGTH**2
GP, GV = 100.0, 20.0
GAINS = "The source gives no gains. Critical damping at its 10 rad/s makes them 100 and 20."
NO_WALL = {"obstacles.0.position": [0.3, 0, 2]}


def with_ratio(ratio: float) -> dict[str, Any]:
    """The change that makes the space robot `ratio` times as heavy as the ground robot."""
    return {"servicer.xacro_args": {"inertia": float(ratio * INERTIA)}}


def plant_of(changes: Mapping[str, Any], case: str = CASE) -> HybridPlant:
    """A case's plant, for a study to command."""
    setup = load_case(case, changes)
    plant = setup.new_plant()
    assert isinstance(plant, HybridPlant)
    plant.base_mode = setup.base_modes.reach
    return plant


def driven(
    plant: HybridPlant, torque: Callable[[float], float], duration: float, interval: float
) -> Iterator[float]:
    """Drive the space robot's joints with a torque by time. Pauses after each interval."""
    command = np.zeros(len(plant.applied))
    for number in range(round(duration / interval)):
        command[6:] = torque(number * interval)
        plant.advance(interval, command)
        yield (number + 1) * interval


def pressing(time: float) -> float:
    """The torque that rises to press with 10 N, slowly enough not to bounce."""
    return 10 * LENGTH * min((time + 0.04) / 0.4, 1.0)


def contact_force(plant: HybridPlant) -> float:
    """Along z, as the space robot feels it."""
    return float(plant.wrenches["ball"][2])


def oscillation(samples: Array, interval: float, order: int) -> complex:
    """The oscillating pole among the `order` that best explain the samples' differences (Prony)."""
    changes = np.diff(samples)
    past = np.column_stack([changes[order - 1 - k : -1 - k] for k in range(order)])
    weights = np.linalg.lstsq(past, changes[order:], rcond=None)[0]
    return complex(np.log(max(np.roots([1, *-weights]), key=lambda root: root.imag)) / interval)


class Disturbance(ForceElement):
    """A force along z by time, on the ground robot's tip, which its sensor does not feel."""

    def __init__(self, plant: HybridPlant, force: Callable[[float], float]) -> None:
        assert isinstance(plant, ContinuousPlant)
        scene, self._force = plant.both.scene, force
        self._tip = Tip(scene.model, scene.frames[f"{GROUND}/{plant.rig.tip}"])
        self._joints = slice(scene.members[GROUND].v.start + 6, None)
        plant.both.elements.insert(0, self)

    def prepare(self, stage: Stage, horizon: float) -> float:
        """It bears any step."""
        return math.inf

    def act(self, stage: Stage) -> None:
        """It enters as joint efforts."""
        jacobian = self._tip.at(stage.q, stage.v).jacobian
        stage.forces[self._joints] += self._force(stage.time) * jacobian[2, self._joints]
