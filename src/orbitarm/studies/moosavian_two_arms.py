"""Two planar arms carry an object into a wall under multiple impedance control."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.results.page import Plot, Series
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings, load_case

_WHERE = "Figure 6.8"
_WALL, _STIFFNESS = 1.2, 1e5  # m and N/m
_BALL_CENTRE, _BALL_RADIUS = np.array([0.295, 0.0, 0.0]), 0.005  # m, on the object.


def run(findings: Findings) -> None:
    """Chapter 6's cooperating arms: one pivots on the object, and one holds it through springs."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "The run lasts 12 s at 500 Hz. The estimate spans 10 ms and is renewed in every period.",
        "The object's attitude has the same impedance as its position. This takes the place of "
        "the thesis's added couple, whose sign it leaves open.",
        "The wall meets a ball of 5 mm at the object's end, without friction or damping.",
    ]
    simulation, rows = Simulation(load_case("moosavian_two_arms")), []
    for tick in simulation:
        pose = tick.observation.targets["object"].world_from_root
        error = np.array([1 - np.exp(-tick.time), 0.5]) - pose.translation[:2]
        depth = max(pose.act(_BALL_CENTRE)[0] + _BALL_RADIUS - _WALL, 0.0)
        estimate = tick.telemetry.get("estimated_contact_force", 0.0)
        angle = pin.log3(pose.rotation)[2]
        rows.append((tick.time, *error, angle, -_STIFFNESS * depth, -estimate, *tick.applied[6:]))
    times, e_x, e_y, angle, force, estimate, *torques = np.transpose(rows)

    first = times[force < 0][0]
    findings.near("First contact (s)", _WHERE, "stated", first, 1.0, 0.15)
    findings.near("Final contact force (N)", _WHERE, "stated", force[-1], -10, 0.1)
    findings.near("Final error along x (m)", _WHERE, "stated", e_x[-1], 0.1, 0.002)
    findings.near("Final error along y (m)", _WHERE, "stated", e_y[-1], 0, 0.002)
    findings.near("Final error in attitude (rad)", _WHERE, "stated", angle[-1], 0, 0.01)
    miss = np.abs(estimate - force)[times >= first + 0.5].max()
    check = "Error of the force estimate, from 0.5 s after contact (N)"
    findings.within(check, _WHERE, "stated", miss, most=0.5)

    def plot(title: str, unit: str, curves: dict[str, Array]) -> Plot:
        return Plot(title, unit, [Series(name, times, y) for name, y in curves.items()])

    joints = simulation.setup.scene.servicer.joint_names
    findings.exhibits += [
        plot("The object's errors", "m, rad", {"x": e_x, "y": e_y, "attitude": -angle}),
        plot("Contact force", "N", {"true": force, "estimated": estimate}),
        plot("Joint torques", "N m", dict(zip(joints, torques, strict=True))),
    ]
