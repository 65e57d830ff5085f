"""Each control law's median update, on the seven-joint servicer during the main capture."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np
import pinocchio as pin

import orbitarm
from benchmarks._tools import Figure
from orbitarm.control.registry import controller_types
from orbitarm.estimation.observation import Observation
from orbitarm.model.robot import Robot
from orbitarm.planning.reference import Reference
from orbitarm.simulation.records import Tick

GOALS = {
    "tj": 100,
    "mtj": 100,
    "model_based": 250,
    "model_based_euler": 250,
    "operational_space": 250,
}  # µs

Update = Callable[[Observation, Reference], object]


def measure() -> Iterator[Figure]:
    """Every law answers the same recorded observations, and so does a plain baseline."""
    setup = orbitarm.load_scenario("tumbling_capture", {"control_rate": 50, "step": 0.02})
    ticks = list(orbitarm.Simulation(setup))
    approach = [tick for tick in ticks if tick.orders.phase in ("approach", "track")]
    holding = [tick for tick in ticks if tick.orders.phase in ("unfold", "wait")][:1000]
    for name, goal in GOALS.items():
        if name in controller_types():
            law = setup.catalogue.build(name, setup.belief, 0.005)
            baseline = _plain(setup.belief.servicer, model_based="tj" not in name)
            beside = f"plain NumPy, holding a position {_median(baseline, approach):.0f}"
            yield Figure(
                f"{name}, approach", _median(law.update, approach), "µs", beside, most=goal
            )
            if name == "model_based":
                beside = f"plain NumPy, holding a position {_median(baseline, holding):.0f}"
                yield Figure(f"{name}, unfold and wait", _median(law.update, holding), "µs", beside)


def _median(update: Update, ticks: list[Tick]) -> float:
    """In µs, over three passes."""
    times = []
    for tick in 3 * ticks:
        start = time.perf_counter()
        update(tick.observation, tick.orders.reference)
        times.append(time.perf_counter() - start)
    return 1e6 * statistics.median(times)


def _plain(robot: Robot, model_based: bool) -> Update:
    """The textbook law, plainly written, with no trajectory, target, posture or guard."""
    model, data, tool = robot.model, robot.model.createData(), robot.frame("tool")
    goal, axes = np.array([3.0, 0.0, 0.0]), pin.LOCAL_WORLD_ALIGNED

    def update(observation: Observation, _: Reference) -> object:
        q, v = observation.servicer
        inertia = pin.crba(model, data, q)
        jacobian = pin.computeFrameJacobian(model, data, q, tool, axes)
        pose = pin.updateFramePlacement(model, data, tool)
        error = np.concatenate((goal - pose.translation, pin.log3(pose.rotation.T)))
        pull = 100 * error - 20 * jacobian @ v
        basis = np.vstack((-np.linalg.solve(inertia[:6, :6], inertia[:6, 6:]), np.eye(len(v) - 6)))
        if not model_based:
            return (jacobian @ basis).T @ pull
        pin.forwardKinematics(model, data, q, v, np.zeros_like(v))
        drift = pin.getFrameClassicalAcceleration(model, data, tool, axes).vector
        a = basis @ np.linalg.pinv(jacobian @ basis) @ (pull - drift)
        return basis.T @ pin.rnea(model, data, q, v, a)

    return update
