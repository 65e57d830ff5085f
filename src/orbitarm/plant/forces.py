"""Adds up all that acts on a scene, and finds the acceleration at each stage of a step."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.dynamics import ANCHOR
from orbitarm.model.integrate import STAGE_TIMES
from orbitarm.model.scene import Scene
from orbitarm.plant.couplings import Constraints
from orbitarm.plant.elements import ForceElement, Stage

# The servicer's base wrench and joint efforts, given the time into the period and the scene's q, v.
Law = Callable[[float, Array, Array], Array]


class Forces:
    """The right side of the equation of motion. The plant sets the attributes for each step.

    A step begins at `time`, which is `elapsed` into its period, and lasts `step`. Meanwhile `load`
    and `resisting` are held, and so is `drive` unless there is a `law`. `pushed` tells whether the
    base gets a wrench from outside. `outside` has the whole outside wrench at each stage, if the
    base is pushed, an element acts or there is a law.
    """

    def __init__(self, scene: Scene, model: pin.Model) -> None:
        self._scene, self._model = scene, model
        self._data, self._spare_data = model.createData(), model.createData()
        self._world_from_root = self._data.liMi[1]  # A view, which the dynamics keep up to date.
        self.damping = np.zeros(model.nv)
        for member in scene.members.values():
            self.damping[member.v][6:] = member.robot.joints.damping
        self._damped = bool(self.damping.any())

        self.stage = Stage(scene, model)
        self._drive = self.stage.drive = np.zeros(model.nv)
        self.drive, self._thrust = self._drive[: scene.servicer.model.nv], self._drive[:6]
        self._upper = self._lower = np.zeros(len(self.drive))
        self.anchored = self.pushed = False
        self.law: Law | None = None
        self.load: Array | None = None
        self.resisting: Array | None = None
        self.acting: list[ForceElement] = []
        self.constraints = Constraints(model, self._spare_data, ())
        self.time = self.elapsed = self.step = 0.0
        self.outside = np.zeros((len(STAGE_TIMES), 6))
        self._multipliers = np.zeros(6)
        self.no_wrenches = {name: np.zeros(6) for name in scene.servicer.ports}

    def limit(self, limits: Array) -> None:
        """Bound the servicer's base wrench and joint efforts from now on."""
        self._upper, self._lower = limits, -limits

    def apply(self, command: Array) -> None:
        """Drive the servicer with `command`, as far as its limits allow."""
        np.minimum(np.maximum(command, self._lower), self._upper, out=self.drive)
        self.pushed = self.anchored or any(self._thrust.tolist())

    def acceleration(self, index: int, q: Array, v: Array) -> Array:
        """The rate of `v` at the stage `index`."""
        if index and self.law:
            self.apply(self.law(self.elapsed + STAGE_TIMES[index] * self.step, q, v))
        forces = self._drive - self.damping * v if self._damped else self._drive
        if self.load is not None:
            forces = forces + self.load
        if self.resisting is not None:
            forces = forces + self.resisting
        if self.acting:
            forces = forces + self._element_forces(index, q, v, forces)
        a = pin.aba(self._model, self._data, q, v, forces)
        if self.constraints.count:
            a, self._multipliers = self.constraints.constrain(q, v, a, self.inverse_inertia(q))
        if self.pushed:
            on_base = -ANCHOR * a[:6] if self.anchored else self._thrust
            outside = self._world_from_root.dualAction.dot(on_base)
            self.outside[index] = outside + self.stage.outside if self.acting else outside
        elif self.acting:
            self.outside[index] = self.stage.outside
        elif self.law:
            self.outside[index] = 0.0
        return a

    def wrenches(self, holds: tuple[Hold, ...]) -> dict[str, Array]:
        """The wrenches on the end effectors at the stage that was evaluated last."""
        if not self.constraints.count and not (self.acting and self.stage.wrists):
            return self.no_wrenches
        wrenches = dict(self.no_wrenches)
        if self.constraints.count:
            held = self.constraints.wrenches(self._multipliers)
            wrenches.update(zip((hold.end_effector for hold in holds), held, strict=True))
        if self.acting:
            for name, felt in self.stage.wrists.items():
                felt = self.stage.in_frame(self._scene.frames[name], felt)
                wrenches[name] = wrenches[name] + felt
        return wrenches

    def inverse_inertia(self, q: Array) -> Array:
        """The map from generalized forces to accelerations, ungrasped."""
        return pin.computeMinverse(self._model, self._spare_data, q)

    def _element_forces(self, index: int, q: Array, v: Array, given: Array) -> Array:
        stage = self.stage
        if index:
            stage.move_to(self.time + STAGE_TIMES[index] * self.step, q, v)
        stage.clear()
        stage.index, stage.step, stage.given = index, self.step, given
        for element in self.acting:
            element.act(stage)
        return stage.forces
