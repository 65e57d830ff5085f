"""Runs a scenario of Wang's chapter 5, and keeps what its studies measure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.distances import Distances
from orbitarm.model.pairs import PairFilter
from orbitarm.results.page import Series
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings, load_case

SOURCE = "Wang 2015"
OUR_CHOICES = (
    "The dissertation gives no robot, limits, zones or geometry. Those of the bundled scenario are "
    "ours."
)
STIFFER = (
    "Period, horizons and move weight are as stated. The angles' weight is 100 rather than 1, in "
    "place of the dissertation's outer position loop, whose gains it does not give."
)


class Run:
    """A scenario run to its end, with a sample in every period. Arrays have a row for each."""

    def __init__(self, name: str, overrides: Mapping[str, Any] | None = None) -> None:
        self.setup = load_case(name, {"log_rate": 100, "step": 0.01, **(overrides or {})})
        self.simulation = Simulation(self.setup)
        self.ticks = list(self.simulation)
        self.samples = [tick.sample for tick in self.ticks if tick.sample]
        self.times = np.array([tick.time for tick in self.ticks])
        self.joints = np.array([tick.observation.servicer.joints for tick in self.ticks])
        self.rates = np.array([tick.observation.servicer.joint_velocities for tick in self.ticks])

    def tool_errors(self) -> Array:
        """The tool's distance from its path, in m."""
        return np.array([sample.tracking["tool"].position for sample in self.samples])

    def distances(self, pairs: PairFilter) -> Array:
        """The true distance of each pair that `pairs` checks, in m."""
        scene = self.setup.scene
        measure = Distances(scene, pairs).measure
        return np.array([measure(scene.join(sample.states.values())[0]) for sample in self.samples])

    def per_joint(self, values: Array) -> list[Series]:
        """A curve for each column of `values`."""
        names = self.setup.scene.servicer.joint_names
        return [Series(name, self.times, y) for name, y in zip(names, values.T, strict=True)]

    def check_limits(self, findings: Findings, where: str) -> None:
        """Record how much of their ranges and of their rate limits the joints used."""
        table = self.setup.scene.servicer.joints
        middle, half = (table.upper + table.lower) / 2, (table.upper - table.lower) / 2
        for what, shares in (
            ("range", (self.joints - middle) / half),
            ("rate limit", self.rates / table.velocity),
        ):
            check = f"greatest share of a joint's {what}"
            findings.within(check, where, "assumed", np.abs(shares).max(), most=1.001)
