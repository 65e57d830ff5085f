"""What the sensors report at one instant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from orbitarm.linalg import Array
from orbitarm.model.state import State


class Hold(NamedTuple):
    """A latched gripper: which end effector holds which grasp frame of which target."""

    end_effector: str
    target: str
    grasp_frame: str


class Observation(NamedTuple):
    """Everything that a controller or a mission may know of the present.

    `time` is simulated, in s. `wrenches` has, for each end effector, the force and torque that act
    on it from outside, at its origin and in its axes.
    """

    time: float
    servicer: State
    targets: Mapping[str, State]
    holds: tuple[Hold, ...]
    wrenches: Mapping[str, Array]
