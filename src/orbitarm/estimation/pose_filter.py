"""Finds a target's motion, centre of mass and inertia ratios from its pose alone.

It is an extended Kalman filter whose attitude error is a small rotation. Beside the errors of a
`Tumble` it has three biases, all in the base's axes: those of the measured position and attitude,
and that of the base's own attitude, which matters from afar.

Such a filter grows too sure of the inertia, because it has linearised about its early guesses. So
from time to time it goes through its measurements again, linearised about the motion that it has
found by then. That is a step of Gauss-Newton on them all.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.estimation.kalman import kalman_update
from orbitarm.estimation.measurements import DataSheet
from orbitarm.estimation.tumble import (
    ATTITUDE,
    CENTRE,
    DRIFT,
    LEVER,
    RATIOS,
    SIZE,
    SPIN,
    Shape,
    Tumble,
)
from orbitarm.linalg import Array, cross, norm
from orbitarm.model.orbit import Orbit

_TILT = slice(SIZE + 6, SIZE + 9)
_ALL = SIZE + 9
_EYE, _IDENTITY = np.eye(3), np.eye(_ALL)
_LEAST_NOISE = 1e-5  # m and rad. The filter's own steps are no more exact.
_STEP_ERROR = 1e-4  # Of the spin's square: the drift of the spin in 1 s by those steps.
_MEMORY = 0.9  # Of the running mean of the whitened residuals.
_ALARM = 45.0  # Chance takes a χ² of six freedoms beyond this once in 20 million samples.
_LOST = 0.3  # rad of doubt about the attitude, from which linearising is of no use.
_FIRST_REVISION, _LAST_REVISION = 8, 2000  # Measurements since the pose was taken afresh.
_PATIENCE = 1.5  # The factor by which their number grows from one revision to the next.
_LINEAR = 0.1  # rad. A motion that strays further from a free tumble is not revised.
_PERSISTENCE = 15.0  # s for which an error of second order is taken to stay the same.
_NUTATION = 0.3  # Of the square of a turn, by which a tumble strays from a steady spin.
_MOST_DOUBT = 0.1  # rad/s. Beyond it, the doubt about the spin no longer feeds on itself.
_RELEARN = 0.1  # The share of the prior's variance that the parameters get back at a surprise.
_PARAMETERS = slice(LEVER.start, SIZE)
_UNKNOWN = 100.0  # Times the noise: the doubt about a pose that is taken afresh.


class Prior(NamedTuple):
    """Standard deviations before the first measurement, as the scenario's `prior` has them."""

    speed: float
    angular_speed: float
    centre_of_mass: float
    inertia_ratios: float
    mass: float
    disturbance: float


class Viewpoint(NamedTuple):
    """The base's estimated pose, with the variances of its position and attitude on each axis."""

    pose: pin.SE3
    position_variance: float = 0.0
    angle_variance: float = 0.0


class Gaussian(NamedTuple):
    """A body at a `time`, the `biases`, and the covariance of the errors of both."""

    time: float
    body: Tumble
    covariance: Array
    biases: Array = np.zeros(_ALL - SIZE)


