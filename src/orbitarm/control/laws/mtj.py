"""Modified transpose Jacobian control: the last command stands in for the dynamic model.

These are the two MTJ laws of Moosavian, "Dynamics and Control of Free-Flying Manipulators
Capturing Space Objects" (1996), chapter 5.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from orbitarm.control.base import Command
from orbitarm.control.gains import POSTURE, Gain, with_gains
from orbitarm.control.laws.tj import Gains, TJParameters, TransposeJacobian
from orbitarm.control.memory import FACTORS, CommandMemory
from orbitarm.control.spring_gains import Mobilities
from orbitarm.control.springs import Axis, Stretch
from orbitarm.errors import InputError
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE
from orbitarm.settings import Positive, Settings, Time, one_of

_MEMORY_PERIODS = 10  # Renewed in every period, the memory would leave the loop without damping.
_ERROR_THRESHOLDS = np.repeat([0.005, 0.05], 3)  # In reaches, then in rad.
_RATE_THRESHOLDS = np.repeat([0.02, 0.1], 3)  # The same per second.
_THRESHOLDS = ("e_max", "ed_max")


class MTJParameters(TJParameters):
    """The keys of `tj`, and those of the memory. A threshold that is not a map is for all poses."""

    variant: int = Field(1, ge=1, le=2, description="2 also feeds back the error's acceleration.")
    ka: Gain = Field(None, description="That feedback's gain, in kg and kg m². The thesis has 1.")
    factor: Annotated[str, one_of("factor", *FACTORS)] = Field(
        "per_axis", description="How the memory fades with the error: per_axis, smooth or switched."
    )
    e_max: Gain = Field(None, description="The error at which the memory fades, in m and rad.")
    ed_max: Gain = Field(None, description="The same for the error's rate.")
    memory_period: Positive[Time] | None = Field(
        None, description="How often the stored command is renewed. Ten control periods."
    )


class ModifiedTransposeJacobian(TransposeJacobian):
    """Adds an earlier command to the springs' pull, for as long as the errors stay small."""

    Parameters = MTJParameters

    def __init__(self, belief: Belief, parameters: MTJParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        self._memory = CommandMemory(parameters.factor, parameters.memory_period or period)
        self._last: tuple[float, Array] | None = None  # A time, and the rate error then.
        self._acceleration_error: Array | float = 0.0

    @classmethod
    def default_gains(
        cls, robot: Robot, belief: Belief, period: float, links: tuple[str, ...] = ()
    ) -> Gains:
        """The memory integrates the pull, so kd acts as a stiffness too, and kp can be lower."""
        gains = super().default_gains(robot, belief, period, links)
        kp, kd = gains["kp"], gains["kd"]
        poses = [task for task in kd if task != POSTURE]
        scale = np.repeat([robot.reach, 1.0], 3)
        return {
            "kp": {**kp, **{task: kp[task] / 4 for task in poses}},
            "kd": kd,
            "ka": {task: kd[task] * period / 4 for task in poses},
            "e_max": dict.fromkeys(poses, _ERROR_THRESHOLDS * scale),
            "ed_max": dict.fromkeys(poses, _RATE_THRESHOLDS * scale),
        }

    @classmethod
    def tune(cls, parameters: Any, belief: Belief, period: float) -> Any:
        """The default gains, thresholds and memory period for whatever is not given."""
        robot = belief.servicer
        defaults = cls.default_gains(robot, belief, period)
        thresholds = {key: defaults.pop(key) for key in _THRESHOLDS}
        tuned: Settings = with_gains(parameters, defaults, robot, list(robot.ports))
        tuned = with_gains(tuned, thresholds, robot, [BASE, *robot.ports])
        for key in _THRESHOLDS:
            if not all(np.all(value) for value in getattr(tuned, key).values()):
                raise InputError("a threshold must be greater than 0", key=key)
        shortest = max(_MEMORY_PERIODS * period, 2 * belief.thrust_cycle)
        memory_period = parameters.memory_period or round(shortest, 9)
        return tuned.model_copy(update={"memory_period": memory_period})

    def activate(self, observation: Observation) -> None:
        """Start with an empty memory, so that the first command is that of `tj`."""
        super().activate(observation)
        self._forget()

    def update(self, observation: Observation, reference: Reference) -> Command:
        """Evaluate the law, and store its task-space command when the memory period is up."""
        if reference.empty:
            self._forget()
            return Command()
        self._memory.advance()
        time, stretch = observation.time, self._measure(observation, reference)
        if self.parameters.variant == 2:
            self._differentiate(time, stretch.rate_error)
        pull = self.pull(stretch)
        wanted = self._forces(stretch, pull)
        forces = self._guard.limit(wanted, observation, reference.base_mode)
        if self._memory.due(time):
            if observation.holds:  # Under a heavy load, remembering the posture's pull would ring.
                pull[stretch.leading :] = 0.0
            self._memory.store(time, pull, self._saturated(wanted, forces, reference))
        return Command.of_forces(forces)

    def pull(self, stretch: Stretch) -> Array:
        """F = Kp e + Kd e' + k F(t - Δt), plus Ka e'' in variant 2 (equations 5.11 and 5.16)."""
        gain, e, e_d = self._gain, stretch.error, stretch.rate_error
        pull = gain["kp"] * e + gain["kd"] * e_d
        if self.parameters.variant == 2:
            pull += gain["ka"] * self._acceleration_error
        return pull + self._memory.recall(e / gain["e_max"], e_d / gain["ed_max"])

    def _differentiate(self, time: float, rate_error: Array) -> None:
        """No sensor gives e'', so it is the change of e' over the last period."""
        if self._last and time > self._last[0]:
            self._acceleration_error = (rate_error - self._last[1]) / (time - self._last[0])
        self._last = time, rate_error

    def _saturated(self, wanted: Array, forces: Array, reference: Reference) -> Array:
        """For each axis, whether the actuators that serve it fell short."""
        short = (wanted != forces) & (self._dynamics.actuation[reference.base_mode].limits > 0)
        force, torque, joints = short[:3].any(), short[3:6].any(), short[6:].any()
        flags = [joints if t != BASE else force if row < 3 else torque for t, row in self._axes]
        return np.array(flags, bool)

    def _forget(self) -> None:
        self._memory.clear(len(self._axes))
        self._last, self._acceleration_error = None, 0.0

    def _rearrange(self, axes: tuple[Axis, ...]) -> None:
        before = {axis: index for index, axis in enumerate(self._axes)}
        self._memory.rearrange([before.get(axis) for axis in axes])
        self._last, self._acceleration_error = None, 0.0
        super()._rearrange(axes)

    def _acceleration_gain(self, sampled: Mobilities) -> Array | float:
        if self.parameters.variant == 1:
            return 0.0
        return sampled.stack({**self._given["ka"], POSTURE: np.zeros(len(self.belief.home))})
