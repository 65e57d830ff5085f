"""Multiple impedance control without a model of the arms: MTJ stands in for it.

Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space Objects" (1996), names
this combination as future work.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pinocchio as pin

from orbitarm.control.base import Command
from orbitarm.control.laws._arms import allowed_share
from orbitarm.control.laws._holdings import Carried
from orbitarm.control.laws._impedance import NO_CONTACT, ImpedanceLaw, accelerating
from orbitarm.control.laws._impedance_settings import ImpedanceParameters
from orbitarm.control.laws.mtj import ModifiedTransposeJacobian
from orbitarm.control.tasks import Task
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.dynamics import Actuation
from orbitarm.model.robot import BASE_MODES
from orbitarm.model.state import FrameState
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import AXES, BASE, PoseTrajectory

_CAUTION = 1.5  # Without a model nothing foresees a joint's rate, so it counts this many times.


class ModelFreeImpedance(ImpedanceLaw):
    """Multiple impedance control without a model of the arms.

    The object and the base each have an ideal twin, which obeys the impedance exactly.
    MTJ makes the grippers and the base follow the twins, in place of Q_m. The object's share F_e
    is as in `mic`, so the object's model is still needed.
    """

    Tracker = ModifiedTransposeJacobian

    def __init__(self, belief: Belief, parameters: ImpedanceParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        self._limits = {mode: Actuation(belief.servicer, mode).limits for mode in BASE_MODES}
        self._twins: dict[str, FrameState] = {}  # The objects' names end in a slash.
        self._time, self._pulling = 0.0, True
        self._ideal = Reference("fixed")

    def activate(self, observation: Observation) -> None:
        """The twins start where the object and the base are."""
        super().activate(observation)
        self._twins = {}

    def begin_period(
        self,
        observation: Observation,
        reference: Reference,
        carried: list[Carried],
        others: list[Task],
    ) -> Command:
        """Move the twins on, and let MTJ renew its memory."""
        elapsed, self._time = observation.time - self._time, observation.time
        state = observation.servicer
        too_fast = allowed_share(self.belief.servicer.joints, state, _CAUTION * state.v[6:]) < 1
        before = {} if too_fast or elapsed > 1.5 * self.period else self._twins
        self._twins, self._pulling = {}, not too_fast

        def twin(name: str, body: Carried | Task, contact: Array) -> FrameState:
            now = _later(before[name], elapsed) if name in before else body.actual
            self._twins[name] = accelerating(now, self._demand(now, body.desired, contact))
            return self._twins[name]

        paths, contacts = {path.frame: path for path in reference.poses}, np.zeros(6)
        for held in carried:
            contacts += (contact := self.contact(observation, held))
            seats = map(twin(f"{held.name}/", held, contact).carry, held.payload.seats.values())
            paths.update(map(self._path, held.grips, seats))
        for task in others:
            if task.name == BASE:
                paths.update([self._path(task, twin(BASE, task, contacts))])
        self._ideal = replace(reference, poses=tuple(paths.values()))
        motion = self._tracker.update(observation, self._ideal)
        return self._loaded(motion, observation, carried)

    def carry(
        self,
        observation: Observation,
        reference: Reference,
        carried: list[Carried],
        others: list[Task],
    ) -> Command:
        """Within a period the twins coast. An object that has none yet is left to MTJ."""
        if any(f"{held.name}/" not in self._twins for held in carried):
            return self._tracker.evaluate(observation, reference)
        motion = self._tracker.evaluate(observation, self._ideal)
        return self._loaded(motion, observation, carried)

    def _demand(self, actual: FrameState, desired: FrameState, contact: Array) -> Array:
        """The impedance's acceleration. While a joint is too fast, only its damper acts."""
        if self._pulling:
            return self.impedance(actual, desired, contact)
        return self.impedance(actual, FrameState.at(actual.pose), NO_CONTACT)

    def _path(self, task: Task, ideal: FrameState) -> tuple[str, PoseTrajectory]:
        axes = [AXES[row] for row in task.rows]
        return task.name, PoseTrajectory(task.name, [self._time], [ideal], axes=axes)

    def _loaded(self, motion: Command, observation: Observation, carried: list[Carried]) -> Command:
        """Q = Q_m + J' F_e, with F_e = G# (M a + F_ω - F_c) + (1 - G# G) F_int (6.18, 6.19)."""
        forces = np.r_[motion.base_wrench, motion.effort]
        for held in carried:
            inertia, bias = held.terms(contact := self.contact(observation, held))
            a = held.in_own_axes(self._demand(held.actual, held.desired, contact))
            wrenches = held.payload.grasp.inverse.dot(inertia.dot(a) + bias) + held.payload.internal
            forces += wrenches.dot(held.in_seat_axes([grip.jacobian for grip in held.grips]))
        limits = self._limits[self._ideal.base_mode]
        driven = limits[6:] > 0
        forces[6:] /= (np.abs(forces[6:][driven]) / limits[6:][driven]).max(initial=1.0)
        return Command.of_forces(forces.clip(-limits, limits))


def _later(frame: FrameState, time: float) -> FrameState:
    """The frame after `time` at a steady acceleration."""
    x, rotation, v, w, a, w_d = frame
    turn = pin.exp3(time * (w + time / 2 * w_d))
    return FrameState(
        x + time * (v + time / 2 * a), rotation.dot(turn), v + time * a, w + time * w_d, a, w_d
    )
