"""The true motion of the servicer and the targets."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array, norm
from orbitarm.model.dynamics import Actuation
from orbitarm.model.integrate import STAGE_TIMES, STAGE_WEIGHTS, integrate, integrate_comoving
from orbitarm.model.pairs import PairFilter
from orbitarm.model.robot import BaseMode
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.compliance import Compliance
from orbitarm.plant.contact import Contact, Material
from orbitarm.plant.couplings import Constraints, GraspKind
from orbitarm.plant.elements import ForceElement, Stage
from orbitarm.plant.flexibility import Flexibility, JointSpring
from orbitarm.plant.grasps import Grasps, Latch
from orbitarm.plant.impact import Impact, ImpactLaw, resolve_impact
from orbitarm.plant.proximity import Proximity
from orbitarm.plant.resistance import Resistance

# The servicer's base wrench and joint efforts, given the time into the period and the scene's q, v.
Law = Callable[[float, Array, Array], Array]

_MOST_TRAVEL = 0.02  # rad or m in one step. Faster motion gets shorter steps.
_FAST_DRIFT = 1.0  # m/s, from which it is worth integrating relative to the servicer.
_SHORTEST_STEP = 2e-6  # s
_SHORTEST_BLOW = 1e-8  # s. A force element may ask for this, since a hard blow is soon over.
_WEIGHTS = np.array(STAGE_WEIGHTS)
_ANCHOR = 1e30  # What is fixed has this much rotor inertia on its freedoms, so no force moves it.


class DivergenceError(ArithmeticError):
    """The motion has become too fast to integrate."""


class Physics(NamedTuple):
    """What happens between bodies. Without `pairs` or a `material`, shapes do not push.

    `grasps` has the kind of each end effector that is not rigid. `holds` are those at the start.
    `springs` make joints flexible, and `bolted` names the targets whose bases cannot move.
    """

    pairs: PairFilter | None = None
    material: Material | None = Material()
    grasps: Mapping[str, GraspKind] = {}
    impact: ImpactLaw = ImpactLaw()
    holds: tuple[Hold, ...] = ()
    springs: tuple[JointSpring, ...] = ()
    bolted: tuple[str, ...] = ()


class Plant:
    """Integrates a scene. `q` and `v` are replaced at each step, never changed in place.

    `impulse` is the time integral of all outside wrenches: linear, then angular about the world's
    origin, in world axes. `applied` is the servicer's base wrench (in the root link's frame) and
    joint efforts after saturation, at the start of the latest period. `wrenches` are those on the
    end effectors at its end, and `peak_wrist_loads` their greatest force and torque in any step.
    Any `ForceElement` can be added to `elements`. A `load` of generalized forces is held as it is.
    """

    def __init__(
        self,
        scene: Scene,
        states: Iterable[State],
        base_mode: BaseMode,
        longest_step: float,
        physics: Physics | None = None,
    ) -> None:
        self.scene = scene
        self.q, self.v = scene.join(states)
        self.time = 0.0
        self.impulse = np.zeros(6)
        self._physics = physics = physics or Physics()
        self._model = scene.model.copy()
        self._data, self._spare_data = self._model.createData(), self._model.createData()
        self._world_from_root = self._data.liMi[1]  # A view, which the dynamics keep up to date.
        self._grasps = Grasps(scene, physics.grasps)
        self._resistance = Resistance(scene)
        self._nv = scene.servicer.model.nv

        self._stage = Stage(scene, self._model)
        self._compliance = Compliance(self._model)
        self.elements: list[ForceElement] = [self._compliance]
        self.proximity = Proximity(scene, physics.pairs) if physics.pairs else None
        self.contact: Contact | None = None
        if self.proximity and physics.material:
            self.contact = Contact(scene, self.proximity, physics.material)
            self.elements.append(self.contact)
        self.flexibility: Flexibility | None = None
        if physics.springs:
            self.flexibility = Flexibility(scene, physics.springs, self.q, self.v)
            self.elements.append(self.flexibility)
        self._acting: list[ForceElement] = []

        self._damping = np.zeros(scene.model.nv)
        self._watched = np.ones(scene.model.nv)  # The rates that bound the step: all but drifts.
        self._armature = self._model.armature.copy()
        for name, member in scene.members.items():
            self._damping[member.v][6:] = member.robot.joints.damping
            self._watched[member.v][:3] = 0.0
            if name in scene.obstacles or name in physics.bolted:
                self._armature[member.v][:6] = _ANCHOR
        self._damped = bool(self._damping.any())
        self._longest_step = longest_step
        self._stable_step, self._steps_to_review = longest_step, 0

        self._law: Law | None = None
        self._drive = np.zeros(scene.model.nv)
        self._servicer_drive, self._stage.drive = self._drive[: self._nv], self._drive
        self.load: Array | None = None
        self._resisting: Array | None = None
        self._pushed = self._outside = False
        self._outside_wrenches = np.zeros((4, 6))  # At the stages of a step.
        self._period = self._elapsed = self._step = 0.0
        self._stops = self._resistance.stops
        self._base_wrench = self._multipliers = np.zeros(6)
        self._no_wrenches = {name: np.zeros(6) for name in scene.servicer.ports}
        self.wrenches = self._no_wrenches
        self.peak_wrist_loads = 0.0, 0.0
        self.applied = np.zeros(self._nv)
        self._grasps.attach(physics.holds, self.q)
        self._couple()
        self.base_mode = base_mode
        if self.holds:
            self._strike(ImpactLaw())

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
        armature = self._armature.copy()
        self._model.armature = armature
        if self._anchored:
            response = self.mobility(self.q)[:, :6]
            halting = -np.linalg.solve(response[:6], self.v[:6])
            self.v = self.v + response @ halting
            self.v[:6] = 0.0
            self._add_impulse(self.q, halting)
            armature[:6] = _ANCHOR
            self._model.armature = armature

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
        total = pin.SE3(np.eye(3), self._data.com[0]).act(about_centre).vector
        return sum((element.momentum(self.q) for element in self.elements), total.copy())

    def mobility(self, q: Array) -> Array:
        """The map from generalized forces to accelerations, with whatever is fixed or grasped."""
        return self._constraints.mobility(q, self._inverse_inertia(q))

    def command_grippers(self, closed: Collection[str], time: float) -> list[Latch]:
        """Close the named grippers and open the others. Returns those that latch now."""
        if not closed and not self.holds:
            return []
        latched = self._grasps.command(closed, self.q, self.v)
        if tuple(self._grasps.couplings) != self.holds:
            self._couple()
        if not latched:
            return []
        law = self._physics.impact
        blow = self._strike(law)
        defect = blow.momentum_defect
        if law.restitution:  # The latch catches the rebound.
            defect = defect + self._strike(law._replace(restitution=0.0)).momentum_defect
        return [
            Latch(time, hold, mismatch, blow.impulses[hold.end_effector], defect)
            for hold, mismatch in latched.items()
        ]

    def foresee_impact(self, holds: Iterable[Hold], law: ImpactLaw) -> Impact:
        """The impact if `holds` latched now, beside the present ones. Nothing changes."""
        grasps = Grasps(self.scene, self._physics.grasps)
        grasps.attach(holds, self.q)
        couplings = {**grasps.couplings, **self._grasps.couplings}
        return resolve_impact(self.scene, self._model, self.q, self.v, couplings, law)

    def advance(self, period: float, command: Array, law: Law | None = None) -> None:
        """Move on by `period` under `command`: the servicer's base wrench, then joint efforts.

        The command is held, unless a continuous `law` gives it afresh at every later stage.
        """
        self._law = law
        self._period, self._elapsed = period, 0.0
        self._apply(command)
        self.applied = self._servicer_drive.copy()
        while period - self._elapsed > 1e-12:
            self._take_step(period - self._elapsed)

    def feel(self, end_effector: str, wrench: Array) -> None:
        """Add to a wrist's reading what the `load` of the latest period stood for."""
        self.wrenches = {**self.wrenches, end_effector: self.wrenches[end_effector] + wrench}
        self._raise_peaks(self.wrenches)

    def _couple(self) -> None:
        couplings = self._grasps.couplings
        self.holds: tuple[Hold, ...] = tuple(couplings)
        self._constraints = Constraints(self._model, self._model.createData(), couplings.values())
        self._compliance.couple(couplings)
        if self.proximity:
            self.proximity.hold(couplings)

    def _strike(self, law: ImpactLaw) -> Impact:
        impact, before = self.foresee_impact((), law), self.v
        self.v = self.scene.join(impact.states.values())[1]
        if self._anchored:
            self._add_impulse(self.q, -_ANCHOR * (self.v[:6] - before[:6]))
        return impact

    def _take_step(self, remaining: float) -> None:
        q, v = self.q, self.v
        self._resisting, self._step = None, 0.0
        if self._law and self._elapsed:
            self._apply(self._law(self._elapsed, q, v))
        carried = self._prepare_elements(q, v, min(remaining, self._longest_step))
        a = self._acceleration(0, q, v)
        step = remaining / math.ceil(remaining / min(carried, self._allowed_step(q, v, a)) - 1e-9)
        next_step = min(self._period, self._stable_step)
        self._resisting = self._resistance.efforts(q, v, a, step, next_step, self.mobility)
        if self._resisting is not None:
            a = self._acceleration(0, q, v)
        stops = self._resistance.stops
        if not self._elapsed:
            self._stops = stops
        elif self._resisting is not None:
            self._stops = np.where(np.abs(stops) > np.abs(self._stops), stops, self._stops)
        self._step = step
        loaded = bool(self._acting or self.holds)
        if loaded:
            self._raise_peaks(self._read_wrists())
        if math.hypot(*v[:3].tolist()) < _FAST_DRIFT:
            q, v = integrate(self._model, q, v, a, step, self._acceleration)
        else:
            q, v = integrate_comoving(self.scene, q, v, a, step, self._acceleration)
        if not math.isfinite(v.dot(v)):
            raise DivergenceError("the state is no longer finite")
        if self._outside:
            self.impulse = self.impulse + step * _WEIGHTS.dot(self._outside_wrenches)
            self._outside_wrenches[:], self._outside = 0.0, False
        for element in self._acting:
            element.finish(step)
        self.wrenches = self._read_wrists() if loaded else self._no_wrenches
        self.q, self.v = q, v
        self._elapsed += step
        self.time += step

    def _prepare_elements(self, q: Array, v: Array, horizon: float) -> float:
        """Find the elements that act in this step, and the longest step that carries them."""
        if self.proximity:
            self.proximity.update(self.time, q, v, horizon)
        self._stage.move_to(self.time, q, v)
        self._acting, carried = [], math.inf
        for element in self.elements:
            if (step := element.prepare(self._stage, horizon)) is not None:
                self._acting.append(element)
                carried = min(carried, step)
        if not carried > _SHORTEST_BLOW:
            raise DivergenceError("the motion cannot be integrated: a spring is too stiff")
        return carried

    def _apply(self, command: Array) -> None:
        np.minimum(np.maximum(command, self._lower), self._upper, out=self._servicer_drive)
        self._base_wrench = self._drive[:6]
        self._pushed = self._anchored or any(self._base_wrench.tolist())

    def _acceleration(self, stage: int, q: Array, v: Array) -> Array:
        if stage and self._law:
            self._apply(self._law(self._elapsed + STAGE_TIMES[stage] * self._step, q, v))
        forces = self._drive - self._damping * v if self._damped else self._drive
        if self.load is not None:
            forces = forces + self.load
        if self._resisting is not None:
            forces = forces + self._resisting
        if self._acting:
            if stage:
                self._stage.move_to(self.time + STAGE_TIMES[stage] * self._step, q, v)
            self._stage.clear()
            self._stage.index, self._stage.step, self._stage.given = stage, self._step, forces
            for element in self._acting:
                element.act(self._stage)
            forces = forces + self._stage.forces
        a = pin.aba(self._model, self._data, q, v, forces)
        if self._constraints.count:
            a, self._multipliers = self._constraints.constrain(q, v, a, self._inverse_inertia(q))
        if self._anchored:
            self._base_wrench = -_ANCHOR * a[:6]
        if self._pushed or self._acting:
            outside = self._world_from_root.dualAction.dot(self._base_wrench)
            self._outside_wrenches[stage] = (
                outside + self._stage.outside if self._acting else outside
            )
            self._outside = True
        return a

    def _allowed_step(self, q: Array, v: Array, a: Array) -> float:
        """The longest step that is accurate at these rates, and stable under joint damping."""
        if self._damped and not self._steps_to_review:
            fastest_decay = self._inverse_inertia(q).diagonal().dot(self._damping)
            self._stable_step = min(self._longest_step, 1 / fastest_decay)
        self._steps_to_review = (self._steps_to_review - 1) % 20
        unmasked = math.sqrt(v.dot(v)) + (_MOST_TRAVEL**2 * a.dot(a)) ** 0.25  # A quicker bound.
        if unmasked * self._stable_step < _MOST_TRAVEL and self._stable_step > _SHORTEST_STEP:
            return self._stable_step
        rate = norm(self._watched * v) + math.sqrt(_MOST_TRAVEL * norm(self._watched * a))
        step = self._stable_step if rate * self._stable_step < _MOST_TRAVEL else _MOST_TRAVEL / rate
        if not step > _SHORTEST_STEP:
            cause = (
                "a joint's damping is too stiff" if step == self._stable_step else "it is too fast"
            )
            raise DivergenceError(f"the motion cannot be integrated: {cause}")
        return step

    def _read_wrists(self) -> dict[str, Array]:
        """The wrenches on the end effectors at the stage that was evaluated last."""
        wrenches = dict(self._no_wrenches)
        if self._constraints.count:
            held = self._constraints.wrenches(self._multipliers)
            wrenches.update(zip((hold.end_effector for hold in self.holds), held, strict=True))
        if self._acting:
            for name, felt in self._stage.wrists.items():
                felt = self._stage.in_frame(self.scene.frames[name], felt)
                wrenches[name] = wrenches[name] + felt
        return wrenches

    def _raise_peaks(self, wrenches: Mapping[str, Array]) -> None:
        for wrench in wrenches.values():
            loads, (force, torque) = wrench.tolist(), self.peak_wrist_loads
            force, torque = max(force, math.hypot(*loads[:3])), max(torque, math.hypot(*loads[3:]))
            self.peak_wrist_loads = force, torque

    def _add_impulse(self, q: Array, on_base: Array) -> None:
        self.impulse = self.impulse + pin.XYZQUATToSE3(q[:7]).dualAction.dot(on_base)

    def _inverse_inertia(self, q: Array) -> Array:
        return pin.computeMinverse(self._model, self._spare_data, q)
