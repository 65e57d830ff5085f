"""The main scenario, as a whole command with its outputs."""

from __future__ import annotations

import importlib.util
import statistics
import time
from collections.abc import Iterator

import orbitarm
from benchmarks._tools import Figure, measure_command, measure_python, time_command

SCENARIO = "tumbling_capture"


def measure() -> Iterator[Figure]:
    """The start beside Python's, the plain run beside the bare loop, and the graph beside that."""
    starts = [(measure_command("--help")[0], measure_python("-c", "pass")[0]) for _ in range(9)]
    answer, start = map(statistics.median, zip(*starts, strict=True))
    yield Figure("orbitarm --help", answer, "s", f"a bare interpreter {start:.3f}", most=0.3)
    setup = orbitarm.load_scenario(SCENARIO)
    start = time.perf_counter()
    bare = orbitarm.run(setup)["sim_time"] / (time.perf_counter() - start)
    run = time_command("run", SCENARIO, repeats=3)
    yield Figure("orbitarm run", run.speed, "x real time", f"the loop alone {bare:.1f}", least=20)
    libraries = measure_python("-c", "import pinocchio")[1]
    beside = f"Python with NumPy and Pinocchio {libraries:.0f}"
    yield Figure("its peak memory", run.memory, "MB", beside, most=500)
    if importlib.util.find_spec("rclpy"):
        graph = time_command("launch", SCENARIO, "--speed", "0")
        beside = f"without ROS {run.speed:.1f}"
        yield Figure("orbitarm launch, unpaced", graph.speed, "x real time", beside, least=1)
