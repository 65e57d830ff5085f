"""Model predictive control around feedback linearisation, with prioritised constraints.

This is chapter 5 of Wang, "Constrained Model Predictive Control for Real-Time Tele-Operation Motion
Planning" (2015), extended to an actuated base and to several arms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from orbitarm.control.base import Command, Controller
from orbitarm.control.predictive.collisions import CollisionDampers
from orbitarm.control.predictive.constraints import Constraints, Limits, base_rate_bound
from orbitarm.control.predictive.horizon import Horizon
from orbitarm.control.predictive.journal import FLAGS, HORIZON, Journal
from orbitarm.control.predictive.model import Lineariser, LinearModel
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
from orbitarm.model.robot import BaseMode
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE

_DAMPER_GAIN = 2.5  # 1/s: the speed that is allowed, over the gap that is left.


class Nmpc(Controller):
    """Follows a reference as far as efforts, limits, obstacles and singularities allow."""

    Parameters = NmpcParameters
    default_rate = 100.0
    signals = {
        "believed_clearance": "m",
        "least_singular_value": "1",
        "active_constraints": "1",
        "solver_iterations": "1",
        **dict.fromkeys(FLAGS, "1"),
    }

    def __init__(self, belief: Belief, parameters: NmpcParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        robot, p = belief.servicer, parameters
        assert p.angle_weight and p.move_weight
        self.horizon = Horizon(period, p.horizon, p.moves, p.angle_weight, p.move_weight)
        self._lineariser = Lineariser(belief)
        self._dynamics = self._lineariser.dynamics
        self._tasks = TaskSpace(belief)
        self._observer = Observer(period, p.noise)
        self._preview = Preview(self.horizon, p, robot)
        self._limits = Limits(robot, self.horizon, _damper_gain(period))
        self._singularities = SingularityDampers(robot, p.singularity, period)
        self._collisions = CollisionDampers(belief, p.collision, period)
        self._acceleration: Array = np.zeros(robot.model.nv)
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
        model = self._lineariser.at(observation, reference.base_mode)
        tasks = self._tasks.measure(observation, reference) if reference.poses else []
        goal = self._preview.goal(model, observation, reference, tasks)
        constraints = self._constraints(model, observation, tasks)

        before = self._acceleration.take(model.driven)
        best = self.horizon.best_inputs(goal.outputs, model.rates, before)
        if any(task.name == BASE for task in tasks):  # Or the arms would flail to help it.
            best = model.with_base_in_bounds(best)
        u = _within_efforts(model, self._first_move(best, goal.metric, constraints))

        self._acceleration = model.basis.dot(u) + model.drift
        self._observer.predict(observation.servicer, self._acceleration[6:])
        self._report()
        return self._command(model, observation.servicer, reference.base_mode, self.period)

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """τ = H u + c, for the u of the last update (equation 5.12)."""
        if reference.empty:
            return Command()
        model = self._lineariser.at(observation, reference.base_mode)
        return self._command(model, observation.servicer, reference.base_mode, 0.0)

    def _forget(self) -> None:
        self._acceleration = np.zeros_like(self._acceleration)
        self._dynamics.forget_payload()
        self._solver = Solver(self.parameters.iterations)
        self.program = Program(self.horizon.spread, self._solver)
        self._journal = Journal(self.period)
        self.telemetry = {}
        for part in (self._observer, self._singularities, self._collisions):
            part.reset()

    def _constraints(
        self, model: LinearModel, observation: Observation, tasks: Sequence[Task]
    ) -> Constraints:
        state = observation.servicer
        dampers = self._singularities.dampers(model, observation, tasks)
        if self.parameters.collision.avoid:
            dampers += self._collisions.dampers(model, observation)
        if bound := self.parameters.base_rotation.max_rate:
            dampers.append(base_rate_bound(model, state, bound, self.period))
        return self._limits.constraints(model, state, dampers)

    def _first_move(self, best: Array, metric: Array, constraints: Constraints) -> Array:
        """Of the whole QP's solution or, failing that, of a compromise for the present step."""
        order, inputs = (EFFORT, *self.parameters.priorities), None
        fallback = (
            compromise(constraints, order, best[0], metric) if self._journal.strained else None
        )
        self._solver.iterations = 0
        if fallback and fallback.broken:  # The rows still contradict each other.
            self.program.active = {}
        else:
            inputs = self.program.solve(best, metric, constraints)
        if inputs is None:
            move, broken = fallback or compromise(constraints, order, best[0], metric)
            broken = broken or {HORIZON: []}
        elif self.program.exact:
            move, broken = inputs[0], {}
        else:
            move, broken = compromise(constraints, order, inputs[0], metric)
        self.remarks += self._journal.note(broken)
        return move

    def _report(self) -> None:
        measured = {
            "believed_clearance": self._collisions.clearance,
            "least_singular_value": self._singularities.least,
            "active_constraints": len(self.program.active),
            "solver_iterations": self._solver.iterations,
        }
        self.telemetry = {name: float(x) for name, x in measured.items() if math.isfinite(x)}
        self.telemetry.update(self._journal.flags)

    def _command(self, model: LinearModel, state: State, mode: BaseMode, held: float) -> Command:
        forces = self._lineariser.forces(model, state, self._acceleration, held)
        limits = self._dynamics.actuation[mode].limits
        return Command.of_forces(np.minimum(np.maximum(forces, -limits), limits))


def _damper_gain(period: float) -> float:
    return min(_DAMPER_GAIN, 0.25 / period)


def _within_efforts(model: LinearModel, u: Array) -> Array:
    """`u` itself, or else what the efforts that it needs give once they are clipped."""
    efforts = model.inertia.dot(u) + model.bias
    if (np.abs(efforts) <= model.efforts).all():
        return u
    return solve_positive(model.inertia, efforts.clip(-model.efforts, model.efforts) - model.bias)
