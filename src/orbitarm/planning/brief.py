"""What the capture planner is asked for."""

from __future__ import annotations

from typing import NamedTuple

from orbitarm.estimation.observation import Hold
from orbitarm.model.robot import BaseMode


class Brief(NamedTuple):
    """What to grasp and how, under which base modes, and by when.

    The grippers line up at `standoff`, in m from their fixtures. `load_limits` are the force and
    the torque that a wrist may carry afterwards.
    """

    holds: tuple[Hold, ...]
    standoff: float
    load_limits: tuple[float, float]
    transfer: BaseMode
    reach: BaseMode
    stabilise: BaseMode
    time_limit: float
