"""A frame that falls freely with the target, in which plans can ignore where the orbit takes it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.orbit import Orbit
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import WORLD, PoseTrajectory

_WINDOW = 20.0  # s for which a reference is carried into the world. It is renewed halfway.


class FreeFall:
    """The world's axes at a point on which only gravity acts. At first that is the world's origin.

    Linearised gravity is the same in every such frame, so a body that is at rest near its origin
    stays so. Without an orbit, the frame is the world.
    """

    def __init__(self, orbit: Orbit | None) -> None:
        self._orbit = orbit
        self._since, self._start = 0.0, np.zeros(6)
        self._latest: tuple[Reference, float, Reference] | None = None

    def move(self, observation: Observation, position: Array, velocity: Array) -> Observation:
        """Fall with another point from now on. The arguments are given in the present frame."""
        if not self._orbit:
            return observation
        start = self._origin(observation.time)[:2].ravel() + np.concatenate((position, velocity))
        self._since, self._start, self._latest = observation.time, start, None
        return _shifted(observation, position, velocity)

    def see(self, observation: Observation) -> Observation:
        """An observation of the world, in this frame."""
        if not self._orbit:
            return observation
        return _shifted(observation, *self._origin(observation.time)[:2])

    def in_world(self, reference: Reference, time: float) -> Reference:
        """A reference that is given in this frame, as the controller needs it from `time` on."""
        if not self._orbit or all(pose.parent != WORLD for pose in reference.poses):
            return reference
        if not self._latest or self._latest[0] is not reference or time > self._latest[1]:
            poses = (self._carried(p, time) if p.parent == WORLD else p for p in reference.poses)
            self._latest = reference, time + _WINDOW / 2, replace(reference, poses=tuple(poses))
        return self._latest[2]

    def _origin(self, time: float) -> Array:
        """The origin's position, velocity and acceleration in the world, as three rows."""
        assert self._orbit
        return self._orbit.coast(self._start, time - self._since)

    def _carried(self, pose: PoseTrajectory, start: float) -> PoseTrajectory:
        between = pose.times[(pose.times > start + 1e-6) & (pose.times < start + _WINDOW - 1e-6)]
        times, knots = [start, *between, start + _WINDOW], []
        for time in times:
            knot, (x, v, a) = pose.at(time), self._origin(time)
            knots.append(
                knot._replace(
                    position=knot.position + x,
                    linear_velocity=knot.linear_velocity + v,
                    linear_acceleration=knot.linear_acceleration + a,
                )
            )
        return PoseTrajectory(pose.frame, times, knots, axes=pose.axes)


def _shifted(observation: Observation, position: Array, velocity: Array) -> Observation:
    def shift(state: State) -> State:
        q, v = state.q.copy(), state.v.copy()
        q[:3] -= position
        v[:3] -= velocity.dot(state.world_from_root.rotation)
        return State(q, v)

    targets = {name: shift(state) for name, state in observation.targets.items()}
    return observation._replace(servicer=shift(observation.servicer), targets=targets)
