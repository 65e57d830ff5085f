"""One update of the emulator, beside one step of the directly simulated space robot."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

import orbitarm
from benchmarks._tools import Figure

SCENARIO = "hybrid_docking"
_STEPS = 500


def measure() -> Iterator[Figure]:
    """An update checks the reading, moves the space robot by 1 ms, and gives the efforts."""
    plant = orbitarm.load_scenario(SCENARIO, {"hybrid": None}).new_plant()
    command, durations = np.zeros(len(plant.applied)), []
    for _ in range(_STEPS):
        start = time.perf_counter()
        plant.advance(0.001, command)
        durations.append(time.perf_counter() - start)
    beside = f"the space robot's step alone {1e6 * np.median(durations):.0f}"
    for scheme in ("unconstrained", "constrained"):
        summary = orbitarm.run(SCENARIO, None, {"hybrid.scheme": scheme})
        median = 1e6 * summary["hybrid"]["update_time"]["median"]
        yield Figure(f"emulator update, {scheme}, median", median, "µs", beside, most=500)
