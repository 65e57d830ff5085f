"""The tool is sent along a straight line into a singularity."""

from __future__ import annotations

import numpy as np

from orbitarm.linalg import Array
from orbitarm.model.dynamics import generalized_jacobian
from orbitarm.results.page import Plot, Series
from orbitarm.studies._findings import Findings
from orbitarm.studies._wang_runs import OUR_CHOICES, SOURCE, STIFFER, Run

_WHERE = "Figure 5.11"
_UNSAFE = 0.02


def run(findings: Findings) -> None:
    """Case H, with the damper and without."""
    findings.source = SOURCE
    findings.assumptions += [
        OUR_CHOICES,
        STIFFER,
        "The damper uses the singular value's gradient. Equation 5.42 prints a row that is not it.",
    ]
    guarded = Run("line_into_singularity", {"controller.singularity.unsafe": _UNSAFE})
    undamped = {"avoid": False, "unsafe": 1e-3, "influence": 2e-3}  # They damp the inverse too.
    unguarded = Run("line_into_singularity", {"controller.singularity": undamped})
    least, unprotected = _least_values(guarded), _least_values(unguarded)
    check = "least singular value without the damper"
    findings.within(check, _WHERE, "assumed", unprotected.min(), most=_UNSAFE / 10)
    check = "least singular value with it, over the unsafe value"
    findings.within(check, _WHERE, "assumed", least.min() / _UNSAFE, least=0.95, most=1.05)
    guarded.check_limits(findings, _WHERE)
    check = "the tool's error outside the zone of influence (m)"
    findings.within(check, _WHERE, "assumed", guarded.tool_errors()[least > 0.05].max(), most=1e-3)

    times = guarded.times
    curves = [Series("damper", times, least), Series("no damper", times, unprotected)]
    findings.exhibits += [
        Plot("Least singular value", "lengths in reaches", curves, [("unsafe", _UNSAFE)]),
        Plot("Error of the tool", "mm", [Series("damper", times, 1e3 * guarded.tool_errors())]),
        Plot("Joint rates", "rad/s", guarded.per_joint(guarded.rates)),
    ]


def _least_values(run: Run) -> Array:
    """From the true states, not from what the controller reports."""
    robot = run.setup.scene.servicer
    jacobians = [generalized_jacobian(robot, t.observation.servicer, "tool") for t in run.ticks]
    weights = np.repeat([1 / robot.reach, 1.0], 3)[:, None]
    return np.linalg.svd(weights * jacobians, compute_uv=False)[:, -1]
