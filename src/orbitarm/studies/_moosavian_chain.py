"""The three-mass benchmark of Moosavian (1996), chapter 6, built round the plant and the laws.

The grasp is the second spring. The first is a force element on the servicer's passive joint.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.signal import cont2discrete

from orbitarm.control.base import Command, Controller
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference
from orbitarm.plant.elements import ForceElement, Stage
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import load_case

MASSES = (100.0, 20.0, 10.0)  # kg
K1, B1, K2, B2 = 2.6e5, 325.0, 2e4, 100.0  # N/m and N s/m
WALL, WALL_STIFFNESS = 0.7, 1e5  # m and N/m
_CASE = "moosavian_three_mass"
_FLEXURE = 7  # Its index in the scene's v. In q it is one more.
_FILTER = 30.0  # rad/s


def wall_force(observation: Observation) -> float:
    """f_c in N (6.40)."""
    return WALL_STIFFNESS * min(WALL - observation.targets["object"].q[0], 0.0)


class _Flexure(ForceElement):
    def prepare(self, stage: Stage, horizon: float) -> float:
        return 0.7 / (K1 / MASSES[0] + K1 / MASSES[1]) ** 0.5

    def act(self, stage: Stage) -> None:
        stage.forces[_FLEXURE] -= K1 * stage.q[_FLEXURE + 1] + B1 * stage.v[_FLEXURE]


class Drive(Controller):
    """Runs a law on the flexible arm, with the exact contact force.

    The law believes in a rigid arm, and is shown the arm's centre of mass. Since the impedance is
    linear, that gives m1 and m2 each their own share of it (B.1). The actuator is the Butterworth
    filter (6.41), unless it is not `filtered`.
    """

    def __init__(self, law: str, masses: tuple[float, ...], filtered: bool) -> None:
        m1, m2, m3 = masses
        believed = {"servicer.xacro_args.m1": m1, "servicer.xacro_args.m2": m2}
        rigid = load_case(
            _CASE, {"controller.type": law, "targets.0.xacro_args.mass": m3, **believed}
        )
        super().__init__(rigid.belief, None, rigid.period)
        sensing: Any = rigid.catalogue.build(law, rigid.belief, rigid.period)
        sensing.contact = lambda observation, _: wall_force(observation) * np.eye(6)[0]
        self._law = sensing
        self._hand_share = m2 / (m1 + m2)
        self._filtered, self._filter_state = filtered, np.zeros(3)
        # The filter's third state is the impulse that it gives in one period.
        a = np.array([[0, 1, 0], [-(_FILTER**2), -(2**0.5) * _FILTER, 0], [1, 0, 0]])
        b = np.array([[0], [_FILTER**2], [0]])
        self._filter = cont2discrete((a, b, np.eye(3), 0 * b), rigid.period)[:2]

    def update(self, observation: Observation, reference: Reference) -> Command:
        """The actuator's mean force over the period."""
        (force,) = self._law.update(self._as_rigid(observation), reference).effort
        if self._filtered:
            a, b = self._filter
            self._filter_state = a[:, :2].dot(self._filter_state[:2]) + b[:, 0] * force
            force = self._filter_state[2] / self.period
        return Command(effort=np.array([force, 0.0]))

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """F1, without the filter."""
        (force,) = self._law.evaluate(self._as_rigid(observation), reference).effort
        return Command(effort=np.array([force, 0.0]))

    def _as_rigid(self, observation: Observation) -> Observation:
        q, v = (np.append(x[:-2], x[-2] + self._hand_share * x[-1]) for x in observation.servicer)
        return observation._replace(servicer=State(q, v))


def chain(
    law: str,
    changes: Mapping[str, Any] | None = None,
    believed: tuple[float, ...] = MASSES,
    *,
    filtered: bool = True,
) -> Simulation:
    """The benchmark under `law`, which takes the three masses to be the `believed` ones."""
    flexible = {"servicer.xacro_args.rigid": False, "controller.type": law}
    simulation = Simulation(load_case(_CASE, {**flexible, **(changes or {})}))
    simulation.plant.elements.append(_Flexure())
    simulation.manager.loaded[law] = Drive(law, believed, filtered)
    return simulation


def feedback(law: str, believed: tuple[float, ...]) -> dict[bool, Array]:
    """The law's F1 for each unit of (x1, x2, x3, x1', x2', x3'), in contact or not."""
    simulation = chain(law, believed=believed, filtered=False)
    tick, drive = simulation.step(), simulation.manager.loaded[law]
    start, reference = tick.observation, tick.orders.reference

    def force(x: Array) -> float:
        arm, load = (State(*map(np.copy, s)) for s in (start.servicer, start.targets["object"]))
        arm.q[7:] += x[0], x[1] - x[0]
        arm.v[6:] += x[3], x[4] - x[3]
        load.q[0] += x[2]
        load.v[0] += x[5]
        moved = start._replace(servicer=arm, targets={**start.targets, "object": load})
        return float(np.asarray(drive.evaluate(moved, reference).effort)[0])

    gains = {}
    for touching in (False, True):
        about = np.repeat([WALL * touching, 0.0], 3)
        gains[touching] = np.array([force(about + x) - force(about - x) for x in 1e-3 * np.eye(6)])
    return {touching: gain / 2e-3 for touching, gain in gains.items()}


def poles(gains: Array, touching: bool, b2: float, k2: float = K2) -> Array:
    """The closed loop's poles, from the equations of motion (6.31) and the law's `gains`."""
    first, second = np.array([1.0, -1.0, 0.0]), np.array([0.0, 1.0, -1.0])
    stiffness = K1 * np.outer(first, first) + k2 * np.outer(second, second)
    stiffness[2, 2] += WALL_STIFFNESS * touching
    forces = -np.hstack((stiffness, B1 * np.outer(first, first) + b2 * np.outer(second, second)))
    forces[0] += gains
    return np.linalg.eigvals(np.vstack((np.eye(3, 6, 3), forces / np.array(MASSES)[:, None])))
