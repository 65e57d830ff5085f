"""The scenarios with several arms and with contact, as whole commands with their outputs."""

from __future__ import annotations

import importlib.util
import time
from collections.abc import Iterator

import orbitarm
from benchmarks._tools import Figure, time_command

SCENARIOS = ("berthing", "dual_arm_capture", "two_target_capture")


def measure() -> Iterator[Figure]:
    """Each plain run beside the bare loop, and the graph beside the plain run."""
    for name in SCENARIOS:
        setup = orbitarm.load_scenario(name)
        start = time.perf_counter()
        bare = orbitarm.run(setup)["sim_time"] / (time.perf_counter() - start)
        plain = time_command("run", name, repeats=3).speed
        yield Figure(f"{name}, run", plain, "x real time", f"the loop alone {bare:.1f}", least=3)
        if importlib.util.find_spec("rclpy"):
            graph = time_command("launch", name, "--speed", "0").speed
            beside = f"without ROS {plain:.1f}"
            yield Figure(f"{name}, launch, unpaced", graph, "x real time", beside, least=1)
