"""The true motion of the servicer and the targets."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array, cross
from orbitarm.model.dynamics import ANCHOR, Actuation
from orbitarm.model.pairs import PairFilter
from orbitarm.model.robot import BaseMode
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.compliance import Compliance
from orbitarm.plant.contact import Contact, Material
from orbitarm.plant.couplings import Constraints, GraspKind
from orbitarm.plant.flexibility import Flexibility, JointSpring
from orbitarm.plant.forces import Law as Law
from orbitarm.plant.grasps import Grasps, Latch
from orbitarm.plant.impact import Impact, ImpactLaw, resolve_impact
from orbitarm.plant.motion import Motion
from orbitarm.plant.pacing import DivergenceError as DivergenceError
from orbitarm.plant.proximity import Proximity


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


class Plant(Motion):
    """A scene's motion with its contacts, springs and grippers, and the modes of its base."""

    def __init__(
        self,
        scene: Scene,
        states: Iterable[State],
        base_mode: BaseMode,
        longest_step: float,
        physics: Physics | None = None,
    ) -> None:
        self._physics = physics = physics or Physics()
        proximity = Proximity(scene, physics.pairs) if physics.pairs else None
        super().__init__(scene, states, longest_step, proximity)
        self._data = self._model.createData()
        self._grasps = Grasps(scene, physics.grasps)
        self._compliance = Compliance(self._model)
        self.elements.append(self._compliance)
        self.contact: Contact | None = None
        if proximity and physics.material:
            self.contact = Contact(scene, proximity, physics.material)
            self.elements.append(self.contact)
        self._foreseeable = list(self.elements)
        self.flexibility: Flexibility | None = None
        if physics.springs:
            self.flexibility = Flexibility(scene, physics.springs, self.q, self.v)
            self.elements.append(self.flexibility)

        self._armature = self._model.armature.copy()
        for name in (*scene.obstacles, *physics.bolted):
            self._armature[scene.members[name].v][:6] = ANCHOR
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
        self._forces.anchored = mode == "fixed"
        self._forces.limit(Actuation(self.scene.servicer, mode).limits)
        armature = self._armature.copy()
        self._model.armature = armature
        if self._forces.anchored:
            response = self.mobility(self.q)[:, :6]
            halting = -np.linalg.solve(response[:6], self.v[:6])
            self.v = self.v + response @ halting
            self.v[:6] = 0.0
            self._add_impulse(self.q, halting)
            armature[:6] = ANCHOR
            self._model.armature = armature

    def momentum(self) -> Array:
        """The total momentum, in the terms of `impulse`."""
        about_centre = pin.computeCentroidalMomentum(self._model, self._data, self.q, self.v)
        total = about_centre.vector.copy()
        total[3:] += cross(self._data.com[0], total[:3])
        return sum((element.momentum(self.q) for element in self.elements), total)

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

    def _couple(self) -> None:
        couplings, model = self._grasps.couplings, self._model
        self.holds = tuple(couplings)
        self._forces.constraints = Constraints(model, model.createData(), couplings.values())
        self._compliance.couple(couplings)
        if self.proximity:
            self.proximity.hold(couplings)

    def _strike(self, law: ImpactLaw) -> Impact:
        impact, before = self.foresee_impact((), law), self.v
        self.v = self.scene.join(impact.states.values())[1]
        if self._forces.anchored:
            self._add_impulse(self.q, -ANCHOR * (self.v[:6] - before[:6]))
        return impact

    def _add_impulse(self, q: Array, on_base: Array) -> None:
        self.impulse = self.impulse + pin.XYZQUATToSE3(q[:7]).dualAction.dot(on_base)
