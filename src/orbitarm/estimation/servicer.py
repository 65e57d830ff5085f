"""The servicer's own state: predicted from its dynamics, and corrected by its sensors.

A late sample is compared with the estimate of the time at which it was taken, and the correction
is carried forward to the present.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from orbitarm.estimation.measurements import DataSheet, DataSheets, Measurements, Reading
from orbitarm.estimation.navigation import Navigation
from orbitarm.linalg import Array, lapack, norm
from orbitarm.model.dynamics import ANCHOR
from orbitarm.model.orbit import Orbit
from orbitarm.model.robot import Robot
from orbitarm.model.state import State

_LONGEST_STEP = 0.02  # s
_REFRESH = 0.05  # s for which the base's reaction and the orbit's pull are kept.
_CREEP = 1e-3  # rad/s, below which friction is taken as viscous.
_CALM = 20.0  # rad/s, the joints' bandwidth while the model predicts them well.
_CALMING = 0.3  # s in which a raised bandwidth falls back.
_SURPRISE = 4.0  # The residuals' mean square over its expectation, from which it is raised.
_RUNAWAY = 200.0  # rad/s
_FRESH = 0.25  # s without an encoder sample, after which the unexplained acceleration is dropped.


class JointGains:
    """A critically damped filter of each joint's position, rate and unexplained acceleration.

    Its bandwidth rises as far as it must to keep the residuals at the encoders' noise.
    """

    def __init__(self, sheet: DataSheet, joints: int) -> None:
        self._expected = (_SURPRISE * joints + 10) * max(float(sheet.noise[0]), 1e-9) ** 2
        self._bandwidth = _CALM
        self._noise, self._interval = float(sheet.noise[0]), sheet.interval
        self.time = 0.0

    @property
    def rate_noise(self) -> float:
        """About how much of the encoders' noise gets into an estimated rate."""
        share = 1 - math.exp(-self._bandwidth * self._interval)
        return 2 * self._noise * share**1.5 / self._interval

    def weigh(self, time: float, residual: Array) -> tuple[float, float, float]:
        """The three gains for a sample taken at `time`."""
        gap, self.time = time - self.time, time
        bandwidth = _CALM + (self._bandwidth - _CALM) * math.exp(-gap / _CALMING)
        memory = math.exp(-bandwidth * gap)
        surprise = float(residual.dot(residual)) * memory**3 / self._expected
        if surprise > 1:
            bandwidth = min(bandwidth * surprise ** (1 / 4), max(_CALM, 2 / gap))
            memory = math.exp(-bandwidth * gap)
        self._bandwidth, new = bandwidth, 1 - memory
        return 1 - memory**3, 1.5 * new**2 * (1 + memory) / gap, new**3 / gap**2


