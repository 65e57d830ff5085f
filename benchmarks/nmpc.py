"""The whole update of `nmpc` with constraints active, beside a plain QP that is set up afresh."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from benchmarks._tools import Figure
from orbitarm.control.laws.nmpc import Nmpc
from orbitarm.control.predictive.constraints import Constraints
from orbitarm.control.predictive.program import Program
from orbitarm.linalg import Array
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario

_READY = {"shoulder_pitch": "-50 deg", "elbow": "95 deg", "wrist_pitch": "-45 deg"}
_OBSTACLES = [
    {"name": "wall", "box": [0.1, 4, 4], "position": [3.3, 0, 0]},
    {"name": "ball", "sphere": 0.1, "position": [1.75, -0.25, 0.85]},
    {"name": "mast", "cylinder": {"radius": 0.05, "length": 1}, "position": [2.9, 0.85, -0.2]},
]
# Each tool is pressed at the wall, and swept along it faster than the joints' limits allow.
_SWEEP = {"x": "0.3 * smooth(t)", "y": "0.5 * sin(1.5 * t)", "z": "0.2 * sin(3 * t)", "yaw": 0}


class _PlainProgram(Program):
    """Equation 5.28 as it stands: every row, built and handed to a new OSQP in each period."""

    def solve(self, best: Array, metric: Array, constraints: Constraints) -> Array | None:
        cost = np.kron(np.linalg.inv(self._spread @ self._spread.T), metric)
        lower, upper = constraints.lower.ravel(), constraints.upper.ravel()
        bounded = np.isfinite(lower) | np.isfinite(upper)
        rows = sparse.csc_matrix(np.kron(constraints.when, constraints.what)[bounded])
        solver = osqp.OSQP(algebra="builtin")
        problem = (
            sparse.csc_matrix(cost),
            cost @ -best.ravel(),
            rows,
            lower[bounded],
            upper[bounded],
        )
        solver.setup(*problem, verbose=False, adaptive_rho_interval=25)
        result = solver.solve(raise_error=False)
        return result.x.reshape(best.shape) if result.info.status == "solved" else None


class _Plain(Nmpc):
    def activate(self, observation: Any) -> None:
        super().activate(observation)
        self.program = _PlainProgram(self.horizon.spread, self._solver)


def _scenario(urdf: str, prefixes: list[str]) -> dict[str, Any]:
    joints = {prefix + name: angle for prefix in prefixes for name, angle in _READY.items()}
    paths = {f"{prefix}tool": {"relative": True, "formula": _SWEEP} for prefix in prefixes}
    return {
        "format": 1,
        "duration": 15,
        "step": 0.01,
        "servicer": {"urdf": urdf, "end_effectors": list(paths), "joints": joints},
        "obstacles": _OBSTACLES,
        "controller": {"type": "nmpc", "horizon": 20, "moves": 5},
        "mission": {"type": "track", "paths": paths},
    }


def _times(scenario: dict[str, Any], clock: Callable[[], float]) -> tuple[Array, Array, float]:
    """The times of both versions in ms, over the same periods with constraints active.

    The third figure is the share of all periods that those are.
    """
    setup = load_scenario(scenario)
    ticks = list(Simulation(setup))[:-1]
    active = np.array([tick.telemetry["active_constraints"] > 0 for tick in ticks])
    active |= [any(x for k, x in tick.telemetry.items() if "gave_way" in k) for tick in ticks]
    parameters = setup.catalogue.parameters("nmpc", setup.belief, setup.period)
    gc.collect()
    times = []
    for kind in (Nmpc, _Plain):
        law, spent = kind(setup.belief, parameters, setup.period), []  # type: ignore[arg-type]
        law.activate(ticks[0].observation)
        for tick in ticks:
            start = clock()
            law.update(tick.observation, tick.orders.reference)
            spent.append(clock() - start)
        times.append(1e3 * np.array(spent)[active])
    return times[0], times[1], float(active.mean())


def measure(clock: Callable[[], float] = time.perf_counter) -> Iterator[Figure]:
    """At 100 Hz with horizons of 20 and 5, distances included, for one arm and for two."""
    for joints, scenario, goals in (
        (7, _scenario("servicer", [""]), (2.0, 5.0)),
        (14, _scenario("dual_arm_servicer", ["left_", "right_"]), (None, 10.0)),
    ):
        ours, plain, share = _times(scenario, clock)
        for name, level, goal in zip(("median", "99th percentile"), (50, 99), goals, strict=True):
            value, other = np.percentile([ours, plain], level, axis=1)
            beside = f"set up afresh {other:.3g}, {other / value:.1f} times as long"
            yield Figure(f"nmpc update, {joints} joints, {name}", value, "ms", beside, most=goal)
        yield Figure("  periods with constraints active", 100 * share, "%", least=50)
