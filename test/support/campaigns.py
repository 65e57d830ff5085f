"""Small campaigns on disk, and a controller that misbehaves when a case tells it to."""

import csv
import os
import signal
import sys
import time
from pathlib import Path

import psutil
import yaml

from orbitarm import Command, Controller, Settings
from support.runs import TETRAHEDRON
from support.urdfs import ball, link, shape, urdf, xacro

GATE = "ORBITARM_TEST_GATE"
BLOCK = """<xacro:arg name="mass" default="3"/><link name="block"><inertial>
<mass value="$(arg mass)"/><inertia ixx="1" iyy="2" izz="2.5" ixy="0" ixz="0" iyz="0"/>
</inertial>{}</link>"""
DISPERSED = {
    "spin": {"key": "targets.0.angular_velocity", "vector": [0, "90 deg/s"]},
    "mass": {"key": "targets.0.xacro_args.mass", "log_uniform": ["1 kg", "9 kg"]},
    "offset": {"key": "targets.0.position", "ball": "20 cm"},
}


class Moody(Controller):
    """It does nothing, unless its `mood` says so."""

    class Parameters(Settings):
        mood: str = "calm"

    def __init__(self, belief, parameters, period):
        super().__init__(belief, parameters, period)
        gate = Path(os.environ.get(GATE, ""))
        if parameters.mood == "wait" and gate.is_file():  # For as long as the file is there.
            gate.with_name(f"waiting-{os.getpid()}").touch()
            while gate.exists():
                time.sleep(0.02)
        while parameters.mood == "hang":
            time.sleep(1)
        if parameters.mood == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if parameters.mood == "raise":
            raise ZeroDivisionError("on purpose")

    def evaluate(self, observation, reference):
        return Command()


def install_moody(folder):
    """Give the controller its entry point in `folder`. Returns a PYTHONPATH that has both."""
    info = folder / "moody-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: moody\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[orbitarm.controllers]\nmoody = {__name__}:Moody\n")
    return os.pathsep.join([str(folder), *sys.path])


def moods(*names):
    return {"mood": {"key": "controller.mood", "grid": list(names)}}


def write_campaign(folder, **keys):
    """A block, which is a mesh, drifts 3 m from a ball of 0.5 m radius for 0.2 s."""
    (folder / "block.obj").write_text(TETRAHEDRON)
    (folder / "block.xacro").write_text(xacro(BLOCK.format(shape('<mesh filename="block.obj"/>'))))
    (folder / "bus.urdf").write_text(urdf(link("bus", 50, 10, shapes=ball(0.5))))
    scenario = {
        "format": 1,
        "duration": 0.2,
        "servicer": {"urdf": "bus.urdf", "end_effectors": []},
        "targets": [{"urdf": "block.xacro", "position": [3, 0, 0]}],
    }
    (folder / "drift.yaml").write_text(yaml.safe_dump(scenario))
    campaign = {"format": 1, "scenario": "drift.yaml", "cases": 8, "vary": DISPERSED, **keys}
    path = folder / "sweep.yaml"
    path.write_text(yaml.safe_dump(campaign, sort_keys=False))
    return path


def read_table(folder):
    with (folder / "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def eventually(condition):
    """What `condition` gives, once that is something."""
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.02)
    return found


def waiting_process(gate):
    """The process whose case stands at `gate`."""
    (mark,) = eventually(lambda: list(gate.parent.glob("waiting-*")))
    mark.unlink()
    return psutil.Process(int(mark.name.partition("-")[2]))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
