"""The emulation under continuous control, for analysis. Both robots are integrated as one scene."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from orbitarm.hybrid.arm import Arm
from orbitarm.hybrid.emulator import demand
from orbitarm.hybrid.ground import Reading, StopError
from orbitarm.hybrid.guard import Guard
from orbitarm.hybrid.plants import HybridPlant
from orbitarm.hybrid.rig import Rig
from orbitarm.hybrid.tips import Tip, TipState
from orbitarm.linalg import Array, solve_positive
from orbitarm.model.pairs import PairFilter
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.model.state import State
from orbitarm.plant.elements import DynamicElement, Stage
from orbitarm.plant.gravity import Gravity
from orbitarm.plant.lag import ACCURATE
from orbitarm.plant.plant import Law, Plant

GROUND = "_ground"  # The ground robot's name in the scene. No scenario can give it to a body.
_HEALING_RATE = 20.0  # 1/s, at which the constraint's rounding errors decay.


class ContinuousPlant(HybridPlant):
    """Shows the space robot's part of the plant `both`."""

    def __init__(self, scene: Scene, states: Mapping[str, State], rig: Rig) -> None:
        super().__init__(scene, states.values(), rig)
        whole = Scene(
            scene.servicer, {**scene.targets, GROUND: rig.scene.servicer}, scene.obstacles
        )
        pairs, own, real = PairFilter(whole), rig.space_physics.pairs, rig.physics.pairs
        assert own and real
        pairs.checked, pairs.dockings = own.checked, []
        pairs.intended = [*own.intended, *((f"{GROUND}/{a}", b) for a, b in real.intended)]
        physics = rig.space_physics._replace(pairs=pairs, bolted=(GROUND,))
        starts = [*states.values(), rig.states[SERVICER]]
        self.both = Plant(whole, starts, self.base_mode, rig.step, physics)
        self._emulation = _Emulation(rig, whole, self.both.q)
        self.both.elements.append(self._emulation)
        self.flexibility = self.both.flexibility

    @property
    def ground_tip(self) -> pin.SE3:
        """The true one."""
        return self._emulation.ground(self.both.q, self.both.v)[2].pose

    @property
    def errors(self) -> tuple[Array, Array]:
        """At the end of the latest step."""
        return self._emulation.errors

    def advance(self, period: float, command: Array, law: Law | None = None) -> None:
        """Move both robots. A reason to stop is looked for at the period's end."""
        both, nq, nv = self.both, len(self.q), len(self.v)
        if self.stop:
            return
        if both.base_mode != self.base_mode:
            both.base_mode = self.base_mode
        both.advance(period, command, law and (lambda time, q, v: law(time, q[:nq], v[:nv])))
        self.q, self.v, self.time = both.q[:nq], both.v[:nv], both.time
        self.impulse, self.applied, self._stops = both.impulse, both.applied, both._stops
        self.wrenches, self.peak_wrist_loads = both.wrenches, both.peak_wrist_loads
        if self.proximity:
            self.proximity.update(self.time, self.q, self.v, period)
        try:
            self._emulation.check(both.q, both.v, self.wrenches[self.rig.end_effector])
        except StopError as error:
            self.stop = error.args


class _Emulation(DynamicElement):
    """It acts after the contact. Its state is e, ė, the filtered ė, and the lagging efforts."""

    def __init__(self, rig: Rig, scene: Scene, q: Array) -> None:
        self._rig, self._axes, self._member = rig, np.array(rig.axes), scene.members[GROUND]
        self._arm, self._gravity = Arm(rig), Gravity(self._member, rig.gravity)
        self._guard = Guard(rig, self._arm)
        self._tip = Tip(scene.model, scene.frames[rig.end_effector])
        start = self._member.v.start
        self._base, self._joints = slice(start, start + 6), slice(start + 6, None)
        self._emulated = np.isin(np.arange(6), self._axes).astype(float)
        self.errors = np.zeros(len(self._axes)), np.zeros(len(self._axes))
        super().__init__(np.concatenate((np.zeros(3 * len(self._axes)), self._gravity.weight(q))))

    def ground(self, q: Array, v: Array) -> tuple[Array, Array, TipState]:
        joints, rates = q[self._member.q][7:], v[self._joints]
        return joints, rates, self._arm.tip(joints, rates)

    def check(self, q: Array, v: Array, wrench: Array) -> None:
        joints, rates, tip = self.ground(q, v)
        self._guard.check_reading(Reading(0.0, joints, rates, wrench, 0.0), tip)
        self._guard.check_drift(self.errors[0])

    def prepare(self, stage: Stage, horizon: float) -> float:
        settings, (gp, gv) = self._rig.settings, self._rig.gains
        fastest = max(1 / (settings.ground.lag or math.inf), gv, math.sqrt(gp))
        return ACCURATE / max(fastest, settings.force_filter * (1 + self._feedback(stage)))

    def rates(self, stage: Stage, state: Array) -> Array:
        settings, axes = self._rig.settings, self._axes
        error, error_rate, smooth_rate = state[: 3 * len(axes)].reshape(3, -1)
        joints, rates, ground = self.ground(stage.q, stage.v)
        tip = self._tip.at(stage.q, stage.v)
        jacobian = tip.jacobian[axes]
        gap, slip = ground.ahead_of(tip.pose)[axes], (ground.twist - tip.twist)[axes]
        if settings.scheme != "constrained":
            error, error_rate = gap, slip

        # So far only the contact has acted on the ground robot, and its base bears all of that.
        root = pin.XYZQUATToSE3(stage.q[self._member.q][:7])
        sensed = ground.pose.actInv(root).dualAction.dot(stage.forces[self._base])
        wrench = ground.in_world_axes(sensed)
        stage.forces += wrench[axes].dot(jacobian)
        stage.feel(self._rig.end_effector, tip.about_origin(self._emulated * wrench))
        a_s = jacobian.dot(stage.acceleration()) + tip.drift[axes]
        mobility = jacobian.dot(stage.inverse_inertia()).dot(jacobian.T)
        smoothing = settings.force_filter * (error_rate - smooth_rate)
        self.errors = error, -solve_positive(mobility, smoothing)
        u = demand(self._rig, a_s, error, error_rate, self.errors[1])
        efforts = self._arm.efforts(joints, rates, ground, u, wrench)

        lag, delivered = settings.ground.lag, state[3 * len(axes) :]
        stage.forces[self._joints] += delivered if lag else efforts
        self._gravity.act(stage)
        gain = np.zeros(len(axes))  # The ground tip's acceleration, less a_s.
        if settings.scheme == "constrained":
            a_r = ground.jacobian.dot(stage.acceleration()[self._joints]) + ground.drift
            gain = a_r[axes] - a_s
            healing = _HEALING_RATE * (2 * slip + _HEALING_RATE * gap)
            stage.forces += solve_positive(mobility, gain + healing).dot(jacobian)
        catching_up = (efforts - delivered) / (lag or math.inf)
        return np.concatenate((error_rate, gain, smoothing, catching_up))

    def _feedback(self, stage: Stage) -> float:
        """The greatest eigenvalue of Gf Mc, by which the force filter's loop is faster."""
        if not self._rig.settings.kf:
            return 0.0
        jacobian = self._tip.at(stage.q, stage.v).jacobian[self._axes]
        mobility = jacobian.dot(stage.inverse_inertia()).dot(jacobian.T)
        return self._rig.settings.kf / max(np.linalg.eigvalsh(mobility)[0], 1e-9)