class PoseFilter:
    """`latest` is the estimate at the newest measurement, and `restarts` counts the surprises.

    `tilt` is the standard deviation of the bias of the base's attitude.
    """

    def __init__(
        self,
        believed: pin.Inertia,
        prior: Prior,
        sheet: DataSheet,
        orbit: Orbit | None = None,
        tilt: float = 0.0,
    ) -> None:
        self._prior, self._noise = prior, np.maximum(sheet.noise, _LEAST_NOISE)
        shape = Shape(believed.inertia.copy())
        body = Tumble(np.zeros(6), _EYE, np.zeros(3), believed.lever.copy(), shape, orbit)
        spreads = 0, 0, 0, 0, prior.centre_of_mass, prior.inertia_ratios, *sheet.bias, tilt
        variances = np.repeat(spreads, (3, 3, 3, 3, 3, 5, 3, 3, 3)) ** 2
        self.latest = Gaussian(-math.inf, body, np.diag(variances))
        self.restarts, self._was_lost = 0, False
        self._trend, self._doubt = np.zeros(6), self.latest.covariance[_PARAMETERS, _PARAMETERS]
        self._origin, self._revision = self.latest, math.inf
        self._record: list[tuple[float, pin.SE3, Viewpoint]] = []  # Since the origin.

    def start(self, time: float, seen: pin.SE3, viewpoint: Viewpoint, drift: Array) -> None:
        """Take the first pose. The target is expected to `drift` as the servicer does."""
        body = self.latest.body._replace(motion=np.concatenate((np.zeros(3), drift)))
        self.latest = self.latest._replace(time=time, body=body)
        self._take_afresh(seen, viewpoint, self._prior.speed, self._prior.angular_speed)

    def update(self, time: float, seen: pin.SE3, viewpoint: Viewpoint) -> None:
        """Take the target's pose in the base's frame."""
        gap, attitude = time - self.latest.time, self.latest.body.rotation
        self.latest = before = self.predicted(self.latest, time)
        residual, whitened = self._take(seen, viewpoint)
        self._trend = _MEMORY * self._trend + math.sqrt(1 - _MEMORY**2) * whitened
        lost = before.covariance[ATTITUDE, ATTITUDE].trace() > _LOST**2
        if lost or max(whitened.dot(whitened), self._trend.dot(self._trend)) > _ALARM:
            # Something has pushed the target, or it was out of sight for too long.
            covariance = before.covariance.copy()
            covariance[_PARAMETERS, _PARAMETERS] += _RELEARN * self._doubt
            self.latest, self.restarts = before._replace(covariance=covariance), self.restarts + 1
            speed, spin = (2 * norm(part) / max(gap, 1.0) for part in residual.reshape(2, 3))
            if lost and self._was_lost:  # The poses are too far apart for so wide a doubt.
                spin = self._guess_spin(attitude, (viewpoint.pose * seen).rotation, gap)
            elif lost:
                spin += norm(before.body.spin)
            self._take_afresh(seen, viewpoint, speed, spin)
        elif len(self._record) >= self._revision:
            self._revise()
        self._was_lost = lost

    def resume(self, time: float, body: Tumble, spreads: tuple[float, float, float, float]) -> None:
        """Go on from `body`, whose position, velocity, attitude and spin have these `spreads`."""
        covariance = self.latest.covariance.copy()
        covariance[:12], covariance[:, :12] = 0.0, 0.0
        covariance[:12, :12] = np.diag(np.repeat(spreads, 3) ** 2)
        # It is the root's pose that is known, so the centre is as doubtful as the lever.
        moved = _IDENTITY.copy()
        moved[CENTRE, LEVER] = body.rotation
        moved[DRIFT, LEVER] = body.rotation.dot(pin.skew(body.angular_velocity))
        covariance = moved.dot(covariance).dot(moved.T)
        self._origin = self.latest = Gaussian(time, body, covariance, self.latest.biases)
        self._trend, self._record, self._revision = np.zeros(6), [], _FIRST_REVISION

    def predicted(self, start: Gaussian, time: float, turn: float = 0.02) -> Gaussian:
        """`start` carried on to a later `time`, in steps of `turn` rad."""
        return self._carried(start, time, turn)[0] if time > start.time else start

    def as_navigated(self, body: Tumble, base: pin.SE3) -> Tumble:
        """`body` where it lies for a servicer that steers by its own, tilted navigation."""
        tilt, motion = base.rotation.dot(self.latest.biases[6:]), body.motion.copy()
        if not tilt.any():
            return body
        motion[:3] += cross(tilt, motion[:3] - base.translation)
        return body._replace(motion=motion, rotation=pin.exp3(tilt).dot(body.rotation))

    def spread(self, estimate: Gaussian, point: Array, viewpoint: Viewpoint) -> float:
        """The root mean square error of a `point` of the root's frame, as seen from the base."""
        body, base = estimate.body, viewpoint.pose
        sight = body.motion[:3] - base.translation
        slope = np.zeros((3, _ALL))
        slope[:, :SIZE] = body.point_slope(point)
        slope[:, _TILT] = -pin.skew(sight).dot(base.rotation)
        own = 3 * viewpoint.position_variance + 2 * viewpoint.angle_variance * sight.dot(sight)
        return math.sqrt(max(0.0, np.vdot(slope.dot(estimate.covariance), slope)) + own)

    def _take_afresh(self, seen: pin.SE3, viewpoint: Viewpoint, speed: float, spin: float) -> None:
        """Forget the pose, doubt the velocities by this much more, and take the measurement."""
        time, body, covariance, _ = self.latest
        pose, variances = viewpoint.pose * seen, covariance.diagonal()
        centre = pose.act(body.lever)
        body = body._replace(
            motion=np.concatenate((centre, body.motion[3:])), rotation=pose.rotation.copy()
        )
        distance, biases = norm(seen.translation), math.sqrt(variances[SIZE:].sum())
        angle = _UNKNOWN * (self._noise[1] + math.sqrt(viewpoint.angle_variance) + biases)
        position = _UNKNOWN * (self._noise[0] + math.sqrt(viewpoint.position_variance))
        speed = math.sqrt(speed**2 + variances[DRIFT].max())
        spin = math.sqrt(spin**2 + variances[SPIN].max())
        self.resume(time, body, (position + (1 + distance) * angle, speed, angle, spin))
        self._take(seen, viewpoint)

    def _guess_spin(self, first: Array, second: Array, gap: float) -> float:
        """Take the spin from the shortest turn between two attitudes. Returns the doubt of it."""
        _, body, covariance, _ = self.latest
        turn = pin.log3(first.T.dot(second))
        spin = turn / gap + (body.orbit.rate * second[2] if body.orbit else 0.0)
        covariance[SPIN], covariance[:, SPIN] = 0.0, 0.0
        self.latest = self.latest._replace(body=body._replace(spin=spin))
        return float(2 * self._noise[1] + _NUTATION * turn.dot(turn)) / gap

    def _take(self, seen: pin.SE3, viewpoint: Viewpoint) -> tuple[Array, Array]:
        """Correct `latest`. Returns the residual in the base's axes, plain and whitened."""
        if self._revision <= _LAST_REVISION:
            self._record.append((self.latest.time, seen, viewpoint))
        residual, slope, noise = self._compared(self.latest, seen, viewpoint)
        gain, covariance, whitener = kalman_update(self.latest.covariance, slope, noise)
        self.latest = _corrected(self.latest, gain.dot(residual), covariance)
        return residual, whitener.dot(residual)

    def _revise(self) -> None:
        """Filter the record again, with the present body's past motion as the nominal one."""
        latest, origin = self.latest, self._origin
        self._revision = _PATIENCE * len(self._record)
        body = latest.body.advanced(origin.time - latest.time)[0]
        nominal = Gaussian(origin.time, body, origin.covariance, latest.biases)
        error = np.concatenate((origin.body.error_from(body), origin.biases - latest.biases))
        for time, seen, viewpoint in self._record:
            nominal, transition = self._carried(nominal, time)
            residual, slope, noise = self._compared(nominal, seen, viewpoint)
            if norm(residual[3:]) > _LINEAR + 10 * self._noise[1]:
                return
            gain, covariance, _ = kalman_update(nominal.covariance, slope, noise)
            error, nominal = transition.dot(error), nominal._replace(covariance=covariance)
            error += gain.dot(residual - slope.dot(error))
        self.latest = _corrected(nominal, error, nominal.covariance)

    def _carried(self, start: Gaussian, time: float, turn: float = 0.02) -> tuple[Gaussian, Array]:
        gap, transition = time - start.time, _IDENTITY.copy()
        body, transition[:SIZE, :SIZE] = start.body.advanced(gap, turn)
        added = np.zeros(_ALL)
        added[DRIFT] = linear = self._prior.disturbance**2 * gap / 2
        added[SPIN] = linear + self._unmodelled(start) * gap / 2
        noise = np.diag(added)
        covariance = transition.dot(start.covariance + noise).dot(transition.T) + noise
        return Gaussian(time, body, covariance, start.biases), transition

    def _unmodelled(self, estimate: Gaussian) -> float:
        """The variance that the spin gains in 1 s by what the linear model leaves out.

        That is the steps' own error, and the product of the errors of the spin and of the ratios.
        """
        variances, square = estimate.covariance.diagonal().tolist(), norm(estimate.body.spin) ** 2
        spin = min(sum(variances[SPIN]), _MOST_DOUBT**2)
        product = (square + spin) * spin * sum(variances[RATIOS]) * _PERSISTENCE
        return (_STEP_ERROR * square) ** 2 + product

    def _compared(
        self, estimate: Gaussian, seen: pin.SE3, viewpoint: Viewpoint
    ) -> tuple[Array, Array, Array]:
        """A measurement's residual, its slope by the errors, and its covariance."""
        _, body, _, biases = estimate
        to_base = pin.exp3(biases[6:]).dot(viewpoint.pose.rotation.T)
        root = body.motion[:3] - body.rotation.dot(body.lever)
        position, rotation = (
            to_base.dot(root - viewpoint.pose.translation),
            to_base.dot(body.rotation),
        )
        turn = pin.log3(seen.rotation.dot(rotation.T))
        residual = np.concatenate((seen.translation - position, turn)) - biases[:6]

        tilting = np.concatenate((-pin.skew(position), _EYE))
        slope = _IDENTITY[SIZE : SIZE + 6].copy()
        slope[:3, :SIZE] = to_base.dot(body.point_slope(np.zeros(3)))
        slope[3:, ATTITUDE], slope[:, _TILT] = rotation, tilting
        variances = self._noise**2 + (viewpoint.position_variance, 0.0)
        noise = np.diag(variances.repeat(3)) + viewpoint.angle_variance * tilting.dot(tilting.T)
        return residual, slope, noise


def _corrected(estimate: Gaussian, error: Array, covariance: Array) -> Gaussian:
    time, body, _, biases = estimate
    return Gaussian(time, body.corrected(error), covariance, biases + error[SIZE:])
