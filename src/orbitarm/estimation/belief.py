"""The models that controllers and missions work with, which need not be the plant's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pinocchio as pin

from orbitarm.errors import unknown
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array
from orbitarm.model.orbit import Orbit
from orbitarm.model.pairs import PairFilter
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState, State


@dataclass(frozen=True)
class Belief:
    """The robots as they are believed to be. `home` has the servicer's joints at the start.

    With thrusters, a force on the base may come up to a `thrust_cycle` late, in s. `encoder_noise`
    is the standard deviation of a measured joint position.
    """

    servicer: Robot
    targets: Mapping[str, Robot]
    pairs: PairFilter
    home: Array
    orbit: Orbit | None = None
    thrust_cycle: float = 0.0
    encoder_noise: float = 0.0

    def informed(self, observation: Observation) -> Belief:
        """This belief, with the inertias that have been estimated for the targets."""
        if not observation.estimates:
            return self
        targets = dict(self.targets)
        for name, estimate in observation.estimates.items():
            targets[name] = targets[name].weighing(estimate.inertia, observation.targets[name])
        return replace(self, targets=targets)

    def loaded_servicer(
        self, own: State, targets: Mapping[str, State], holds: Sequence[Hold]
    ) -> Robot:
        """The servicer with what it holds, each target taken as rigid and fixed to one gripper."""
        servicer = self.servicer
        frames = Frames(self.servicer)
        for target, hold in {hold.target: hold for hold in reversed(holds)}.items():
            state = targets[target]
            load = state.world_from_root.act(self.targets[target].locked_inertia(state))
            gripper = frames.moving(own, hold.end_effector).pose
            servicer = servicer.carrying(hold.end_effector, gripper.actInv(load))
        return servicer


class Frames:
    """Finds how one robot's frames move in the world."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._data = robot.model.createData()
        self._zero = np.zeros(robot.model.nv)

    def moving(self, state: State, frame: str, acceleration: Array | None = None) -> FrameState:
        """A frame's motion, given the rate of change of `state.v` (zero by default)."""
        model = self._robot.model
        change = self._zero if acceleration is None else acceleration
        pin.forwardKinematics(model, self._data, state.q, state.v, change)
        return FrameState.read(model, self._data, self._robot.frame(frame))

    def coasting(self, state: State, frame: str) -> FrameState:
        """A frame's motion when nothing acts on the robot and its joints keep their rates."""
        model, data = self._robot.model, self._data
        if model.nv == 6:
            return self.moving(state, frame, pin.aba(model, data, state.q, state.v, self._zero))
        inertia = pin.crba(model, data, state.q)[:6, :6]
        bias = pin.nonLinearEffects(model, data, state.q, state.v)[:6]
        acceleration = self._zero.copy()
        acceleration[:6] = -np.linalg.solve(inertia, bias)
        return self.moving(state, frame, acceleration)


class TargetFrames:
    """Finds how the targets' frames move, by their names `<target>/<frame>`."""

    def __init__(self, targets: Mapping[str, Robot]) -> None:
        finders = {name: Frames(robot) for name, robot in targets.items()}
        self._frames = {
            f"{name}/{frame}": (name, frame, finders[name])
            for name, robot in targets.items()
            for frame in robot.frames
        }

    def at(self, name: str, states: Mapping[str, State]) -> FrameState:
        """The motion of the frame `name`, its target coasting."""
        if name not in self._frames:
            raise unknown("frame", name, ["world", *self._frames])
        target, frame, finder = self._frames[name]
        return finder.coasting(states[target], frame)
