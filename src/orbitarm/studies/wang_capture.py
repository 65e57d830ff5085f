"""The gripper lines up behind a tumbling target's fixture, and closes in."""

from __future__ import annotations

import math

import numpy as np

from orbitarm.results.page import Plot, Series
from orbitarm.studies._findings import Findings
from orbitarm.studies._wang_runs import OUR_CHOICES, SOURCE, STIFFER, Run

_WHERE = "Figure 5.13"


def run(findings: Findings) -> None:
    """Case I, on the client whose fixture lies between its solar panels."""
    findings.source = SOURCE
    findings.assumptions += [
        OUR_CHOICES,
        STIFFER,
        "The two stages are timed paths in the grasp frame, where equations 5.56 and 5.57 are "
        "feedback laws. The approach axis is z here, and x there.",
    ]
    flight = Run("cluttered_capture")
    simulation = flight.simulation
    outcome = simulation.verdict.outcome if simulation.verdict else ""
    findings.claim("outcome", _WHERE, "assumed", "captured", outcome, outcome == "captured")
    if not simulation.latches:
        return
    seen = [s.poses["client/grapple"].actInv(s.poses["tool"]) for s in flight.samples]
    offsets = np.array([pose.translation for pose in seen])
    tilts = np.degrees(np.arccos(np.clip([pose.rotation[2, 2] for pose in seen], -1, 1)))
    second = [tick.orders.phase for tick in flight.ticks].index("track")
    check = "angle between the approach axes during stage 2 (deg)"
    findings.within(check, "equation 5.57", "assumed", tilts[second:].max(), most=0.5)
    check = "distance that is left when stage 2 begins (m)"
    findings.within(check, "equation 5.56", "assumed", -offsets[second, 2], least=0.1)
    mismatch = simulation.latches[0].mismatch
    findings.within("distance at the latch (m)", _WHERE, "assumed", mismatch.position, most=5e-3)
    angle = math.degrees(mismatch.angle)
    findings.within("angle at the latch (deg)", _WHERE, "assumed", angle, most=0.5)
    flight.check_limits(findings, _WHERE)
    clearance = simulation.score.min_clearance or 0.0
    findings.within("least clearance (m)", "section 5.5.4", "assumed", clearance, least=0.02)

    curves = [Series(axis, flight.times, y) for axis, y in zip("xyz", offsets.T, strict=True)]
    findings.exhibits += [
        Plot("The gripper in the grasp frame", "m", curves),
        Plot("Angle between the approach axes", "deg", [Series("tool", flight.times, tilts)]),
        Plot("Joint rates", "rad/s", flight.per_joint(flight.rates)),
    ]
