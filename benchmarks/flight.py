"""The capture with thrusters, wheels, an orbit and noisy sensors, as a whole command."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks._tools import Figure, memory_of_run, time_command

SCENARIO = "realistic_capture"
IDEAL = [word for key in ("orbit", "actuators", "sensors") for word in ("--set", f"{key}=null")]


def measure() -> Iterator[Figure]:
    """Beside the same mission with ideal actuators and sensors, and no orbit."""
    real, ideal = time_command("run", SCENARIO), time_command("run", SCENARIO, *IDEAL)
    yield Figure(SCENARIO, real.speed, "x real time", f"all ideal {ideal.speed:.1f}", least=5)
    memory, ideal_memory = memory_of_run(SCENARIO), memory_of_run(SCENARIO, *IDEAL)
    yield Figure("its peak memory", memory, "MB", f"all ideal {ideal_memory:.0f}", most=500)
