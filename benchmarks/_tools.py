"""What the benchmarks share: a figure, and the timing of a whole command."""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, NamedTuple

import psutil

ORBITARM = "-m", "orbitarm"  # The arguments of Python that come before those of our command.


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
    """A whole command: its wall time in s, and the summary of its run."""

    wall: float
    summary: dict[str, Any]

    @property
    def speed(self) -> float:
        """Simulated time over the whole command's wall time."""
        return self.summary["sim_time"] / self.wall


def wall_time(*arguments: str) -> float:
    """That of `python ARGUMENTS` in a new process, in s."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], stdin=DEVNULL, stdout=DEVNULL, check=True)
    return time.perf_counter() - start


def peak_memory(*arguments: str) -> float:
    """That of `python ARGUMENTS` and its children, in MB.

    It is the sum of each process's own peak, so that none can hide another's growth. What two of
    them share counts twice.
    """
    peaks: dict[int, int] = {}
    command = psutil.Popen([sys.executable, *arguments], stdin=DEVNULL, stdout=DEVNULL)
    while command.poll() is None:
        with suppress(psutil.NoSuchProcess):
            for process in (command, *command.children()):
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
        time.sleep(0.01)
    if command.returncode:
        raise subprocess.CalledProcessError(command.returncode, arguments)
    return sum(peaks.values()) / 2**20


def memory_of_run(*arguments: str) -> float:
    """The peak of `orbitarm run ARGUMENTS`, in MB."""
    with tempfile.TemporaryDirectory() as folder:
        return peak_memory(*ORBITARM, "run", *arguments, "--out", folder)


def time_command(*arguments: str, repeats: int = 1) -> Timed:
    """Run `orbitarm ARGUMENTS --out FOLDER` in a new process. Gives the median of the repeats."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            wall = wall_time(*ORBITARM, *arguments, "--out", folder)
            summary = json.loads(Path(folder, "summary.json").read_text())
            runs.append(Timed(wall, summary))
    return sorted(runs, key=lambda run: run.wall)[repeats // 2]


def stolen_time() -> float:
    """For how long a virtual machine's cores have had work and not been run, in s."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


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
