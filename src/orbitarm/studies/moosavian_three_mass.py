"""Multiple impedance control settles against a wall where object impedance control cycles."""

from __future__ import annotations

import numpy as np

from orbitarm.linalg import Array
from orbitarm.results.page import Plot, Series, Table
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings
from orbitarm.studies._moosavian_chain import B2, chain, feedback, poles, wall_force

_LAWS = {"MIC": "mic", "OIC": "oic"}
_BELIEVED = (110.0, 18.0, 11.0)  # kg, the controller's masses in the root loci.
_DAMPINGS = (100.0, 10.0, 0.0)  # N s/m, of the grasp.
_UNSTABLE = {("OIC", 10.0, False), ("OIC", 0.0, False), ("OIC", 0.0, True)}  # With "in contact".
_POLE_SUMS = {"MIC": -37.8, "OIC": -34.5}  # 1/s, from equations 6.38 and 6.39.


def run(findings: Findings) -> None:
    """Chapter 6's three masses: the runs into the wall, and the poles."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "The springs are relaxed at the start, so their free lengths are 0.1 m and 0.11 m.",
        "The laws run at 200 Hz, with the exact contact force. They see the arm's centre of mass, "
        "which gives the same force as a term for each of its two masses.",
        "The poles are those of the equations of motion, closed with the gains that the laws show "
        "when each state is disturbed in turn.",
    ]
    _into_the_wall(findings)
    _poles(findings)


def _into_the_wall(findings: Findings) -> None:
    runs = {name: _contact_forces(chain(law)) for name, law in _LAWS.items()}
    for name, (times, forces) in runs.items():
        check, first = f"{name}: first contact (s)", times[forces < 0][0]
        findings.near(check, "chapter 6", "stated", first, 2.0, 0.25)
    swing = {name: np.ptp(forces[times >= 95]) for name, (times, forces) in runs.items()}
    check = "the contact force's swing from 95 to 100 s (N)"
    findings.within(f"MIC settles: {check}", "Figure 6.5", "stated", swing["MIC"], most=0.1)
    findings.within(f"OIC cycles: {check}", "Figure 6.6", "stated", swing["OIC"], least=50)
    findings.near("MIC: steady force (N)", "", "physics", runs["MIC"][1][-1], -29.82, 0.02)
    unfiltered = _contact_forces(chain("oic", {"duration": 20}, filtered=False))
    check = "OIC without the actuator's filter: steady force (N)"
    findings.near(check, "", "physics", unfiltered[1][-1], -29.97, 0.02)
    runs["OIC without the filter"] = unfiltered
    series = [Series(name, t[t <= 20], force[t <= 20]) for name, (t, force) in runs.items()]
    findings.exhibits.append(Plot("Contact force", "N", series))


def _poles(findings: Findings) -> None:
    rows = []
    for name, law in _LAWS.items():
        gains = feedback(law, _BELIEVED)
        total = poles(gains[True], True, B2).sum().real
        check = f"{name}: sum of the poles (1/s)"
        findings.near(check, "equations 6.38, 6.39", "stated", total, _POLE_SUMS[name], 1e-6)
        for b2 in _DAMPINGS:
            rows.append([name, f"{b2:g}"])
            for touching, state in ((False, "free"), (True, "in contact")):
                growth = poles(gains[touching], touching, b2).real.max()
                unstable = (name, b2, touching) in _UNSTABLE
                check = f"{name}, b2 = {b2:g}, {state}: rightmost pole (1/s)"
                expected, holds = ("> 0", growth > 0) if unstable else ("< 0", growth < 0)
                findings.claim(check, "appendix C", "stated", expected, growth, holds)
                rows[-1].append(f"{growth:+.3f}")
    header = "law", "b2 (N s/m)", "rightmost pole, free (1/s)", "in contact (1/s)"
    findings.exhibits.append(Table(header, rows))


def _contact_forces(simulation: Simulation) -> Array:
    """The times and the wall's forces, as two rows."""
    rows = [(tick.time, wall_force(tick.observation)) for tick in simulation]
    if simulation.verdict and not simulation.verdict.succeeded:
        raise RuntimeError(simulation.verdict.reason)
    return np.transpose(rows)
