"""The task as the directly simulated space robot does it, with the contact modelled."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.hybrid.tips import Tip
from orbitarm.linalg import Array, norm

if TYPE_CHECKING:
    from orbitarm.simulation.loop import Simulation

_STATION_SPACING = 0.05  # s


class Station(NamedTuple):
    """The space robot's tip at one time, and the inverse of its Cartesian inertia."""

    time: float
    pose: pin.SE3
    mobility: Array


class Rehearsal(NamedTuple):
    """The tip's pose (x, y, z and a quaternion) and its force in N, at each control period's start.

    `peak_force` is of every integration step. `fault` says why it ended early, if it did.
    """

    poses: Array
    forces: Array
    peak_force: float
    stations: list[Station]
    fault: str | None


def rehearse(simulation: Simulation, end_effector: str) -> Rehearsal:
    """Run `simulation` to its end."""
    plant, scene = simulation.plant, simulation.setup.scene
    tip, every = Tip(scene.model, scene.frames[end_effector]), simulation.setup.ticks_in
    plant.base_mode = simulation.setup.base_modes.transfer
    poses, forces, stations = [], [], []
    while simulation.verdict is None and not simulation.manager.fault:
        pose, _, jacobian, _ = tip.at(plant.q, plant.v)
        poses.append(pin.SE3ToXYZQUAT(pose))
        forces.append(norm(plant.wrenches[end_effector][:3]))
        if simulation.ticks % every(_STATION_SPACING) == 0:
            mobility = jacobian @ plant.mobility(plant.q) @ jacobian.T
            stations.append(Station(simulation.time, pose, mobility))
        simulation.step()
    fault = simulation.manager.fault and simulation.manager.fault.cause
    return Rehearsal(np.array(poses), np.array(forces), plant.peak_wrist_loads[0], stations, fault)
