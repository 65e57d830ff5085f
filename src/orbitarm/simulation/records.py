"""What the loop tells those who record or show a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pinocchio as pin

from orbitarm.control.base import Command
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.mission.base import Orders
from orbitarm.model.state import Mismatch, State


class Event(NamedTuple):
    """Something from outside the loop, or a fault, with the time at which it took effect.

    `kind` is "request" (the operator's), "switch" (of controller), "check" (a warning from before a
    hybrid run) or "fault".
    """

    time: float
    kind: str
    text: str


class Sample(NamedTuple):
    """The truth at one instant, taken at the scenario's `log_rate`.

    `poses` has every frame of the scene in the world. `tracking` has each pose task's error, and
    `grasp_errors` each end effector's mismatch with the nearest grasp frame. `momentum` and
    `impulse` are linear then angular about the world's origin; the momentum's change equals the
    impulse. `clearance` is the least distance of any checked pair, and `outer_clearance` the least
    between the servicer and another body; each is None without such a pair. `contact_forces` has
    the force between each two links that touch, in N. `extras` has what only some runs have, as
    `<quantity>.<member> [<unit>]`, with the same names in every sample of a run.
    """

    states: Mapping[str, State]
    poses: Mapping[str, pin.SE3]
    tracking: Mapping[str, Mismatch]
    grasp_errors: Mapping[str, Mismatch]
    momentum: Array
    impulse: Array
    clearance: float | None
    outer_clearance: float | None = None
    contact_forces: Mapping[tuple[str, str], float] = {}
    extras: Mapping[str, float] = {}


class Tick(NamedTuple):
    """One control period, as it was at its start. A run's last tick has a verdict in its `orders`.

    `command` is what the `controller` asked for, and `applied` what acted: the base wrench in the
    root link's frame, then the joint efforts. In the last tick both are those of the period before.
    """

    number: int
    observation: Observation
    orders: Orders
    controller: str
    command: Command
    applied: Array
    events: tuple[Event, ...]
    sample: Sample | None
    update_time: float = 0.0  # s of computing.
    telemetry: Mapping[str, float] = {}  # The controller's own signals.

    @property
    def time(self) -> float:
        """The simulated time, in s."""
        return self.observation.time
