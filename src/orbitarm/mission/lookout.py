"""Judges whether the targets are known well enough to go on."""

from __future__ import annotations

from collections.abc import Iterable

from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import Verdict
from orbitarm.mission.capture_settings import CaptureParameters

_ROUGH = 10.0  # Times the error that a capture needs, which is enough to fly beside the target.


class Lookout:
    """Watches the estimates of some `targets`. One that has no filter is always known.

    They are `sighted` once their motion has been roughly known, `sure` while it is known well
    enough for a capture, and `lost` while the measurements stay away.
    """

    def __init__(self, parameters: CaptureParameters, targets: Iterable[str]) -> None:
        self._parameters, self._targets = parameters, tuple(dict.fromkeys(targets))
        self.sighted = self.sure = self.lost = False
        self._age = self._error = 0.0
        self._fresh = False

    def look(self, observation: Observation) -> None:
        """Take the newest estimates. A target that is held needs none."""
        held, known = {hold.target for hold in observation.holds}, observation.estimates
        free = [known[name] for name in self._targets if name in known and name not in held]
        self._age = min(max((e.age for e in free), default=0.0), observation.time)
        self._error = max((e.forecast_error for e in free), default=0.0)
        self._fresh = seen = all(e.age <= self._parameters.lost_after for e in free)
        self.sighted |= seen and self._error <= _ROUGH * self._parameters.forecast_error
        self.sure = seen and self._error <= self._parameters.forecast_error
        self.lost = self.sighted and not seen

    def despair(self) -> Verdict | None:
        """The verdict, if a target has not been measured for too long."""
        if self._age <= self._parameters.lost_after + self._parameters.patience:
            return None
        return Verdict(
            "aborted", "target_lost", f"{self._names} was not seen for {self._age:.0f} s"
        )

    def doubt(self) -> Verdict:
        """The verdict of a mission whose time ran out while it was not `sure`."""
        if self.lost:
            return Verdict("aborted", "target_lost", f"{self._names} was lost, and time ran out")
        if not self._fresh:
            limit = f"{self._parameters.lost_after:g} s (mission.lost_after)"
            reason = f"time ran out, and there was no pose of {self._names} newer than {limit}"
            return Verdict("aborted", "target_lost", reason)
        errors = f"{self._error:.3g} m, and {self._parameters.forecast_error:g} m is needed"
        reason = f"{self._names} was not known well enough: its forecast is uncertain by {errors}"
        return Verdict("aborted", "poor_estimate", reason)

    @property
    def _names(self) -> str:
        return " or ".join(self._targets)
