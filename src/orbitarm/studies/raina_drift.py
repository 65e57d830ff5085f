"""Fifty seconds of free drift after the capture, in open and closed loops."""

from __future__ import annotations

import numpy as np

from orbitarm.linalg import norm
from orbitarm.model.scene import SERVICER
from orbitarm.results.page import Plot, Series
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._raina import CHAINS, GEOMETRY, HANDS, SOURCE, momentum_and_energy


def run(findings: Findings) -> None:
    """The closed loop opens in the thesis. After the exact impact it must not."""
    findings.source = SOURCE
    findings.assumptions += [GEOMETRY, "The robot meets the spheres at rest, and has no torques."]
    for chain, name in CHAINS.items():
        setup = load_case(name)
        simulation = Simulation(setup)
        for hand in HANDS:
            simulation.command_gripper(hand, close=True)
        times, samples = zip(*((t.time, t.sample) for t in simulation if t.sample), strict=True)
        holds = simulation.plant.holds
        findings.near(f"{chain} loop: grippers that hold", "section 4", "stated", len(holds), 2, 0)

        momenta, energies = zip(
            *(momentum_and_energy(setup, s.states) for s in samples), strict=True
        )
        drift = max(norm(momentum - momenta[0]) for momentum in momenta) / norm(momenta[0])
        findings.within(
            f"{chain} loop: relative drift of momentum", "", "physics", drift, most=1e-6
        )
        drift = np.ptp(energies[1:]) / energies[1]  # The first sample is before the impact.
        findings.within(f"{chain} loop: relative drift of energy", "", "physics", drift, most=1e-6)
        offsets = np.array(
            [
                [s.poses[hand].actInv(s.poses[f"{body}/{grip}"]).translation for s in samples]
                for hand, body, grip in holds
            ]
        )
        opening = np.linalg.norm(offsets - offsets[:, :1], axis=2).max()
        findings.within(f"{chain} loop: opening (m)", "Figure 4.16", "physics", opening, most=1e-6)

        joints = np.array([sample.states[SERVICER].joints for sample in samples]).T
        names = setup.scene.servicer.joint_names
        curves = [Series(label, times, row) for label, row in zip(names, joints, strict=True)]
        findings.exhibits.append(Plot(f"Joint angles in the {chain} loop", "rad", curves))
