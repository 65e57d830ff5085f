"""What the sensors report at one instant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.state import State


class Hold(NamedTuple):
    """A latched gripper: which end effector holds which grasp frame of which target."""

    end_effector: str
    target: str
    grasp_frame: str


class Estimate(NamedTuple):
    """How well a filter knows a target.

    `age` is the time since the newest pose was measured, in s, and infinite before the first.
    `error` is the root mean square distance by which its worst grasp frame is expected to be off
    now, in m, and `forecast_error` the same for a forecast of 10 s. `inertia` is that of the whole
    target in its root link's frame, and stays the same object until it changes.
    """

    age: float
    error: float
    forecast_error: float
    inertia: pin.Inertia


class Observation(NamedTuple):
    """Everything that a controller or a mission may know of the present.

    `time` is simulated, in s. `wrenches` has, for each end effector, the force and torque that act
    on it from outside, at its origin and in its axes. `estimates` has the targets whose states
    come from a filter.
    """

    time: float
    servicer: State
    targets: Mapping[str, State]
    holds: tuple[Hold, ...]
    wrenches: Mapping[str, Array]
    estimates: Mapping[str, Estimate] = {}
