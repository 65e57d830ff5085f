"""Turns a command on any interface into the forces that the plant takes."""

from __future__ import annotations

import math

import numpy as np

from orbitarm.control.base import Command, ControllerError
from orbitarm.control.servo import JointServo
from orbitarm.errors import unknown
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.description import COMMAND_INTERFACES
from orbitarm.model.robot import BaseMode


class CommandInterfaces:
    """The servicer's command interfaces, named `<joint>/<interface>` in `offered`."""

    def __init__(self, belief: Belief, period: float) -> None:
        joints = belief.servicer.description.moving_joints
        self.offered = [f"{joint.name}/{kind}" for joint in joints for kind in joint.interfaces]
        self._names = belief.servicer.joint_names
        self._actuated = tuple(joint.name for joint in joints if joint.interfaces)
        self._servo = JointServo(belief, period)

    def forces(self, command: Command, observation: Observation, mode: BaseMode) -> Array:
        """The base wrench followed by the joint efforts. A malformed command raises."""
        if not isinstance(command, Command):
            raise ControllerError(f"it returned {type(command).__name__}, not a Command")
        effort, position, velocity, wrench, joints = command
        on_base = [0.0] * 6 if wrench is None else _checked(wrench, 6, "base_wrench")
        if position is not None or velocity is not None or joints is not None:
            efforts = self._through_servo(command, observation, mode).tolist()
        elif effort is None:
            efforts = [0.0] * len(self._names)
        else:
            efforts = _checked(effort, len(self._names), "effort")
        return np.array(on_base + efforts)

    def _through_servo(self, command: Command, observation: Observation, mode: BaseMode) -> Array:
        given = {
            i: getattr(command, i) for i in COMMAND_INTERFACES if getattr(command, i) is not None
        }
        if len(given) != 1:
            raise ControllerError(f"a command must fill one of {', '.join(COMMAND_INTERFACES)}")
        ((interface, values),) = given.items()
        names = self._names if command.joints is None else command.joints
        for name in self._actuated if command.joints is None else names:
            if f"{name}/{interface}" not in self.offered:
                raise ControllerError(
                    str(unknown("interface", f"{name}/{interface}", self.offered))
                )
        rows = [self._names.index(name) for name in names]
        if len(set(rows)) < len(rows):
            raise ControllerError(f"it names '{max(names, key=names.count)}' twice")
        state = observation.servicer
        wanted = state.joints.copy() if interface == "position" else np.zeros(len(self._names))
        if interface == "effort" and len(rows) < len(self._names):
            wanted = self._servo.damp_each(observation, mode)
        wanted[rows] = _checked(values, len(rows), interface)
        if interface == "position":
            return self._servo.to_positions(observation, mode, wanted)
        if interface == "velocity":
            return self._servo.to_rates(observation, mode, wanted)
        return wanted


def _checked(values: Array, size: int, name: str) -> list[float]:
    values = np.asarray(values, float)
    if values.shape != (size,):
        found = f"{values.size} entries" if values.ndim == 1 else f"the shape {values.shape}"
        raise ControllerError(f"its {name} has {found}, not {size} entries")
    listed = values.tolist()
    if not math.isfinite(sum(listed)):
        raise ControllerError(f"its {name} is not finite")
    return listed
