"""Small scenarios on disk, and the files that their runs leave."""

import csv
import json

import numpy as np
import yaml

from support.urdfs import joint, link, urdf

TETRAHEDRON = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def write_scenario(folder, *parts, servicer=None, **keys):
    """A drift of a robot made of `parts`: by default a bus, and an arm on the joint "hinge"."""
    parts = parts or (link("bus", 50, 10), link("arm"), joint("hinge", "bus", "arm", xyz=(1, 0, 0)))
    (folder / "robot.urdf").write_text(urdf(*parts), encoding="utf-8")
    servicer = {"urdf": "robot.urdf", **(servicer or {})}
    path = folder / "drift.yaml"
    path.write_text(yaml.safe_dump({"format": 1, "duration": 0.5, "servicer": servicer, **keys}))
    return path


def read_summary(folder):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)


def read_cells(folder):
    with (folder / "timeseries.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def read_series(folder):
    """The numeric columns by name, with NaN for an empty cell."""
    return {
        name: np.array([float(cell or "nan") for cell in cells])
        for name, *cells in zip(*read_cells(folder), strict=True)
        if name not in ("phase", "controller")
    }


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
