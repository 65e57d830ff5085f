"""Actuators that deliver their efforts with a first-order lag."""

from __future__ import annotations

from orbitarm.linalg import Array
from orbitarm.plant.elements import DynamicElement, Stage

ACCURATE = 0.5  # The bandwidth times the longest step.


class Lag(DynamicElement):
    """Delays the servicer's joint efforts by 1 / (1 + s / bandwidth). `state` is what acts."""

    def __init__(self, bandwidth: float, efforts: Array) -> None:
        super().__init__(efforts)
        self._bandwidth, self._joints = bandwidth, slice(6, 6 + len(efforts))

    def prepare(self, stage: Stage, horizon: float) -> float:
        """A step is a part of the time constant."""
        return ACCURATE / self._bandwidth

    def rates(self, stage: Stage, state: Array) -> Array:
        """What has not arrived yet is taken off the drive."""
        missing = stage.drive[self._joints] - state
        stage.forces[self._joints] -= missing
        return self._bandwidth * missing
