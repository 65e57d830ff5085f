"""A case as a job that stands alone: it needs no file, no package of descriptions and no xacro."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orbitarm import __version__
from orbitarm.results.standalone import SCENARIO, write_scenario
from orbitarm.simulation.run import run
from orbitarm.simulation.setup import Setup, load_scenario


@dataclass(frozen=True)
class Job:
    """The `files` that `write_scenario` makes, by their paths, and the version that made them."""

    files: Mapping[str, bytes]
    version: str = __version__

    @classmethod
    def of(cls, setup: Setup) -> Job:
        """The job that runs `setup`."""
        with tempfile.TemporaryDirectory(prefix="orbitarm-") as name:
            write_scenario(setup, Path(name))
            paths = sorted(path for path in Path(name).rglob("*") if path.is_file())
            return cls({path.relative_to(name).as_posix(): path.read_bytes() for path in paths})

    def unpack(self, folder: Path) -> Path:
        """Write the files into `folder`. Returns the scenario's, which is written last."""
        for name in sorted(self.files, key=SCENARIO.__eq__):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(self.files[name])
        return folder / SCENARIO


def prepare(scenario: str, overrides: Mapping[str, Any]) -> Job:
    """The job of a case. This needs the scenario's own files."""
    return Job.of(load_scenario(scenario, overrides))


def perform(job: Job) -> dict[str, Any]:
    """Run a job, and return its summary."""
    with tempfile.TemporaryDirectory(prefix="orbitarm-") as folder:
        return run(job.unpack(Path(folder)))
