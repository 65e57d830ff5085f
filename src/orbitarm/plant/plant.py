"""The true motion of the servicer and the targets."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array, norm
from orbitarm.model.dynamics import Actuation
from orbitarm.model.integrate import STAGE_TIMES, STAGE_WEIGHTS, integrate
from orbitarm.model.robot import BaseMode
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.grasps import Grasps, Latch
from orbitarm.plant.resistance import Resistance

# The servicer's base wrench and joint efforts, given the time into the period and the scene's q, v.
Law = Callable[[float, Array, Array], Array]

_MOST_TRAVEL = 0.02  # rad or m in one step. Faster motion gets shorter steps.
_SHORTEST_STEP = 2e-6  # s
_ANCHOR = 1e30  # A fixed base has this much rotor inertia on its freedoms, so no force moves it.


class DivergenceError(ArithmeticError):
    """The motion has become too fast to integrate."""


class Plant:
    """Integrates a scene. `q` and `v` are replaced at each step, never changed in place.

    `impulse` is the time integral of all outside wrenches: linear, then angular about the world's
    origin, in world axes. `applied` is the servicer's base wrench (in the root link's frame) and
    joint efforts after saturation, and `wrenches` are those on the end effectors. The last two
    refer to the start of the latest period.
    """

    def __init__(
        self, scene: Scene, states: Iterable[State], base_mode: BaseMode, longest_step: float
    ) -> None:
        self.scene = scene
        self.q, self.v = scene.join(states)
        self.impulse = np.zeros(6)
        self._model = scene.model.copy()
        self._data = self._model.createData()
        self._grasps = Grasps(scene)
        self._resistance = Resistance(scene)
        self._nv = scene.servicer.model.nv

        self._damping = np.zeros(scene.model.nv)
        self._watched = np.ones(scene.model.nv)  # The rates that bound the step: all but drifts.
        for member in scene.members.values():
            self._damping[member.v][6:] = member.robot.joints.damping
            self._watched[member.v][:3] = 0.0
        self._damped = bool(self._damping.any())
        self._longest_step = longest_step
        self._stable_step, self._steps_to_review = longest_step, 0

        self._law: Law | None = None
        self._drive = np.zeros(scene.model.nv)
        self._resisting: Array | None = None
        self._pushed = False
        self._period = self._elapsed = self._step = 0.0
        self._stops = self._resistance.stops
        self._base_wrench = self._multipliers = np.zeros(6)
        self._no_wrenches = {name: np.zeros(6) for name in scene.servicer.ports}
        self.wrenches = self._no_wrenches
        self.applied = np.zeros(self._nv)
        self.base_mode = base_mode

    @property
    def base_mode(self) -> BaseMode:
        """How the base is actuated. Fixing a moving base halts it with an outside impulse."""
        return self._base_mode

    @base_mode.setter
    def base_mode(self, mode: BaseMode) -> None:
        self._base_mode = mode
        self._anchored = mode == "fixed"
        self._upper = Actuation(self.scene.servicer, mode).limits
        self._lower = -self._upper
        armature = np.zeros(self._model.nv)
        self._model.armature = armature
        if self._anchored:
            response = self._mobility(self.q)[:, :6]
            halting = -np.linalg.solve(response[:6], self.v[:6])
            self.v = self.v + response @ halting
            self.v[:6] = 0.0
            self._add_impulse(self.q, halting)
            armature[:6] = _ANCHOR
            self._model.armature = armature

    @property
    def holds(self) -> tuple[Hold, ...]:
        """The grippers that are latched."""
        return self._grasps.holds

    @property
    def stop_efforts(self) -> Array:
        """The greatest effort of a stop on each of the servicer's joints, in the latest period."""
        return self._stops[6 : self._nv]

    def states(self) -> dict[str, State]:
        """Every robot's state by name."""
        return self.scene.split(self.q, self.v)

    def momentum(self) -> Array:
        """The total momentum, in the terms of `impulse`."""
        about_centre = pin.computeCentroidalMomentum(self._model, self._data, self.q, self.v)
        return pin.SE3(np.eye(3), self._data.com[0]).act(about_centre).vector.copy()

    def command_grippers(self, closed: Collection[str], time: float) -> list[Latch]:
        """Close the named grippers and open the others. Returns those that latch now."""
        if not closed and not self.holds:
            return []
        latched = self._grasps.command(closed, self.q, self.v)
        if not latched:
            return []
        before = self.v
        self.v, impulses = self._grasps.impact(self.q, before, self._inverse_inertia(self.q))
        if self._anchored:
            self._add_impulse(self.q, -_ANCHOR * (self.v[:6] - before[:6]))
        by_hold = dict(zip(self.holds, impulses.reshape(-1, 6), strict=True))
        return [Latch(time, hold, mismatch, by_hold[hold]) for hold, mismatch in latched.items()]

    def advance(self, period: float, command: Array, law: Law | None = None) -> None:
        """Move on by `period` under `command`: the servicer's base wrench, then joint efforts.

        The command is held, unless a continuous `law` gives it afresh at every later stage.
        """
        self._law = law
        self._period, self._elapsed = period, 0.0
        self._apply(command)
        self.applied = self._drive[: self._nv].copy()
        while period - self._elapsed > 1e-12:
            self._take_step(period - self._elapsed)

    def _take_step(self, remaining: float) -> None:
        q, v = self.q, self.v
        self._resisting, self._step = None, 0.0
        if self._law and self._elapsed:
            self._apply(self._law(self._elapsed, q, v))
        a = self._acceleration(0, q, v)
        step = remaining / math.ceil(remaining / self._allowed_step(q, v, a) - 1e-9)
        next_step = min(self._period, self._stable_step)
        self._resisting = self._resistance.efforts(q, v, a, step, next_step, self._mobility)
        if self._resisting is not None:
            a = self._acceleration(0, q, v)
        stops = self._resistance.stops
        if not self._elapsed:
            self._note_loads()
            self._stops = stops
        elif self._resisting is not None:
            self._stops = np.where(np.abs(stops) > np.abs(self._stops), stops, self._stops)
        self._step = step
        if self._pushed:
            self._add_impulse(q, STAGE_WEIGHTS[0] * step * self._base_wrench)
        q, v = integrate(self._model, q, v, a, step, self._acceleration)
        if not math.isfinite(v.dot(v)):
            raise DivergenceError("the state is no longer finite")
        self.q, self.v = pin.normalize(self._model, q), v
        self._elapsed += step

    def _apply(self, command: Array) -> None:
        self._drive[: self._nv] = np.minimum(np.maximum(command, self._lower), self._upper)
        self._base_wrench = self._drive[:6]
        self._pushed = self._anchored or any(self._base_wrench.tolist())

    def _acceleration(self, stage: int, q: Array, v: Array) -> Array:
        if stage and self._law:
            self._apply(self._law(self._elapsed + STAGE_TIMES[stage] * self._step, q, v))
        forces = self._drive - self._damping * v if self._damped else self._drive
        if self._resisting is not None:
            forces = forces + self._resisting
        a = pin.aba(self._model, self._data, q, v, forces)
        if self._grasps.holds:
            a, self._multipliers = self._grasps.constrain(q, v, a, self._inverse_inertia(q))
        if self._anchored:
            self._base_wrench = -_ANCHOR * a[:6]
        if stage and self._pushed:
            self._add_impulse(q, STAGE_WEIGHTS[stage] * self._step * self._base_wrench)
        return a

    def _allowed_step(self, q: Array, v: Array, a: Array) -> float:
        """The longest step that is accurate at these rates, and stable under joint damping."""
        if self._damped and not self._steps_to_review:
            fastest_decay = self._inverse_inertia(q).diagonal().dot(self._damping)
            self._stable_step = min(self._longest_step, 1 / fastest_decay)
        self._steps_to_review = (self._steps_to_review - 1) % 20
        rate = norm(self._watched * v) + math.sqrt(_MOST_TRAVEL * norm(self._watched * a))
        step = self._stable_step if rate * self._stable_step < _MOST_TRAVEL else _MOST_TRAVEL / rate
        if not step > _SHORTEST_STEP:
            cause = (
                "a joint's damping is too stiff" if step == self._stable_step else "it is too fast"
            )
            raise DivergenceError(f"the motion cannot be integrated: {cause}")
        return step

    def _note_loads(self) -> None:
        self.wrenches = self._no_wrenches
        if self.holds:
            grippers = (hold.end_effector for hold in self.holds)
            held = zip(grippers, self._multipliers.reshape(-1, 6), strict=True)
            self.wrenches = {**self._no_wrenches, **dict(held)}

    def _add_impulse(self, q: Array, on_base: Array) -> None:
        self.impulse = self.impulse + pin.XYZQUATToSE3(q[:7]).dualAction.dot(on_base)

    def _inverse_inertia(self, q: Array) -> Array:
        return pin.computeMinverse(self._model, self._data, q)

    def _mobility(self, q: Array) -> Array:
        inverse_inertia = self._inverse_inertia(q)
        return self._grasps.mobility(q, inverse_inertia) if self.holds else inverse_inertia
