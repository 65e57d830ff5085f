"""A campaign on two cores beside one, and its memory at many cases beside few."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks._tools import ORBITARM, Figure, peak_memory, wall_time

# Nearly equal cases, so that neither core waits long for the other at the end.
CAPTURES = """
format: 1
scenario: tumbling_capture
overrides: {model_error: 10 %, control_rate: 50}
vary:
  mass: {key: targets.0.xacro_args.mass, log_uniform: [250 kg, 350 kg]}
"""
# Cases that cost next to nothing, so that there can be many.
DRIFTS = """
format: 1
scenario: drift.yaml
vary:
  spin: {key: servicer.angular_velocity, vector: [0, 5 deg/s]}
"""
DRIFT = "{format: 1, duration: 0.05, servicer: {urdf: bus.urdf}}"
BUS = """<robot name="bus"><link name="bus"><inertial><mass value="100"/>
<inertia ixx="10" iyy="12" izz="15" ixy="0" ixz="0" iyz="0"/></inertial></link></robot>"""


def measure(captures: int = 16, few: int = 20, many: int = 500) -> Iterator[Figure]:
    """Whole commands, with their starts and their reports."""
    # In this order, a machine whose speed drifts favours neither.
    a, b, c, d = (_wall_time(captures, jobs) for jobs in (2, 1, 1, 2))
    one, two = (b + c) / 2, (a + d) / 2
    beside = f"{captures} captures in {two:.1f} s against {one:.1f} s"
    yield Figure("a campaign on two cores", one / two, "x one core", beside, least=1.7)
    small, large = _memory(few), _memory(many)
    beside = f"{large:.0f} MB against {small:.0f} MB at {few} cases, in three processes"
    yield Figure(f"its peak memory at {many} cases", large / small, "x", beside, most=1.05)


def _wall_time(cases: int, jobs: int) -> float:
    with _arguments(CAPTURES, cases, jobs) as arguments:
        return wall_time(*arguments)


def _memory(cases: int) -> float:
    with _arguments(DRIFTS, cases, jobs=2) as arguments:
        return peak_memory(*arguments)


@contextmanager
def _arguments(text: str, cases: int, jobs: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {"cases.yaml": text, "drift.yaml": DRIFT, "bus.urdf": BUS}.items():
            Path(folder, name).write_text(content, encoding="utf-8")
        options = "--out", f"{folder}/out", "--set", f"cases={cases}", "--jobs", str(jobs)
        yield [*ORBITARM, "campaign", f"{folder}/cases.yaml", *options]
