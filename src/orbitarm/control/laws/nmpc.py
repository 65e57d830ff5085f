"""Model predictive control around feedback linearisation, with prioritised constraints.

This is chapter 5 of Wang, "Constrained Model Predictive Control for Real-Time Tele-Operation Motion
Planning" (2015), extended to an actuated base and to several arms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from orbitarm.control.base import Command, Controller
from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.predictive.collisions import CollisionDampers
from orbitarm.control.predictive.constraints import Constraints, Limits, base_rate_bound
from orbitarm.control.predictive.horizon import Horizon
from orbitarm.control.predictive.journal import Journal
from orbitarm.control.predictive.model import LinearModel, linearise
from orbitarm.control.predictive.observer import Observer
from orbitarm.control.predictive.preview import Preview
from orbitarm.control.predictive.priorities import compromise
from orbitarm.control.predictive.program import Program
from orbitarm.control.predictive.settings import EFFORT, SOFT, NmpcParameters
from orbitarm.control.predictive.singularities import SingularityDampers
from orbitarm.control.predictive.solver import Solver
from orbitarm.control.tasks import Task, TaskSpace
from orbitarm.errors import located
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array, solve_positive
from orbitarm.planning.reference import Reference

_DAMPER_GAIN = 2.5  # 1/s: the speed that is allowed, over the gap that is left.


class Nmpc(Controller):
    """Follows a reference as far as efforts, limits, obstacles and singularities allow."""

    Parameters = NmpcParameters
    default_rate = 100.0
    signals = {
        "clearance": "m",
        "least_singular_value": "1",
        "active_constraints": "1",
        "iterations": "1",
        **{f"gave_way.{kind}": "1" for kind in (*SOFT, "solver")},
    }

    def __init__(self, belief: Belief, parameters: NmpcParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        robot, p = belief.servicer, parameters
        assert p.angle_weight and p.move_weight
        self.horizon = Horizon(period, p.horizon, p.moves, p.angle_weight, p.move_weight)
        self._dynamics = BelievedDynamics(belief)
        self._tasks = TaskSpace(belief)
        self._observer = Observer(period, p.noise)
        self._preview = Preview(self.horizon, p, robot.reach)
        self._limits = Limits(robot, self.horizon, _damper_gain(period))
        self._singularities = SingularityDampers(robot, p.singularity, period)
        self._collisions = CollisionDampers(belief, p.collision, period)
        self._forget()

    @classmethod
    def tune(cls, parameters: NmpcParameters, belief: Belief, period: float) -> NmpcParameters:
        """The weights scale with the period, and the zones with the arm's reach."""
        with located("collision"):
            zones = parameters.collision.filled(belief.servicer.reach, _damper_gain(period))
        filled = {
            "angle_weight": parameters.angle_weight or round(min(100.0, 0.01 / period**2), 9),
            "move_weight": parameters.move_weight or round(500 * period**2, 12),
            "priorities": list(dict.fromkeys((*parameters.priorities, *SOFT))),
            "collision": zones,
        }
        return parameters.model_copy(update=filled)

    def cautions(self, continuous: bool) -> list[str]:
        """Some weights make the loop unstable, since the cost has no terminal term."""
        radius = np.abs(self.horizon.poles).max()
        unstable = (
            f"these weights and horizons are unstable: errors grow {radius:.4f}-fold a period"
        )
        return [unstable] if radius >= 1 else []

    def activate(self, observation: Observation) -> None:
        """Forget the estimate, the last input and the solver's warm start."""
        self._forget()

    def update(self, observation: Observation, reference: Reference) -> Command:
        """Observe, linearise, solve the QP, and apply its first move."""
        if reference.empty or not len(self._dynamics.actuation[reference.base_mode].driven):
            self._forget()
            return Command()
        observation = observation._replace(servicer=self._observer.correct(observation.servicer))
        model = linearise(self._dynamics, observation, reference.base_mode)
        tasks = self._tasks.measure(observation, reference) if reference.poses else []
        goal = self._preview.goal(model, observation, reference, tasks)
        constraints = self._constraints(model, observation, tasks)

        before = self._acceleration.take(model.driven)
        best = self.horizon.best_inputs(goal.outputs, model.rates, before)
        u = _within_efforts(model, self._first_move(model, best, goal.metric, constraints))

        self._acceleration = model.basis.dot(u) + model.drift
        self._observer.predict(observation.servicer, self._acceleration[6:])
        return self._command(model, observation, reference)

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """τ = H u + c, for the u of the last update (equation 5.12)."""
        if reference.empty:
            return Command()
        model = linearise(self._dynamics, observation, reference.base_mode)
        return self._command(model, observation, reference)

    def _forget(self) -> None:
        self._acceleration: Array = np.zeros(self.belief.servicer.model.nv)
        self._solver = Solver(self.parameters.iterations)
        self._program = Program(self.horizon.spread, self._solver)
        self._journal = Journal(self.period)
        self.telemetry = {}
        for part in (self._observer, self._singularities, self._collisions):
            part.reset()

    def _constraints(
        self, model: LinearModel, observation: Observation, tasks: Sequence[Task]
    ) -> Constraints:
        state = observation.servicer
        dampers = self._singularities.dampers(model, self._dynamics.robot, state, tasks)
        if self.parameters.collision.avoid:
            dampers += self._collisions.dampers(model, observation)
        if bound := self.parameters.base_rotation.max_rate:
            dampers.append(base_rate_bound(model, state, bound, self.period))
        return self._limits.constraints(model, state, dampers)

    def _first_move(
        self, model: LinearModel, best: Array, metric: Array, constraints: Constraints
    ) -> Array:
        """Of the whole QP's solution or, failing that, of the compromise between its rows."""
        self._solver.iterations = 0
        broken: dict[str, list[str]] = {}
        if (inputs := self._program.solve(best, metric, constraints)) is not None:
            move = inputs[0]
        else:
            order = EFFORT, *self.parameters.priorities
            braking = _braking(model, self.period)
            move, broken, converged = compromise(
                self._solver, constraints, order, best[0], metric, braking
            )
            if not converged:
                broken["solver"] = []
        self.remarks += self._journal.note(broken)
        measured = {
            "clearance": self._collisions.clearance,
            "least_singular_value": self._singularities.least,
            "active_constraints": len(self._program.active),
            "iterations": self._solver.iterations,
        }
        self.telemetry = {name: float(x) for name, x in measured.items() if math.isfinite(x)}
        self.telemetry.update(self._journal.flags)
        return move

    def _command(
        self, model: LinearModel, observation: Observation, reference: Reference
    ) -> Command:
        v, u = observation.servicer.v, self._acceleration.take(model.driven)
        forces = np.zeros(len(v))
        forces[model.driven] = model.inertia.dot(u) + model.bias
        forces[6:] -= self._dynamics.robot.joints.damping * v[6:]  # The next line adds it again.
        self._dynamics.add_resistance(forces, v, self._acceleration, self.period)
        limits = self._dynamics.actuation[reference.base_mode].limits
        return Command.of_forces(np.minimum(np.maximum(forces, -limits), limits))


def _damper_gain(period: float) -> float:
    return min(_DAMPER_GAIN, 0.25 / period)


def _within_efforts(model: LinearModel, u: Array) -> Array:
    """`u` itself, or else what the efforts that it needs give once they are clipped."""
    efforts = model.inertia.dot(u) + model.bias
    if (np.abs(efforts) <= model.efforts).all():
        return u
    return solve_positive(model.inertia, efforts.clip(-model.efforts, model.efforts) - model.bias)


def _braking(model: LinearModel, period: float) -> Array:
    """The input that slows all joints alike, as hard as is safe."""
    u = -model.rates / period
    u[: model.base] = 0.0
    return _within_efforts(model, u * min(0.5, 0.9 * float(model.agility(u))))
