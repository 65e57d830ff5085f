"""How long `joy` takes to change the command, on the bundled graph in real time."""

from __future__ import annotations

import gc
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks._tools import Figure

PUSHES = 200
_STEP = 0.2  # N m by which an effort must change in one period, to count as the answer.
_PATIENCE = 60.0  # s


def measure() -> Iterator[Figure]:
    """From publishing `joy` to hearing the changed command, beside a bare trip through DDS."""
    if not importlib.util.find_spec("rclpy"):
        return
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    namespace = f"benchmark_{os.getpid()}"
    with tempfile.TemporaryDirectory() as folder:
        words = "launch", "teleop", "--out", folder, "--namespace", namespace
        graph = subprocess.Popen(
            [sys.executable, "-m", "orbitarm", *words],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            latencies, bare, pace = _push(namespace)
        finally:
            graph.terminate()
            graph.wait()
    median, p99 = 1000 * np.percentile(latencies, [50, 99])
    beside = f"median {median:.1f}; DDS alone {1000 * np.percentile(bare, 99):.1f}"
    yield Figure("joy to command, 99th percentile", p99, "ms", beside, most=30)
    yield Figure("the graph's pace meanwhile", pace, "x real time", least=0.99)


def _push(namespace: str) -> tuple[list[float], list[float], float]:
    """Push the stick from rest, again and again, at random moments within the period."""
    import rclpy
    from sensor_msgs.msg import JointState, Joy

    rclpy.init(args=[])
    node = rclpy.create_node("stopwatch", namespace=namespace)
    commands: list[tuple[float, Any]] = []
    echoes: list[float] = []
    pad = node.create_publisher(Joy, "joy", 10)
    node.create_subscription(Joy, "joy", lambda _: echoes.append(time.perf_counter()), 10)
    node.create_subscription(
        JointState,
        "accepted/joint_commands",
        lambda command: commands.append((time.perf_counter(), command)),
        100,
    )

    def until(condition: Callable[[], object]) -> None:
        end = time.perf_counter() + _PATIENCE
        while not condition():
            if time.perf_counter() > end:
                raise TimeoutError("the graph does not answer")
            rclpy.spin_once(node, timeout_sec=0.001)

    def send(push: float) -> None:
        joy = Joy(axes=[push], buttons=[int(push != 0)])
        joy.header.frame_id = "direct"
        pad.publish(joy)

    def change() -> float:
        return np.abs(np.subtract(commands[-1][1].effort, commands[-2][1].effort)).max()

    try:
        until(lambda: len(commands) > 100 and pad.get_subscription_count() > 1)
        gc.disable()  # The stopwatch's own pauses would count as the graph's.
        first, latencies, bare, rng = commands[-1], [], [], np.random.default_rng(0)
        for number in range(PUSHES):
            moment = time.perf_counter() + 0.25 + rng.uniform(0, 0.01)
            until(lambda moment=moment: time.perf_counter() > moment and change() < _STEP / 10)  # type: ignore[misc]
            echoes.clear()
            start = time.perf_counter()
            send((-1.0) ** number)
            until(lambda: change() > _STEP and echoes)
            latencies.append(commands[-1][0] - start)
            bare.append(echoes[0] - start)
            send(0.0)
        stamps = [
            c.header.stamp.sec + c.header.stamp.nanosec / 1e9 for _, c in (first, commands[-1])
        ]
        return latencies, bare, (stamps[1] - stamps[0]) / (commands[-1][0] - first[0])
    finally:
        gc.enable()
        node.destroy_node()
        rclpy.shutdown()
