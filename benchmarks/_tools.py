"""What the benchmarks share: a figure, and the timing of a whole command."""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

# A child's peak counts its parent's memory at the fork, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Figure:
    """A measurement, what it stands `beside`, and its goal, if it has one."""

    name: str
    value: float
    unit: str
    beside: str = ""
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        """Whether it meets its goal."""
        too_low = self.least is not None and not self.value >= self.least
        return not too_low and (self.most is None or self.value <= self.most)

    def __str__(self) -> str:
        bounds = ("≥", self.least), ("≤", self.most)
        goal = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        notes = [goal and f"goal {goal}{'' if self.met else ', MISSED'}", self.beside]
        value = f"{self.value:.3g}" if self.value < 1000 else f"{self.value:.0f}"
        return f"{self.name:<52} {value:>7} {self.unit:<12} {'; '.join(filter(None, notes))}"


class Timed(NamedTuple):
    """A whole command: its wall time in s, its peak memory in MB, and the summary of its run."""

    wall: float
    memory: float
    summary: dict[str, Any]

    @property
    def speed(self) -> float:
        """Simulated time over the whole command's wall time."""
        return self.summary["sim_time"] / self.wall


def measure_python(*arguments: str) -> tuple[float, float]:
    """The wall time in s and the peak memory in MB of `python ARGUMENTS`, in a new process."""
    command = [sys.executable, "-c", _METER, sys.executable, *arguments]
    wall, memory = subprocess.check_output(command, stdin=subprocess.DEVNULL).split()
    return float(wall), float(memory)


def measure_command(*arguments: str) -> tuple[float, float]:
    """The same of `orbitarm ARGUMENTS`."""
    return measure_python("-m", "orbitarm", *arguments)


def time_command(*arguments: str, repeats: int = 1) -> Timed:
    """Run `orbitarm ARGUMENTS --out FOLDER` in a new process. Gives the median of the repeats."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            wall, memory = measure_command(*arguments, "--out", folder)
            summary = json.loads(Path(folder, "summary.json").read_text())
            runs.append(Timed(wall, memory, summary))
    return sorted(runs, key=lambda run: run.wall)[repeats // 2]


def machine() -> str:
    """The processor and the versions, to quote beside the figures."""
    import numpy
    import pinocchio

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{os.cpu_count()} cores of {next(iter(models), platform.machine())}, "
        f"Python {platform.python_version()}, NumPy {numpy.__version__}, "
        f"Pinocchio {pinocchio.__version__}"
    )
