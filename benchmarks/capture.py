"""The main scenario, as a whole command with its outputs."""

from __future__ import annotations

import importlib.util
import os
import statistics
import time
from collections.abc import Iterator

import orbitarm
from benchmarks._tools import (
    ORBITARM,
    Figure,
    Timed,
    memory_of_run,
    peak_memory,
    time_command,
    wall_time,
)

SCENARIO = "tumbling_capture"
REPEATS = 9


def measure() -> Iterator[Figure]:
    """The start beside Python's, the plain run beside the bare loop, and the graph beside that."""
    starts = [(wall_time(*ORBITARM, "--help"), wall_time("-c", "pass")) for _ in range(9)]
    answer, start = map(statistics.median, zip(*starts, strict=True))
    yield Figure("orbitarm --help", answer, "s", f"a bare interpreter {start:.3f}", most=0.3)
    setup = orbitarm.load_scenario(SCENARIO)
    start = time.perf_counter()
    bare = orbitarm.run(setup)["sim_time"] / (time.perf_counter() - start)
    run = time_command("run", SCENARIO, repeats=REPEATS)
    yield Figure("orbitarm run", run.speed, "x real time", f"the loop alone {bare:.1f}", least=20)
    yield Figure("the same on one core", _on_one_core().speed, "x real time")
    beside = f"Python with NumPy and Pinocchio {peak_memory('-c', 'import pinocchio'):.0f}"
    yield Figure(
        "its peak memory, in two processes", memory_of_run(SCENARIO), "MB", beside, most=500
    )
    if importlib.util.find_spec("rclpy"):
        graph = time_command("launch", SCENARIO, "--speed", "0")
        beside = f"without ROS {run.speed:.1f}"
        yield Figure("orbitarm launch, unpaced", graph.speed, "x real time", beside, least=1)


def _on_one_core() -> Timed:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        return time_command("run", SCENARIO, repeats=3)
    finally:
        os.sched_setaffinity(0, cores)
