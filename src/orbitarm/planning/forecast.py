"""Predicts how a body coasts: its centre of mass drifts, and it tumbles by Euler's equations."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from orbitarm.estimation.belief import Frames
from orbitarm.linalg import Array, norm
from orbitarm.model.dynamics import momentum
from orbitarm.model.integrate import integrate
from orbitarm.model.orbit import Orbit
from orbitarm.model.robot import Robot
from orbitarm.model.state import FrameState, State
from orbitarm.planning.trajectory import PoseTrajectory

_TURN_PER_KNOT = 0.08  # rad, which keeps the error near 1e-6 rad for each turn.
_LONGEST_STEP = 10.0  # s
_KNOTS_PER_CHUNK = 24


class Forecast:
    """The future of a robot on which only the `orbit` acts, with its joints taken as locked.

    `drift` is the present velocity of its centre of mass, and `spin` its angular speed.
    """

    def __init__(self, robot: Robot, state: State, time: float, orbit: Orbit | None = None) -> None:
        self._start, self._joints, self._orbit = time, state.joints.copy(), orbit
        inertia, total = robot.locked_inertia(state), momentum(robot, state)
        rotation = state.world_from_root.rotation
        self._centre = total.centre_of_mass
        self.drift: Array = total.linear / inertia.mass
        angular_velocity = np.linalg.solve(inertia.inertia, total.angular @ rotation)
        self.spin = norm(angular_velocity)

        world_from_centre, frames = pin.SE3(rotation, self._centre), Frames(robot)
        self._fixed = {
            name: FrameState.at(world_from_centre.actInv(frames.moving(state, name).pose))
            for name in (robot.description.root, *robot.ports)
        }
        self._centre_from_root = self._fixed[robot.description.root].pose

        self._model = pin.Model()
        joint = self._model.addJoint(0, pin.JointModelSpherical(), pin.SE3.Identity(), "tumble")
        about_centre = pin.Inertia(inertia.mass, np.zeros(3), inertia.inertia)
        self._model.appendBodyToJoint(joint, about_centre, pin.SE3.Identity())
        self._data, self._inertia = self._model.createData(), inertia.inertia.copy()
        self._attitude = state.q[3:7].copy(), angular_velocity
        self._step = round(min(_LONGEST_STEP, _TURN_PER_KNOT / (self.spin + 1e-12)), 6) or 1e-6
        self._chunks: list[PoseTrajectory] = []

    def centre(self, time: float) -> Array:
        """Where the centre of mass is."""
        if self._orbit:
            return self.centre_motion(time)[0]
        return self._centre + (time - self._start) * self.drift

    def centre_motion(self, time: float) -> Array:
        """The position, velocity and acceleration of the centre of mass, as three rows."""
        if self._orbit:
            return self._orbit.coast(np.concatenate((self._centre, self.drift)), time - self._start)
        return np.array((self.centre(time), self.drift, np.zeros(3)))

    def frame(self, name: str, time: float) -> FrameState:
        """The motion of the root link or of a port."""
        return self._about_centre(time).carry(self._fixed[name])

    def q(self, time: float) -> Array:
        """The robot's coordinates."""
        root = self._about_centre(time).pose * self._centre_from_root
        return np.concatenate((pin.SE3ToXYZQUAT(root), self._joints))

    def _about_centre(self, time: float) -> FrameState:
        index = max(0, int((time - self._start) / (self._step * _KNOTS_PER_CHUNK)))
        while len(self._chunks) <= index:
            self._extend()
        return self._chunks[index].at(time)

    def _extend(self) -> None:
        first = len(self._chunks) * _KNOTS_PER_CHUNK
        times = self._start + self._step * np.arange(first, first + _KNOTS_PER_CHUNK + 1)
        knots, (q, v) = [], self._attitude
        for time in times:
            self._attitude, a = (q, v), self._euler(0, q, v)
            rotation = pin.Quaternion(q).normalized().matrix()
            position, velocity, acceleration = self.centre_motion(time)
            knots.append(FrameState(position, rotation, velocity, v, acceleration, a))
            q, v = integrate(self._model, q, v, a, self._step, self._euler)
        self._chunks.append(PoseTrajectory("centre", times, knots))

    def _euler(self, _stage: int, q: Array, v: Array) -> Array:
        if self._orbit:
            return self._orbit.angular_acceleration(pin.Quaternion(q).matrix(), v, self._inertia)
        return pin.aba(self._model, self._data, q, v, np.zeros(3))
