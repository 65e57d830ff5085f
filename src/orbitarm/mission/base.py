"""The contract between a mission and the loop."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, get_args

from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.model.robot import BaseMode
from orbitarm.planning.reference import Reference
from orbitarm.settings import Settings

if TYPE_CHECKING:
    from orbitarm.mission.link import Traffic

Outcome = Literal["captured", "completed", "aborted", "failed"]
Request = Literal["start", "pause", "resume", "abort"]
REQUESTS: tuple[Request, ...] = get_args(Request)
MISSION_PERIOD = 0.1  # s. The loop rounds it to a whole number of control periods.


class Verdict(NamedTuple):
    """How a run ended. `reason_code` is stable, and `reason` is for people."""

    outcome: Outcome
    reason_code: str
    reason: str

    @property
    def succeeded(self) -> bool:
        """Whether the mission did what it was for."""
        return self.outcome in ("captured", "completed")


OPERATOR_ABORT = Verdict("aborted", "operator_abort", "the operator aborted the mission")


class Orders(NamedTuple):
    """What holds until the mission's next step. A `verdict` ends the run.

    `closed` names the grippers that are told to close. The mission gives the same `reference`
    object for as long as it has no new one. `traffic` is that of a ground link, at the same step.
    """

    phase: str
    reference: Reference
    closed: tuple[str, ...] = ()
    verdict: Verdict | None = None
    traffic: Traffic | None = None


class BaseModes(NamedTuple):
    """The base mode until the arm is unfolded, from there to the grasp, and afterwards."""

    transfer: BaseMode
    reach: BaseMode
    stabilise: BaseMode


@dataclass(frozen=True)
class Briefing:
    """What a mission is told beforehand. It plans in steps of `period`, up to `duration`."""

    belief: Belief
    base_modes: BaseModes
    period: float
    duration: float
    seed: int


class Mission(ABC):
    """Decides, slowly, what the controller follows. It is stepped every `interval` seconds."""

    interval: ClassVar[float] = MISSION_PERIOD
    path_keys: ClassVar[tuple[str, ...]] = ()  # The parameters that can name a file.
    Parameters: ClassVar[type[Settings]] = Settings
    default_base_modes: ClassVar[BaseModes] = BaseModes(*["free_floating"] * 3)  # type: ignore[arg-type]

    def __init__(self, briefing: Briefing, parameters: Any) -> None:
        self.briefing = briefing
        self.parameters = parameters

    @classmethod
    def tune(cls, parameters: Any, belief: Belief) -> Any:
        """`parameters` checked against the robots, with the defaults that depend on them."""
        return parameters

    @abstractmethod
    def request(self, request: Request) -> str | None:
        """Take an operator's request for the next step. Returns why not, if it is refused."""

    @abstractmethod
    def step(self, observation: Observation) -> Orders:
        """The orders from now on."""

    def out_of_time(self, observation: Observation) -> bool:
        """Whether this is the last step."""
        return observation.time >= self.briefing.duration - 1e-9
