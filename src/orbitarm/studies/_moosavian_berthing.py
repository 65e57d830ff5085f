"""Compares how the parts of a berthing servicer yield with what the set impedance prescribes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from scipy.signal import lsim

from orbitarm.estimation.belief import TargetFrames
from orbitarm.linalg import Array, cross
from orbitarm.model.dynamics import momentum
from orbitarm.planning.reference import desired_motion
from orbitarm.planning.trajectory import BASE
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.records import Tick
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import load_case

OBJECT = "object"


class Berth(NamedTuple):
    """A run at the rate of its log. Six-vectors are in world axes.

    `errors` has each part's error, and `ideal` that of the set impedance under the true contact
    wrench, whose force is `forces`. `peak` is the greatest force in any step, in N.
    """

    times: Array
    errors: dict[str, Array]
    ideal: Array
    forces: Array
    peak: float
    berthed: bool

    def deviation(self, part: str, *, turning: bool = False) -> float:
        """A part's greatest distance from the ideal response, in % of that response's peak."""
        axes = slice(3, 6) if turning else slice(3)
        miss = np.linalg.norm((self.errors[part] - self.ideal)[:, axes], axis=1)
        return 100 * float(miss.max() / np.linalg.norm(self.ideal[:, axes], axis=1).max())


class Errors:
    """Measures the errors of the module, the grippers and the base, from the true state."""

    def __init__(self, setup: Setup) -> None:
        module = setup.scene.targets["module"]
        self._centre = pin.SE3(np.eye(3), module.locked_inertia(setup.states["module"]).lever)
        self._root = setup.scene.servicer.description.root
        self._frames = TargetFrames(setup.scene.targets)

    def of(self, tick: Tick) -> dict[str, Array]:
        """Desired minus actual position, and the rotation vector between the attitudes."""
        assert tick.sample is not None
        poses, pairs = tick.sample.poses, {}
        for path in tick.orders.reference.poses:
            desired = desired_motion(path, tick.time, self._frames, tick.sample.states).pose
            pairs[path.frame] = desired, poses[self._root if path.frame == BASE else path.frame]
        desired, gripper = pairs["left_tool"]
        centre = poses["module/body"] * self._centre
        pairs[OBJECT] = desired * gripper.actInv(centre), centre
        return {
            part: np.r_[a.translation - b.translation, pin.log3(a.rotation.dot(b.rotation.T))]
            for part, (a, b) in pairs.items()
        }


def berth(changes: Mapping[str, Any]) -> Berth:
    """Run the scenario `berthing`. The contact wrench is found from the station's momentum."""
    setup = load_case("berthing", changes)
    simulation, measure, bodies = Simulation(setup), Errors(setup), setup.scene.targets
    momenta, centres, logged, errors = [], [], [], []
    for tick in simulation:
        linear, angular, at = momentum(bodies["station"], tick.observation.targets["station"])
        momenta.append(np.r_[linear, angular + cross(at, linear)])
        centres.append(momentum(bodies["module"], tick.observation.targets["module"])[2])
        if tick.sample:
            logged.append(tick.number)
            errors.append(measure.of(tick))
    wrenches = -np.diff(momenta, axis=0, append=momenta[-1:]) / setup.period
    wrenches[-1] = wrenches[-2]
    wrenches[:, 3:] -= np.cross(centres, wrenches[:, :3])

    times = setup.period * np.arange(len(wrenches))
    keys: Any = setup.catalogue.parameters("mic", setup.belief, setup.period)
    ideal = [
        lsim(([-1.0], impedance), wrench, times, interp=False)[1]
        for *impedance, wrench in zip(keys.mass, keys.kd, keys.kp, wrenches.T, strict=True)
    ]
    assert simulation.plant.contact is not None and simulation.verdict is not None
    return Berth(
        times[logged],
        {part: np.array([each[part] for each in errors]) for part in errors[0]},
        np.transpose(ideal)[logged],
        np.linalg.norm(wrenches[logged, :3], axis=1),
        max(simulation.plant.contact.peaks.values(), default=0.0),
        simulation.verdict.succeeded,
    )
