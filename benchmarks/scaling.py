"""How loading and a plant step grow from 7 to 70 joints."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import orbitarm
from benchmarks._tools import Figure

FEW, MANY = 7, 70
MOST_GROWTH = 15
_LINK = """<link name="link{0}">
  <inertial>
    <origin xyz="0 0 0.15"/><mass value="{1}"/>
    <inertia ixx="{2}" iyy="{2}" izz="{2}" ixy="0" ixz="0" iyz="0"/>
  </inertial>
  <collision>
    <origin xyz="0 0 0.15"/><geometry><cylinder radius="0.04" length="0.25"/></geometry>
  </collision>
</link>"""
_JOINT = """<joint name="joint{1}" type="revolute">
  <parent link="link{0}"/><child link="link{1}"/><origin xyz="0 0 0.3"/><axis xyz="{2}"/>
  <limit lower="-3" upper="3" effort="100" velocity="1"/>
</joint>"""


def measure() -> Iterator[Figure]:
    """Each cost for one chain of 70 joints, over that for 7, in CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_costs(Path(folder), joints) for joints in (FEW, MANY))
    for name in few:
        beside = f"{1e3 * few[name]:.3g} ms at {FEW} joints, {1e3 * many[name]:.3g} ms at {MANY}"
        yield Figure(name, many[name] / few[name], "fold", beside, most=MOST_GROWTH)


def _costs(folder: Path, joints: int) -> dict[str, float]:
    parts = [_LINK.format(0, 500, 100)]
    for index in range(joints):
        axis = ("0 0 1", "0 1 0", "1 0 0")[index % 3]
        parts += [_LINK.format(index + 1, 3, 0.03), _JOINT.format(index, index + 1, axis)]
    path = folder / f"chain{joints}.urdf"
    path.write_text(f'<robot name="chain">{"".join(parts)}</robot>')
    moving = {f"joint{index + 1}": 0.02 * np.sin(index) for index in range(joints)}
    servicer = {"urdf": str(path), "joint_velocities": moving}
    scenario = {"format": 1, "duration": 10, "servicer": servicer}
    setup = orbitarm.load_scenario(scenario)
    plant, command = setup.new_plant(), np.zeros(6 + joints)
    return {
        "loading a robot": _least(lambda: orbitarm.load_robot(path), 3),
        "loading a scenario": _least(lambda: orbitarm.load_scenario(scenario), 2),
        "a plant step": _least(lambda: plant.advance(setup.period, command), 100),
    }


def _least(action: Callable[[], object], calls: int) -> float:
    """The time of one call, in the quickest of five batches."""
    times = []
    for _ in range(5):
        start = time.process_time()
        for _ in range(calls):
            action()
        times.append((time.process_time() - start) / calls)
    return min(times)
