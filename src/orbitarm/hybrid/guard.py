"""The reasons for which the emulator stops the ground robot."""

from __future__ import annotations

import math

from orbitarm.hybrid.arm import Arm
from orbitarm.hybrid.ground import Reading, StopError
from orbitarm.hybrid.rig import Rig
from orbitarm.hybrid.tips import TipState
from orbitarm.linalg import Array, norm

STALE = "stale_sensor"


class Guard:
    """Each check raises `StopError`."""

    def __init__(self, rig: Rig, arm: Arm) -> None:
        self._limits, self._arm = rig.settings.limits, arm
        self._linear = sum(axis < 3 for axis in rig.axes)
        self._longest_gap, self._time = rig.period + self._limits.staleness, math.inf

    def check_reading(self, reading: Reading, tip: TipState) -> None:
        """The sensors must be alive, the load bearable, and the pose inside the workspace."""
        limits, wrench = self._limits, reading.wrench.tolist()
        if not math.isfinite(sum(wrench) + sum(tip.twist.tolist())):
            raise StopError("bad_reading", "a reading is not a number")
        gap, self._time = reading.time - self._time, reading.time
        if gap > self._longest_gap:
            raise StopError(STALE, f"{gap:.3g} s passed between two updates")
        if reading.time - reading.wrench_time > limits.staleness + 1e-9:
            raise StopError(STALE, f"the force sensor was silent for over {limits.staleness:g} s")
        for name, load, limit, unit in (
            ("force", math.hypot(*wrench[:3]), limits.force, "N"),
            ("torque", math.hypot(*wrench[3:]), limits.torque, "N m"),
        ):
            if load > limit:
                reason = f"a {name} of {load:.4g} {unit} passed the limit of {limit:g} {unit}"
                raise StopError("force_limit", reason)
        if edge := self._arm.edge(reading.joints, tip):
            raise StopError(
                "workspace_edge", f"the ground robot is at its workspace's edge: {edge}"
            )

    def check_drift(self, error: Array) -> None:
        """The tip must be near its reference. `error` is along the emulated axes."""
        if not (distance := norm(error[: self._linear])) <= self._limits.drift:
            raise StopError("drift_limit", f"the ground tip is {distance:.3g} m from its reference")
