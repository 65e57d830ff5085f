"""Judges the grippers against their fixtures: whether they are lined up, and when to close them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from orbitarm.estimation.belief import TargetFrames
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.model.pairs import in_final_approach
from orbitarm.model.robot import latch_envelope
from orbitarm.model.state import FrameState, Mismatch
from orbitarm.planning.outlook import Leg, Surveyor

_FIRST_SHARE = 0.05  # Of the latch's envelope, within which the gripper is closed on arrival.
_LAST_SHARE = 0.9  # The same when the time for the grasp runs out.
_UNITS = ("mm", 1e3), ("deg", math.degrees(1)), ("mm/s", 1e3), ("deg/s", math.degrees(1))


class Alignment:
    """Compares the two ends of each of the `holds` that are to be made."""

    def __init__(self, surveyor: Surveyor, holds: Sequence[Hold]) -> None:
        self._belief, self._frames, self._holds = surveyor.belief, surveyor.frames, holds
        self._fixtures = TargetFrames(surveyor.belief.targets)

    def off_course(self, observation: Observation, leg: Leg) -> str | None:
        """The trouble, if any. The second stage goes on only while the grippers are lined up."""
        if leg.phase != "approach":
            for hold in self._holds:
                tip, fixture = self._both_ends(observation, hold)
                if not in_final_approach(fixture.pose.actInv(tip.pose)):
                    return f"{hold.end_effector} was not lined up with the fixture"
        return None

    def ready_to_close(self, observation: Observation, leg: Leg) -> bool:
        """It insists on a fine match at first, and settles for a coarser one as `leg` runs out."""
        late = min(1.0, (observation.time - leg.start) / max(leg.end - leg.start - 0.3, 0.1))
        share = _FIRST_SHARE + (_LAST_SHARE - _FIRST_SHARE) * late**4
        return all(self._envelope_share(observation, hold) <= share for hold in self._holds)

    def shortfall(self, observation: Observation) -> str:
        """That there is no latch, and the bound of its envelope that is missed the most, if any."""
        hold = max(self._holds, key=lambda hold: self._envelope_share(observation, hold))
        rows = zip(*self._against_envelope(observation, hold), _UNITS, strict=True)
        value, bound, (unit, scale) = max(rows, key=lambda row: row[0] / row[1])
        if value <= _LAST_SHARE * bound:
            return "the gripper did not latch"
        return (
            f"the gripper did not latch: {hold.end_effector} was {scale * value:.3g} {unit} off, "
            f"and the latch allows {scale * bound:.3g} {unit}"
        )

    def _envelope_share(self, observation: Observation, hold: Hold) -> float:
        mismatch, envelope = self._against_envelope(observation, hold)
        return mismatch.share_of(envelope)

    def _against_envelope(self, observation: Observation, hold: Hold) -> tuple[Mismatch, Mismatch]:
        tip, fixture = self._both_ends(observation, hold)
        envelope = latch_envelope(
            self._belief.servicer.ports[hold.end_effector],
            self._belief.targets[hold.target].ports[hold.grasp_frame],
        )
        return tip.mismatch(fixture), envelope

    def _both_ends(self, observation: Observation, hold: Hold) -> tuple[FrameState, FrameState]:
        tip = self._frames.moving(observation.servicer, hold.end_effector)
        return tip, self._fixtures.at(f"{hold.target}/{hold.grasp_frame}", observation.targets)
