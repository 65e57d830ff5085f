"""The tool follows a figure of eight among two spheres and a cylinder."""

from __future__ import annotations

import numpy as np

from orbitarm.linalg import Array
from orbitarm.results.page import Plot, Series
from orbitarm.studies._findings import Findings
from orbitarm.studies._wang_runs import OUR_CHOICES, SOURCE, STIFFER, Run

_WHERE = "Figure 5.10"
_UNSAFE = 0.03  # m


def run(findings: Findings) -> None:
    """Case G, with the dampers and without."""
    findings.source = SOURCE
    findings.assumptions += [OUR_CHOICES, STIFFER]
    guarded = Run("figure_eight", {"controller.collision.unsafe": _UNSAFE})
    # The blind arm passes through the obstacles, so that it meets all three on the same path.
    robot, obstacles = guarded.setup.scene.servicer, guarded.setup.scene.targets
    ghosts = [[link, f"{name}/shape"] for link in robot.description.links for name in obstacles]
    blind = Run("figure_eight", {"collisions.ignore": ghosts})

    gaps, blind_gaps = _gaps(guarded, guarded), _gaps(guarded, blind)
    hit = sum(gap.min() <= 0 for gap in blind_gaps.values())
    findings.near(
        "obstacles in the way of an arm that is blind to them", _WHERE, "assumed", hit, 3, 0
    )
    least = min(gap.min() for gap in gaps.values())
    findings.within("least clearance (m)", _WHERE, "assumed", least, least=_UNSAFE - 1e-3)
    guarded.check_limits(findings, _WHERE)
    errors = guarded.tool_errors()
    findings.within("the tool leaves the path by (m)", _WHERE, "assumed", errors.max(), least=0.01)
    late = errors[guarded.times >= 9].max()
    findings.within("its error past the obstacles (m)", _WHERE, "assumed", late, most=1e-3)

    paths = [
        Series(label, *np.array([s.poses["tool"].translation[1:] for s in each.samples]).T)
        for label, each in (("nmpc", guarded), ("blind", blind))
    ]
    curves = [Series(name, guarded.times, 1e3 * gap) for name, gap in gaps.items()]
    findings.exhibits += [
        Plot("Path of the tool", "z (m)", paths, x_label="y (m)"),
        Plot("Distance to each obstacle", "mm", curves, [("unsafe", 1e3 * _UNSAFE)], log_y=True),
        Plot("Joint rates", "rad/s", guarded.per_joint(guarded.rates)),
    ]


def _gaps(watched: Run, moved: Run) -> dict[str, Array]:
    """The servicer's distance from each obstacle in `moved`, over the pairs of `watched`."""
    pairs = watched.setup.pairs
    rows, others = moved.distances(pairs), np.array([second for _, second in pairs.checked])
    return {name: rows[:, others == f"{name}/shape"].min(1) for name in watched.setup.scene.targets}
