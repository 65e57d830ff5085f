"""The memory of a run and of its replay as they get longer, and what recording costs."""

from __future__ import annotations

import importlib.util
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import orbitarm
from benchmarks._tools import ORBITARM, Figure, peak_memory
from orbitarm.results.bag import BagRecorder

SHORT = 30  # s
_DRIFT = {"mission": "drift", "controller": "joint_pd", "targets.0.position": "[9,0,0]"}


def measure() -> Iterator[Figure]:
    """Each command on a run ten times as long, beside itself on the short one."""
    with tempfile.TemporaryDirectory() as folder:
        short, long = (_peaks(Path(folder, str(n)), n * SHORT) for n in (1, 10))
        for name, memory in long.items():
            beside = f"{memory:.0f} MB for {10 * SHORT} s, {short[name]:.0f} MB for {SHORT} s"
            yield Figure(
                f"memory of {name}, ten times as long", memory / short[name], "x", beside, most=1.2
            )
        yield _recording(Path(folder, "bag"))


def _peaks(out: Path, duration: float) -> dict[str, float]:
    changes = [f"--set={key}={value}" for key, value in {**_DRIFT, "duration": duration}.items()]
    peaks = {"run": peak_memory(*ORBITARM, "run", "tumbling_capture", f"--out={out}", *changes)}
    peaks["verify"] = peak_memory(*ORBITARM, "verify", str(out))
    if importlib.util.find_spec("rclpy"):
        peaks["replay"] = peak_memory(
            *ORBITARM, "replay", str(out), "--rate=0", f"--namespace=bags_{os.getpid()}"
        )
    return peaks


def _recording(path: Path) -> Figure:
    setup = orbitarm.load_scenario("tumbling_capture")
    start = time.process_time()
    ticks = list(orbitarm.Simulation(setup))
    loop = (time.process_time() - start) / len(ticks)
    recorder = BagRecorder(path, setup)
    start = time.process_time()
    for tick in ticks:
        recorder.record(tick)
    recorder.close()
    cost = (time.process_time() - start) / len(ticks)
    return Figure("recording a capture", 1e6 * cost, "µs a period", f"the loop {1e6 * loop:.0f}")
