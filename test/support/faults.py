"""Controllers that fail on purpose, and a disk that is full for one process."""

import os
import sys
import time
from pathlib import Path

import numpy as np

from orbitarm import Command, Controller

ONSET = 0.2  # s. Until then a broken controller drives the first joint.
SWING = {"mission": {"type": "track", "posture": {"formula": {"hinge": "sin(t)"}}}}


class Slow(Controller):
    def evaluate(self, observation, reference):
        time.sleep(0.2)
        return Command()


class Raising(Controller):
    def evaluate(self, observation, reference):
        effort = np.zeros(len(observation.servicer.joints))
        effort[0] = 5.0 if observation.time < ONSET else self.fail()
        return Command(effort)

    def fail(self):
        raise ZeroDivisionError("on purpose")


class Nan(Raising):
    def fail(self):
        return np.nan


class Stuck(Raising):
    def fail(self):
        while True:
            time.sleep(1)


class Stubborn(Stuck):
    def fail(self):
        while True:
            try:
                super().fail()
            except BaseException:
                continue


def install_broken_controllers(folder):
    """Offer them by their names in lower case. Returns the environment that finds them."""
    package = folder / "broken-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1\n")
    kinds = "Slow", "Raising", "Nan", "Stuck", "Stubborn"
    entries = "".join(f"{kind.lower()} = {__name__}:{kind}\n" for kind in kinds)
    (package / "entry_points.txt").write_text(f"[orbitarm.controllers]\n{entries}")
    tests = str(Path(__file__).parents[1])
    paths = filter(None, (str(folder), tests, os.environ.get("PYTHONPATH")))
    return {"PYTHONPATH": os.pathsep.join(paths)}


def with_files_up_to(size):
    """The words before a command in which no file can grow beyond `size` bytes."""
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    code = f"import os, resource, sys; {limit}; os.execv(sys.argv[1], sys.argv[1:])"
    return sys.executable, "-c", code


def assert_at_rest(summary):
    assert max(map(abs, summary["final"]["servicer"]["joint_velocities"].values())) < 1e-4
