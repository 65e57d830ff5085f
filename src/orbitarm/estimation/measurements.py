"""What the sensors deliver, and what their data sheets say. The filters get nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.state import State


class DataSheet(NamedTuple):
    """A sensor's time between samples and its latency, in s, and its standard deviations.

    `noise` and `bias` have one entry for each quantity, such as a position and an angle.
    """

    interval: float
    latency: float
    noise: Array
    bias: Array


class DataSheets(NamedTuple):
    """Those of all sensors. A perfect sensor has none."""

    encoders: DataSheet | None = None
    navigation: DataSheet | None = None
    wrist: DataSheet | None = None
    target_pose: DataSheet | None = None


class Reading(NamedTuple):
    """A sample, with the time at which it was taken."""

    time: float
    value: Any


class Measurements(NamedTuple):
    """What arrives at the start of a period. A sensor that delivers nothing has None.

    `encoders` reads the joints' positions, with their rates as a second row if it is perfect.
    `navigation` reads a `State` of the base alone, and `wrist` the wrenches by end effector.
    `target_pose` reads each target's pose in the base's frame, by name. `known` has the states of
    the bodies that need no filter.
    """

    time: float
    holds: tuple[Hold, ...]
    encoders: Reading | None
    navigation: Reading | None
    wrist: Reading | None
    target_pose: Reading | None
    known: Mapping[str, State]
