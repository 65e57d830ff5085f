"""The main scenario, as a whole command with its outputs."""

from __future__ import annotations

import importlib.util
import time
from collections.abc import Iterator

import orbitarm
from benchmarks._tools import Figure, time_command

SCENARIO = "tumbling_capture"


def measure() -> Iterator[Figure]:
    """The plain run beside the bare loop, and the graph beside the plain run."""
    setup = orbitarm.load_scenario(SCENARIO)
    start = time.perf_counter()
    bare = orbitarm.run(setup)["sim_time"] / (time.perf_counter() - start)
    run = time_command("run", SCENARIO, repeats=3)
    yield Figure("orbitarm run", run.speed, "x real time", f"the loop alone {bare:.1f}", least=10)
    yield Figure("its peak memory", run.memory, "MB", most=500)
    if importlib.util.find_spec("rclpy"):
        graph = time_command("launch", SCENARIO, "--speed", "0")
        beside = f"without ROS {run.speed:.1f}"
        yield Figure("orbitarm launch, unpaced", graph.speed, "x real time", beside, least=1)
