"""The mission `drift`: nothing is commanded."""

from __future__ import annotations

from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import OPERATOR_ABORT, Briefing, Mission, Orders, Request, Verdict
from orbitarm.planning.reference import Reference
from orbitarm.settings import Settings


class Drift(Mission):
    """Lets the time run out. An external controller has the servicer to itself."""

    def __init__(self, briefing: Briefing, parameters: Settings) -> None:
        super().__init__(briefing, parameters)
        self._orders = Orders("drift", Reference(briefing.base_modes.reach))

    def request(self, request: Request) -> str | None:
        """Only an abort means anything."""
        if request != "abort":
            return f"a drift cannot {request}"
        self._orders = self._orders._replace(phase="aborted", verdict=OPERATOR_ABORT)
        return None

    def step(self, observation: Observation) -> Orders:
        """The same empty reference, until the duration is over."""
        if self.out_of_time(observation) and not self._orders.verdict:
            verdict = Verdict("completed", "completed", "the drift ran for its whole duration")
            self._orders = self._orders._replace(phase="done", verdict=verdict)
        return self._orders