class ServicerFilter:
    """`state` is the estimate for the present. Its arrays are replaced, never changed.

    It remembers the estimates of the last `depth` periods.
    """

    def __init__(
        self, robot: Robot, sheets: DataSheets, period: float, orbit: Orbit | None, anchored: bool
    ) -> None:
        self._orbit, self._anchored = orbit, anchored
        joints, nv = robot.joints, robot.model.nv
        self._damping = np.concatenate((np.zeros(6), joints.damping))
        self._friction = np.concatenate((np.zeros(6), joints.friction))
        self._damped, self._rubbing = bool(joints.damping.any()), bool(joints.friction.any())
        self._gains = JointGains(sheets.encoders, nv - 6) if sheets.encoders else None
        self.navigation = Navigation(sheets.navigation) if sheets.navigation else None
        self._exact = not (self._gains or self.navigation)
        self.depth = 2 + math.ceil(max(s.latency if s else 0.0 for s in sheets) / period)
        self._past: dict[float, State] = {}
        self._times: deque[float] = deque()
        self._corrections: deque[tuple[float, float, Array, tuple[float, float, float]]] = deque()
        self._unexplained, self._pull = np.zeros(nv), np.zeros(nv)
        self._spread = np.eye(nv)[:, 6:].copy()  # A change of the joints that keeps the momentum.
        self._time = -math.inf
        self.state = robot.neutral()
        self.carry(robot)

    def carry(self, robot: Robot, loops: Sequence[tuple[str, str]] = ()) -> None:
        """Predict with `robot` from now on. Each of `loops` is two grippers on the same target."""
        self._model = robot.model.copy()
        self._data = self._model.createData()
        self._armature = self._model.armature.copy()
        if self._anchored:
            self._armature[:6] = ANCHOR
        self._model.armature = self._armature
        self._loops = [(robot.frame(first), robot.frame(second)) for first, second in loops]
        self._refreshed, self._step = -math.inf, 0.0

    @property
    def reaction(self) -> Array:
        """The map from the joints' rates to the velocity that they give the base."""
        return self._spread[:6]

    @property
    def rate_noise(self) -> float:
        """The standard deviation of a joint's estimated rate."""
        return self._gains.rate_noise if self._gains else 0.0

    def at(self, time: float) -> State:
        """The estimate as it was at the start of a recent period."""
        return self._past.get(time, self.state)

    def predict(self, period: float, forces: Array) -> None:
        """Move on by `period` under the base wrench and the joint efforts."""
        if self._exact:
            return
        model, (q, v) = self._model, self.state
        steps = math.ceil(period / _LONGEST_STEP - 1e-6)
        step = period / steps
        for _ in range(steps):
            net = forces - self._resistance(v, step) if self._damped or self._rubbing else forces
            a = pin.aba(model, self._data, q, v, net)
            if self._loops:
                a = self._closed(q, a)
            change = step * (a + self._unexplained + self._pull)
            q, v = pin.integrate(model, q, step * (v + 0.5 * change)), v + change
        if not norm(v[3:]) < _RUNAWAY:  # An unstable loop has thrown it off. The sensors must lead.
            q, v = self.state.q, np.concatenate((self.state.v[:3], np.zeros(len(v) - 3)))
            self._unexplained[:] = 0.0
        self.state = State(q, v)

    def correct(self, measured: Measurements) -> None:
        """Take what has arrived."""
        time, joints, base = measured.time, measured.encoders, measured.navigation
        if self._exact or self._time < 0:
            assert joints and base
            rows = joints.value if not self._gains else (joints.value, 0 * joints.value)
            self.state = State(*map(np.concatenate, zip(base.value, rows, strict=True)))
        else:
            if time >= self._refreshed + _REFRESH:
                self._refresh(time)
            self._take_joints(time, joints)
            if base:
                self._take_base(time, base)
        self._time, self._past[time] = time, self.state
        self._times.append(time)
        if len(self._times) > self.depth:
            del self._past[self._times.popleft()]

    def _take_joints(self, now: float, reading: Reading | None) -> None:
        (q, v), spread = self.state, self._spread
        if not self._gains:
            assert reading
            positions, rates = reading.value
            q = pin.integrate(self._model, q, spread.dot(positions - q[7:]))
            v = v + spread.dot(rates - v[6:])
            q[7:], v[6:] = positions, rates
        elif reading:
            time, pending = reading.time, self._corrections
            residual = reading.value - self.at(time).q[7:]
            while pending and pending[0][0] <= time:
                pending.popleft()
            for _, then, earlier, (k0, k1, k2) in pending:
                residual -= (k0 + (time - then) * (k1 + (time - then) * k2 / 2)) * earlier
            k0, k1, k2 = gains = self._gains.weigh(time, residual)
            if late := now - time:
                pending.append((now, time, residual, gains))
            change = spread.dot(residual)
            q = pin.integrate(self._model, q, (k0 + late * (k1 + late * k2 / 2)) * change)
            v = v + (k1 + late * k2) * change
            self._unexplained += k2 * change
        elif now > self._gains.time + _FRESH:
            self._unexplained[:] = 0.0
        self.state = State(q, v)

    def _take_base(self, now: float, reading: Reading) -> None:
        q, v = self.state
        if self.navigation:
            move = np.zeros(len(v))
            move[:6], change = self.navigation.correction(now, reading, self.at(reading.time))
            q, v = pin.integrate(self._model, q, move), v.copy()
            v[:6] += change
        else:
            q, v = (
                np.concatenate((reading.value.q, q[7:])),
                np.concatenate((reading.value.v, v[6:])),
            )
        self.state = State(q, v)

    def _refresh(self, time: float) -> None:
        self._refreshed, state = time, self.state
        rows = pin.crba(self._model, self._data, state.q)[:6]
        if self._spread.size:
            self._spread[:6] = -lapack.dposv(rows[:, :6], rows[:, 6:])[1]
        if self._orbit and not self._anchored:
            rotation = state.world_from_root.rotation
            pull = self._orbit.acceleration(state.q[:3], rotation.dot(state.v[:3]))
            self._pull[:3] = pull.dot(rotation)

    def _resistance(self, v: Array, step: float) -> Array:
        """Damping and friction. They are implicit, since they can be stiff on a light joint."""
        damping = self._damping
        if self._rubbing:
            damping = damping + self._friction / np.maximum(np.abs(v), _CREEP)
        if self._rubbing or abs(step - self._step) > 1e-6:
            self._step, self._model.armature = step, self._armature + step * damping
        return damping * v

    def _closed(self, q: Array, a: Array) -> Array:
        """`a` without the part that would move two grippers on one target against each other."""
        model, data = self._model, self._data
        mobility = pin.computeMinverse(model, data, q)
        pin.computeJointJacobians(model, data, q)
        jacobians = [
            [pin.getFrameJacobian(model, data, f, pin.WORLD) for f in x] for x in self._loops
        ]
        apart = np.vstack([first - second for first, second in jacobians])
        response = mobility.dot(apart.T)
        return a - response.dot(np.linalg.lstsq(apart.dot(response), apart.dot(a), 1e-9)[0])
