"""Transpose Jacobian control: a spring and a damper pull each frame to its reference.

This is TJ of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996), extended to a base that is not fully actuated and to redundant arms.
"""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from orbitarm.control.base import Command, Controller
from orbitarm.control.dynamics import BelievedDynamics
from orbitarm.control.gains import POSTURE, Gain, as_arrays, with_gains
from orbitarm.control.guard import Guard
from orbitarm.control.spring_gains import Mobilities, spring_gains
from orbitarm.control.springs import Axis, Springs, Stretch, along, compliance_of
from orbitarm.control.stability import sampling_cautions
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.planning.reference import Reference
from orbitarm.settings import Settings

Gains = dict[str, dict[str, Array]]
"""By key, then by task."""


class TJParameters(Settings):
    """A number or a list is for the end effectors. A map can also set "base" and "posture"."""

    kp: Gain = Field(None, description="Stiffness, in N/m and N m/rad.")
    kd: Gain = Field(None, description="Damping, in N s/m and N m s/rad.")
    schedule: bool = Field(True, description="Whether the gains grow with a grasped payload.")
    guard: bool = Field(True, description="Whether joints are braked before their limits.")


class TransposeJacobian(Controller):
    """Needs no dynamic model and inverts no Jacobian, at the price of lagging on a fast path."""

    Parameters: ClassVar[type[Settings]] = TJParameters

    def __init__(self, belief: Belief, parameters: TJParameters, period: float) -> None:
        super().__init__(belief, parameters, period)
        self._dynamics = BelievedDynamics(belief)
        self._springs = Springs(belief, self._dynamics)
        self._guard = Guard(self._dynamics, period, parameters.guard)
        gains = {key: gain for key, gain in parameters if isinstance(gain, dict)}
        self._given = {key: as_arrays(gain, belief.servicer) for key, gain in gains.items()}
        self._axes: tuple[Axis, ...] = ()
        self._robot = belief.servicer
        self._schedule(self._given)

    @classmethod
    def default_gains(
        cls, robot: Robot, belief: Belief, period: float, links: tuple[str, ...] = ()
    ) -> Gains:
        """The highest damping that is stable in every pose, and a stiffness to match."""
        kp, kd = spring_gains(robot, belief, period, links)
        return {"kp": kp, "kd": kd}

    @classmethod
    def tune(cls, parameters: TJParameters, belief: Belief, period: float) -> TJParameters:
        """The default gains for whatever is not given."""
        robot = belief.servicer
        defaults = cls.default_gains(robot, belief, period)
        return with_gains(parameters, defaults, robot, list(robot.ports))

    def cautions(self, continuous: bool) -> list[str]:
        """Warns of gains that are unstable in some pose, when the command is held for a period."""
        if continuous:
            return []
        robot = self.belief.servicer
        sampled = Mobilities.of(robot, self.belief.home, list(robot.ports))
        kp, kd = sampled.stack(self._given["kp"]), sampled.stack(self._given["kd"])
        ka = self._acceleration_gain(sampled)
        return sampling_cautions(sampled.tasks, kp, kd, self.period, sampled.matrices, ka)

    def activate(self, observation: Observation) -> None:
        """Look afresh at what is held."""
        self._dynamics.forget_payload()

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        """Q = J' F, with the posture in the null space."""
        if reference.empty:
            return Command()
        stretch = self._measure(observation, reference)
        forces = self._forces(stretch, self.pull(stretch))
        return Command.of_forces(self._guard.limit(forces, observation, reference.base_mode))

    def pull(self, stretch: Stretch) -> Array:
        """F = Kp e + Kd e' (equation 4.33)."""
        return self._gain["kp"] * stretch.error + self._gain["kd"] * stretch.rate_error

    def _forces(self, stretch: Stretch, pull: Array) -> Array:
        error, rate_error = stretch.posture
        efforts = self._gains["kp"][POSTURE] * error + self._gains["kd"][POSTURE] * rate_error
        return self._springs.forces(stretch, pull, efforts, self._compliance)

    def _measure(self, observation: Observation, reference: Reference) -> Stretch:
        """The errors, with the gains brought in line with their axes and with the payload."""
        self._dynamics.follow_payload(observation)
        stretch = self._springs.measure(observation, reference)
        robot = self._dynamics.robot
        if observation.holds and _pulls_on_payload(observation, reference):
            robot = self.belief.servicer
        if stretch.axes is not self._axes or robot is not self._robot:
            self._robot = robot
            self._rearrange(stretch.axes)
        return stretch

    def _rearrange(self, axes: tuple[Axis, ...]) -> None:
        self._axes = axes
        belief, bare, gains = self.belief, self.belief.servicer, self._given
        links = tuple(dict.fromkeys(task for task, _ in axes if task not in gains["kp"]))
        loaded = self.parameters.schedule and self._robot is not bare
        if links or loaded:
            before = self.default_gains(bare, belief, self.period, links)
            after = (
                self.default_gains(self._robot, belief, self.period, links) if loaded else before
            )
            gains = {
                key: {t: gains[key].get(t, k) * after[key][t] / k for t, k in default.items()}
                for key, default in before.items()
            }
        self._schedule(gains)

    def _schedule(self, gains: Gains) -> None:
        self._gains, self._compliance = gains, compliance_of(gains["kd"])
        self._gain = {key: along(gain, self._axes) for key, gain in gains.items()}

    def _acceleration_gain(self, sampled: Mobilities) -> Array | float:
        return 0.0


def _pulls_on_payload(observation: Observation, reference: Reference) -> bool:
    """Whether a pose is still given on what is held. Stiffer gains would only fight the latch."""
    held = {hold.target for hold in observation.holds}
    return any(pose.parent.partition("/")[0] in held for pose in reference.poses)
