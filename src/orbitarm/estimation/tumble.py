"""A coasting rigid body, and how small errors of its state and its parameters grow."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, lapack, norm
from orbitarm.model.orbit import Orbit
from orbitarm.model.state import State

# The layout of an error. Those of the attitude, the spin and the lever are in the body's axes.
CENTRE, DRIFT, ATTITUDE, SPIN, LEVER = (slice(i, i + 3) for i in range(0, 15, 3))
RATIOS, SIZE = slice(15, 20), 20

_IDENTITY, _EYE = np.eye(SIZE), np.eye(3)
_SHAPES = np.array(
    [
        np.diag([1.0, -1.0, 0.0]),
        np.diag([1.0, 1.0, -2.0]) / math.sqrt(3),
        *(np.abs(pin.skew(axis)) for axis in _EYE),
    ]
)


class Shape:
    """An inertia `matrix` whose five ratios can change. `slopes` are its derivatives by them.

    With the first matrix being L Lᵀ, the slopes are L Eᵢ Lᵀ, where the Eᵢ span the symmetric
    matrices without a trace. They stay as they are: Euler's equations are linear in the inertia,
    so the ratios that fit a motion then lie on a plane, as a Kalman filter assumes.
    """

    def __init__(self, matrix: Array, slopes: Array | None = None) -> None:
        if slopes is None:
            root = np.linalg.cholesky(matrix)
            slopes = root @ _SHAPES @ root.T
        self.matrix, self.slopes, self.inverse = matrix, slopes, lapack.dposv(matrix, _EYE)[1]

    def changed(self, ratios: Array) -> Shape:
        """The shape after a change, which is cut short if it would leave too little of a moment."""
        change = ratios.dot(self.slopes.reshape(5, 9)).reshape(3, 3)
        if lapack.dpotrf(self.matrix + 2 * change)[1]:
            change *= -0.5 / np.linalg.eigvals(self.inverse.dot(change)).real.min()
        return Shape(self.matrix + change, self.slopes)

    def gyration(self, axis: Array) -> Array:
        """I⁻¹ (x × I x)."""
        return self.inverse.dot(cross(axis, self.matrix.dot(axis)))


class Tumble(NamedTuple):
    """`motion` is the position and the velocity of the centre of mass, in the world.

    `spin` is relative to the stars and `lever` is the centre of mass, both in the root's frame.
    """

    motion: Array
    rotation: Array
    spin: Array
    lever: Array
    shape: Shape
    orbit: Orbit | None

    @property
    def pose(self) -> pin.SE3:
        """The root link's."""
        return pin.SE3(self.rotation, self.motion[:3] - self.rotation.dot(self.lever))

    @property
    def angular_velocity(self) -> Array:
        """The spin relative to the world."""
        return self.spin - self.orbit.rate * self.rotation[2] if self.orbit else self.spin

    def state(self) -> State:
        """The root link's."""
        spin = self.angular_velocity
        velocity = self.motion[3:].dot(self.rotation) - cross(spin, self.lever)
        return State(pin.SE3ToXYZQUAT(self.pose), np.concatenate((velocity, spin)))

    def acceleration(self) -> Array:
        """The rate of change of that state's `v`."""
        spin, turning = self.angular_velocity, self._euler(self.rotation, self.spin)
        linear = cross(self.motion[3:].dot(self.rotation), spin)
        if self.orbit:
            linear += self.orbit.acceleration(self.motion[:3], self.motion[3:]).dot(self.rotation)
            turning += cross(spin, self.spin)
        return np.concatenate((linear - cross(turning, self.lever), turning))

    def corrected(self, error: Array) -> Tumble:
        """This body with an `error` added."""
        return Tumble(
            self.motion + error[:6],
            self.rotation.dot(pin.exp3(error[ATTITUDE])),
            self.spin + error[SPIN],
            self.lever + error[LEVER],
            self.shape.changed(error[RATIOS]),
            self.orbit,
        )

    def error_from(self, other: Tumble) -> Array:
        """What `other.corrected` must add to give this body."""
        off = (self.shape.matrix - other.shape.matrix).ravel()
        ratios = np.linalg.lstsq(other.shape.slopes.reshape(5, 9).T, off, rcond=None)[0]
        turn = pin.log3(other.rotation.T.dot(self.rotation))
        parts = self.motion - other.motion, turn, self.spin - other.spin, self.lever - other.lever
        return np.concatenate((*parts, ratios))

    def advanced(self, duration: float, turn: float = 0.02) -> tuple[Tumble, Array]:
        """The body after `duration`, and the map from the errors of now to those of then.

        It takes midpoint steps that each `turn` it by no more than this, in rad.
        """
        rotation, spin, orbit = self.rotation, self.spin, self.orbit
        rate = orbit.rate if orbit else 0.0
        steps = max(1, math.ceil(abs(duration) * (norm(spin) + 2 * rate) / turn))
        step, transition = duration / steps, _IDENTITY
        world = pin.exp3(np.array((0.0, 0.0, -rate * step / 2)))
        for _ in range(steps):
            middle = spin + step / 2 * self._euler(rotation, spin)
            half = pin.exp3(step / 2 * middle)
            rotation = world.dot(rotation).dot(half)
            change = self._euler(rotation, middle)
            slope = step * self._slope(rotation, middle, change)
            transition = transition + slope.dot(transition + 0.5 * slope.dot(transition))
            rotation, spin = world.dot(rotation).dot(half), spin + step * change
        if orbit:
            transition[:6, :6] = orbit.transition(duration)
        else:
            transition[CENTRE, DRIFT] = duration * _EYE
        motion = transition[:6, :6].dot(self.motion)
        return Tumble(motion, rotation, spin, self.lever, self.shape, orbit), transition

    def point_slope(self, point: Array) -> Array:
        """The map from an error to that of the position of a `point` in the root's frame."""
        slope = np.zeros((3, SIZE))
        slope[:, CENTRE], slope[:, LEVER] = _EYE, -self.rotation
        slope[:, ATTITUDE] = self.rotation.dot(pin.skew(self.lever - point))
        return slope

    def _euler(self, rotation: Array, spin: Array) -> Array:
        """Euler's equations, with the gravity gradient."""
        change = -self.shape.gyration(spin)
        if self.orbit:
            change += 3 * self.orbit.rate**2 * self.shape.gyration(rotation[0])
        return change

    def _slope(self, rotation: Array, spin: Array, change: Array) -> Array:
        """The map from an error to its rate, for all but the centre's motion."""
        inertia, inverse, slopes = self.shape.matrix, self.shape.inverse, self.shape.slopes
        slope, turning = np.zeros((SIZE, SIZE)), pin.skew(spin)
        slope[ATTITUDE, ATTITUDE], slope[ATTITUDE, SPIN] = -turning, _EYE
        slope[SPIN, SPIN] = pin.skew(inertia.dot(spin)) - turning.dot(inertia)
        torques = slopes.dot(spin).dot(turning) - slopes.dot(change)
        if self.orbit:
            up = math.sqrt(3) * self.orbit.rate * rotation[0]
            tide = pin.skew(up)
            slope[SPIN, ATTITUDE] = (tide.dot(inertia) - pin.skew(inertia.dot(up))).dot(tide)
            torques -= slopes.dot(up).dot(tide)
        slope[SPIN, RATIOS] = torques.T
        slope[SPIN] = inverse.dot(slope[SPIN])
        return slope
