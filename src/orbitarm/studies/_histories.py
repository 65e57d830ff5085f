"""A run's samples as arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.scene import SERVICER
from orbitarm.results.page import Series
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Sample, Tick
from orbitarm.studies._findings import load_case


class History:
    """Runs a case to its end, or to the start of the phase `until`, and keeps the sampled ticks."""

    def __init__(self, case: str, overrides: Mapping[str, Any], until: str | None = None) -> None:
        self.simulation = Simulation(load_case(case, overrides))
        self._samples: list[tuple[Tick, Sample]] = []
        for tick in self.simulation:
            if tick.orders.phase == until:
                break
            if tick.sample is not None:
                self._samples.append((tick, tick.sample))
        self.ticks = [tick for tick, _ in self._samples]
        self.time = self.of(lambda tick, _: tick.time)

    def of(self, quantity: Callable[[Tick, Sample], Any]) -> Array:
        """A quantity, with a row for each sample."""
        return np.array([quantity(*pair) for pair in self._samples])

    def error(self, task: str, kind: str = "position") -> Array:
        """A field of a task's tracking error. It is NaN while there is no such task."""
        return self.of(lambda _, sample: getattr(sample.tracking.get(task), kind, np.nan))

    def position(self, frame: str) -> Array:
        """A frame's place in the world."""
        return self.of(lambda _, sample: sample.poses[frame].translation)

    def joints(self) -> Array:
        """The servicer's joint positions."""
        return self.of(lambda _, sample: sample.states[SERVICER].joints)

    def series(self, label: str, values: Array) -> Series:
        """`values` over the time."""
        return Series(label, self.time, values)
