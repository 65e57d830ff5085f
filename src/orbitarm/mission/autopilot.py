"""The autonomous capture, entered in the middle of a teleoperated run."""

from __future__ import annotations

from orbitarm.estimation.observation import Hold, Observation
from orbitarm.mission.base import Briefing, Orders
from orbitarm.mission.capture_settings import CaptureParameters
from orbitarm.mission.kinds.capture import Capture


class Autopilot(Capture):
    """Stops the spin of what the grippers hold. With no `holds`, it backs away and starts afresh.

    It can be stepped at any rate, and works at a capture's own.
    """

    def __init__(
        self, briefing: Briefing, parameters: CaptureParameters, holds: tuple[Hold, ...]
    ) -> None:
        grasps = {tip: f"{target}/{frame}" for tip, target, frame in holds} or parameters.grasps
        changes = {"grasps": grasps, "autostart": True, "rendezvous": None}
        super().__init__(briefing, parameters.model_copy(update=changes))
        self._closed = bool(holds)
        self._activity = self._begin_despin if holds else self._back_away
        self._orders: Orders | None = None
        self._due = 0.0

    def step(self, observation: Observation) -> Orders:
        """The capture's orders, which are new once in each of its periods."""
        if not self._orders or observation.time >= self._due or self.out_of_time(observation):
            self._due = observation.time + self.briefing.period - 1e-6
            self._orders = super().step(observation)
        return self._orders
