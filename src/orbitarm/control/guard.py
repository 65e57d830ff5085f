"""Keeps a law's command within the joints' effort, speed and position limits."""

from __future__ import annotations

import math
from operator import gt

import numpy as np
import pinocchio as pin

from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, norm, solve_positive
from orbitarm.model.dynamics import ANCHOR
from orbitarm.model.robot import BaseMode, Robot
from orbitarm.model.state import State

_HEADROOM = 0.95  # Of the speed limits.
_STOP_MARGIN = 2e-3  # rad or m, by which a joint stays short of its stops.
_BRAKING_SHARE = 0.4  # Of a joint's effort, with which it must be able to halt before a stop.
_SHORTEST_HORIZON = 0.01  # s
_CALM_RADIUS = 0.03  # rad or m, within which the allowed rates are not worked out again.
_NO_FORCE = 1e-9  # N or N m. Rounding leaves less than this on a freedom that nothing drives.
_RETREATS = (1.0, 0.5, 0.25, 0.1, 0.0)  # Shares of a command that are tried in turn.


class Guard:
    """The last step of a law. A command that respects the limits passes through unchanged.

    It clips the forces, and predicts the joints' rates two periods ahead on the believed model. A
    joint that would be too fast, or could no longer halt before a stop, is braked by its own
    effort, as a soft stop would brake it. The others keep theirs. Without `braking`, it only clips.
    """

    def __init__(self, dynamics: BelievedDynamics, period: float, braking: bool = True) -> None:
        self._dynamics, self._braking = dynamics, braking
        self._horizon = max(2 * period, _SHORTEST_HORIZON)
        self._horizons = np.full(dynamics.robot.model.nv, self._horizon)
        self._half_periods = np.full(dynamics.robot.model.nv, period / 2)
        self._closing = 0.2 / self._horizon  # 1/s, the rate of the last approach to a stop.
        joints = dynamics.robot.joints
        margin = np.minimum(_STOP_MARGIN, (joints.upper - joints.lower) / 4)
        table = joints.lower + margin, joints.upper - margin, _HEADROOM * joints.velocity
        grip = 2 * _BRAKING_SHARE * joints.effort
        self._joints = [(j, *row) for j, row in enumerate(np.transpose((*table, grip)).tolist())]
        self._joints = [row for row in self._joints if row[-1] > 0]  # A passive one cannot brake.
        self._bounds = {mode: (-a.limits, a.limits) for mode, a in dynamics.actuation.items()}
        self._thrusts = {
            mode: [limit or np.inf for limit in a.limits[:6].tolist()]
            for mode, a in dynamics.actuation.items()
        }
        self._robot: Robot | None = None
        self._calm_robot: Robot | None = None
        self._calm_at: list[float] = []
        self._calm_rate = 0.0

    def limit(
        self, wanted: Array, observation: Observation, mode: BaseMode, a: Array | None = None
    ) -> Array:
        """The `wanted` base wrench and joint efforts, changed as far as the limits demand.

        Giving the acceleration `a` that they are to cause spares the prediction, far from limits.
        """
        state, (least, most) = observation.servicer, self._bounds[mode]
        forces = np.minimum(np.maximum(wanted, least), most)
        if not self._braking:
            return forces
        if a is not None and self._is_calm(observation, a) and norm(wanted - forces) < _NO_FORCE:
            return forces
        inertias = self._inertias(observation)
        if self._dynamics.robot is not self._robot:
            self._take_up(self._dynamics.robot)
        model = self._anchored if mode == "fixed" else self._dynamics.robot.model
        rates = self._rates(model, state, forces)
        if not self._excess(state, rates, inertias):
            return forces
        if mode != "fixed":  # That was a quick bound. A base that gives way lightens the joints.
            whole = self._dynamics.inertia(observation)
            yielded = whole[:6, 6:] * solve_positive(whole[:6, :6], whole[:6, 6:])
            inertias = (whole.diagonal()[6:] - yielded.sum(0)).tolist()
        for share in _RETREATS:  # If a joint is too weak to brake, the others must ease off.
            braked = self._braked(model, state, np.append(forces[:6], share * forces[6:]), inertias)
            if (np.abs(braked) <= most).all():
                break
        return braked.clip(least, most)

    def allowed_rates(self, rates: Array, observation: Observation) -> Array:
        """The joints' `rates`, each lowered to what its speed limit and its stops allow."""
        allowed = rates.copy()
        for j, rate in self._excess(
            observation.servicer, rates, self._inertias(observation)
        ).items():
            allowed[j] = rate
        return allowed

    def overloads_base(self, forces: Array, mode: BaseMode) -> bool:
        """Whether `forces` ask more of the base's actuators than they can give."""
        return any(map(gt, map(abs, forces.tolist()), self._thrusts[mode]))

    def _is_calm(self, observation: Observation, a: Array) -> bool:
        """Whether no joint can reach half of its allowed rate within the horizon."""
        (q, v), robot = observation.servicer, self._dynamics.robot
        positions = q.tolist()[7:]
        if robot is not self._calm_robot or math.dist(positions, self._calm_at) > _CALM_RADIUS:
            self._calm_at, self._calm_robot = positions, robot
            self._calm_rate, inertias = np.inf, self._inertias(observation)
            for j, lower, upper, fastest, grip in self._joints:
                room = max(min(upper - positions[j], positions[j] - lower) - _CALM_RADIUS, 0.0)
                allowed = min(fastest, self._closing * room, (grip * room / inertias[j]) ** 0.5)
                self._calm_rate = min(self._calm_rate, allowed / 2)
        return norm(v[6:]) + self._horizon * norm(a) < self._calm_rate

    def _inertias(self, observation: Observation) -> list[float]:
        return self._dynamics.inertia(observation).diagonal().tolist()[6:]

    def _take_up(self, robot: Robot) -> None:
        self._robot, self._data = robot, robot.model.createData()
        self._anchored = robot.model.copy()
        self._anchored.armature = np.where(np.arange(robot.model.nv) < 6, ANCHOR, 0.0)

    def _rates(self, model: pin.Model, state: State, forces: Array) -> Array:
        """The joints' rates at the horizon."""
        net = self._dynamics.less_resistance(forces, state.v)
        a = pin.aba(model, self._data, self._midway(state), state.v, net)
        return (state.v + self._horizons * a)[6:]

    def _midway(self, state: State) -> Array:
        """The pose in the middle of the period. Where axes line up, the inertia changes fast."""
        return pin.integrate(self._dynamics.robot.model, state.q, self._half_periods * state.v)

    def _excess(self, state: State, rates: Array, inertias: list[float]) -> dict[int, float]:
        """The joints whose `rates` are not allowed, each with the nearest rate that is."""
        excess, positions, speeds = {}, state.q[7:].tolist(), rates.tolist()
        for j, lower, upper, fastest, grip in self._joints:
            rate, above, below = speeds[j], upper - positions[j], positions[j] - lower
            speed, room = (rate, above) if rate > 0 else (-rate, below)
            if (
                speed > fastest
                or speed > self._closing * room
                or speed * speed * inertias[j] > grip * room
                or above < 0
                or below < 0
            ):
                up, down = (
                    min(fastest, self._closing * gap, (grip * abs(gap) / inertias[j]) ** 0.5)
                    for gap in (above, below)
                )
                allowed = min(max(rate, -down, -fastest), max(up, -fastest))
                if allowed != rate:
                    excess[j] = allowed
        return excess

    def _braked(
        self, model: pin.Model, state: State, forces: Array, inertias: list[float]
    ) -> Array:
        """`forces` plus the efforts that hold each offending joint to its allowed rate."""
        free = rates = self._rates(model, state, forces)
        mobility = pin.computeMinverse(model, self._data, self._midway(state))
        response = self._horizon * mobility[6:, 6:]
        held: dict[int, float] = {}
        brakes = np.zeros(len(free))
        for _ in range(3 * len(free)):
            # One at a time, the worst first: braking one joint often calms its neighbours.
            excess = self._excess(state, rates, inertias)
            strain = {
                j: (rate - rates[j]) ** 2 / response[j, j]
                for j, rate in excess.items()
                if j not in held
            }
            if not strain:
                break
            worst = max(strain, key=strain.__getitem__)
            held[worst] = excess[worst]
            rows = np.array(list(held))
            shortfall = np.array(list(held.values())) - free[rows]
            brakes[rows] = solve_positive(response[rows[:, None], rows], shortfall)
            rates = free + response.dot(brakes)
        return np.append(forces[:6], forces[6:] + brakes)
