"""Moves a scene on in time, by the cheapest method that keeps the accuracy."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.integrate import (
    GENTLE_WEIGHTS,
    STAGE_WEIGHTS,
    integrate,
    integrate_comoving,
    integrate_gently,
    shares,
)
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.coasting import LEAST_PERIOD, Coasting
from orbitarm.plant.elements import ForceElement
from orbitarm.plant.forces import Forces, Law
from orbitarm.plant.pacing import DivergenceError, Pacing
from orbitarm.plant.proximity import Proximity
from orbitarm.plant.resistance import Resistance

_FAST_DRIFT = 1.0  # m/s, from which it is worth integrating relative to the servicer.
_SHORTEST_BLOW = 1e-8  # s. A force element may ask for this, since a hard blow is soon over.


class Motion:
    """Integrates a scene. `q` and `v` are replaced at each step, never changed in place.

    `impulse` is the time integral of all outside wrenches: linear, then angular about the world's
    origin, in world axes. `applied` is the servicer's base wrench (in the root link's frame) and
    joint efforts after saturation, at the start of the latest period. `wrenches` are those on the
    end effectors at its end, and `peak_wrist_loads` their greatest force and torque in any step.
    Any `ForceElement` can be added to `elements`. A `load` of generalized forces is held as it is.

    Steps are of the fourth order. While a held command is all that acts, slow motion takes steps of
    the third order, and a long period takes strides of the eighth.
    """

    def __init__(
        self,
        scene: Scene,
        states: Iterable[State],
        longest_step: float,
        proximity: Proximity | None,
    ) -> None:
        self.scene, self.proximity = scene, proximity
        self.q, self.v = scene.join(states)
        self.time = 0.0
        self.impulse = np.zeros(6)
        self.holds: tuple[Hold, ...] = ()
        self.elements: list[ForceElement] = []
        self._foreseeable: list[ForceElement] = []  # Those that act only on a touch or a hold.
        self.load: Array | None = None
        self._model = scene.model.copy()
        self._forces = forces = Forces(scene, self._model)
        self._resistance = Resistance(scene)
        self._pacing = Pacing(scene, longest_step, forces.damping, forces.inverse_inertia)
        self._coasting = Coasting(
            scene, forces.acceleration, self._pacing.tolerance, self._resistance, proximity
        )
        self._stops = self._resistance.stops
        self.applied = forces.drive.copy()
        self.wrenches = forces.no_wrenches
        self.peak_wrist_loads = 0.0, 0.0

    @property
    def stop_efforts(self) -> Array:
        """The greatest effort of a stop on each of the servicer's joints, in the latest period."""
        return self._stops[6 : len(self.applied)]

    def states(self) -> dict[str, State]:
        """Every robot's state by name."""
        return self.scene.split(self.q, self.v)

    def mobility(self, q: Array) -> Array:
        """The map from generalized forces to accelerations, with whatever is fixed or grasped."""
        return self._forces.constraints.mobility(q, self._forces.inverse_inertia(q))

    def advance(self, period: float, command: Array, law: Law | None = None) -> None:
        """Move on by `period` under `command`: the servicer's base wrench, then joint efforts.

        The command is held, unless a continuous `law` gives it afresh at every later stage.
        """
        forces = self._forces
        forces.law, forces.load, forces.elapsed = law, self.load, 0.0
        forces.apply(command)
        self.applied = forces.drive.copy()
        while period - forces.elapsed > 1e-12:
            self._move(period, period - forces.elapsed)

    def feel(self, end_effector: str, wrench: Array) -> None:
        """Add to a wrist's reading what the `load` of the latest period stood for."""
        self.wrenches = {**self.wrenches, end_effector: self.wrenches[end_effector] + wrench}
        self._raise_peaks(self.wrenches)

    def _move(self, period: float, remaining: float) -> None:
        """Find what acts now, and take one step or one stride."""
        q, v, forces, pacing = self.q, self.v, self._forces, self._pacing
        forces.resisting, forces.time, forces.step = None, self.time, 0.0
        if forces.law and forces.elapsed:
            forces.apply(forces.law(forces.elapsed, q, v))
        carried = self._prepare_elements(min(remaining, pacing.longest))
        a = forces.acceleration(0, q, v)
        step = remaining / math.ceil(remaining / min(carried, pacing.allowed_step(q, v, a)) - 1e-9)
        if resisted := self._resist(a, step, min(period, pacing.stable)):
            a = forces.acceleration(0, q, v)
        forces.step = step
        if forces.acting or self.holds:
            self._raise_peaks(forces.wrenches(self.holds))
        bare = not (forces.acting or self.holds or forces.law or resisted)

        if math.hypot(*v.tolist()[:3]) >= _FAST_DRIFT:
            q, v = integrate_comoving(self.scene, q, v, a, step, forces.acceleration)
            self._finish_step(q, v, STAGE_WEIGHTS)
        elif bare and period >= LEAST_PERIOD and self._coast(a, remaining, step):
            return
        elif bare and pacing.is_gentle(step):
            q, v = integrate_gently(self._model, q, v, a, step, forces.acceleration)
            self._finish_step(q, v, GENTLE_WEIGHTS)
        else:
            q, v = integrate(self._model, q, v, a, step, forces.acceleration)
            self._finish_step(q, v, STAGE_WEIGHTS)

    def _prepare_elements(self, horizon: float) -> float:
        """Find the elements that act in this step, and the longest step that carries them."""
        if self.proximity:
            self.proximity.update(self.time, self.q, self.v, horizon)
        stage = self._forces.stage
        stage.move_to(self.time, self.q, self.v)
        acting, carried = [], math.inf
        for element in self.elements:
            if (step := element.prepare(stage, horizon)) is not None:
                acting.append(element)
                carried = min(carried, step)
        if not carried > _SHORTEST_BLOW:
            raise DivergenceError("the motion cannot be integrated: a spring is too stiff")
        self._forces.acting = acting
        return carried

    def _resist(self, a: Array, step: float, next_step: float) -> bool:
        """Find the efforts of the stops and of friction. Returns whether there are any."""
        efforts = self._resistance.efforts(self.q, self.v, a, step, next_step, self.mobility)
        self._forces.resisting, stops = efforts, self._resistance.stops
        if not self._forces.elapsed:
            self._stops = stops
        elif efforts is not None:
            self._stops = np.where(np.abs(stops) > np.abs(self._stops), stops, self._stops)
        return efforts is not None

    def _finish_step(self, q: Array, v: Array, weights: tuple[float, ...]) -> None:
        if not math.isfinite(sum(v.tolist())):
            raise DivergenceError("the state is no longer finite")
        forces, step = self._forces, self._forces.step
        if forces.pushed or forces.acting or forces.law:
            self.impulse = self.impulse + shares(weights, step).dot(forces.outside)
        for element in forces.acting:
            element.finish(step)
        self.q, self.v, self.wrenches = q, v, forces.wrenches(self.holds)
        forces.elapsed += step
        self.time += step

    def _coast(self, a: Array, remaining: float, step: float) -> bool:
        """Take a stride in the place of steps, if that is possible and pays."""
        forces = self._forces
        if forces.pushed or self.elements != self._foreseeable:
            return False
        if taken := self._coasting.attempt(self.time, self.q, self.v, a, remaining, step):
            forces.step = taken.length
            self._finish_step(taken.configurations[-1], taken.velocities[-1], ())
        return taken is not None

    def _raise_peaks(self, wrenches: Mapping[str, Array]) -> None:
        if wrenches is self._forces.no_wrenches:
            return
        for wrench in wrenches.values():
            loads, (force, torque) = wrench.tolist(), self.peak_wrist_loads
            force, torque = max(force, math.hypot(*loads[:3])), max(torque, math.hypot(*loads[3:]))
            self.peak_wrist_loads = force, torque
