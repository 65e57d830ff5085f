"""The contract between a control law and the manager."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.planning.reference import Reference
from orbitarm.settings import Settings


class Command(NamedTuple):
    """What a controller asks of the servicer. At most one of the three joint arrays is given.

    `joints` names the array's entries; without it they are all the joints, in the robot's order.
    Joints that it leaves out are damped. `base_wrench` is a force and a torque in the root link's
    frame, and acts along the axes that the base mode actuates.
    """

    effort: Array | None = None
    position: Array | None = None
    velocity: Array | None = None
    base_wrench: Array | None = None
    joints: tuple[str, ...] | None = None

    @classmethod
    def of_forces(cls, forces: Array) -> Command:
        """The command for generalized forces: the base wrench followed by the joint efforts."""
        return cls(forces[6:], None, None, forces[:6])


class ControllerError(RuntimeError):
    """A controller cannot give a command. The manager falls back to the safe one."""


class Controller(ABC):
    """A control law. Only `evaluate` is required.

    The manager constructs it once, calls `activate` whenever it takes over, and then `update` once
    in every period. Under continuous control it also calls `evaluate` at each integrator stage.
    """

    Parameters: ClassVar[type[Settings]] = Settings
    """The keys that a scenario can set, each with its default, description and bounds."""

    interface: ClassVar[str] = "effort"
    """The command interface that it claims on every actuated joint."""

    default_rate: ClassVar[float] = 200.0
    """The control rate, in Hz, of a scenario that gives none."""

    signals: ClassVar[Mapping[str, str]] = {}
    """The names and units of what `update` may put into `telemetry`, for the log and the report."""

    def __init__(self, belief: Belief, parameters: Any, period: float) -> None:
        self.belief = belief
        self.parameters = parameters
        self.period = period
        self.telemetry: dict[str, float] = {}
        self.remarks: list[str] = []  # What is added here goes into the run's events.

    @classmethod
    def tune(cls, parameters: Any, belief: Belief, period: float) -> Any:
        """`parameters` with the defaults that depend on the robot or the period filled in."""
        return parameters

    def cautions(self, continuous: bool) -> list[str]:
        """Warnings to give before the run, such as gains that the period cannot carry."""
        return []

    def activate(self, observation: Observation) -> None:  # noqa: B027
        """Forget everything from before, and start from `observation`."""

    def deactivate(self) -> None:  # noqa: B027
        """Another controller takes over."""

    def update(self, observation: Observation, reference: Reference) -> Command:
        """The command for the period that begins. A law with memory changes it here alone."""
        return self.evaluate(observation, reference)

    @abstractmethod
    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """The law itself. The same arguments give the same command until the next `update`."""
