"""One target's state at every instant: from its filter while it is free, or from the gripper."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm.estimation.measurements import DataSheet
from orbitarm.estimation.observation import Estimate
from orbitarm.estimation.payload import Payload
from orbitarm.estimation.pose_filter import PoseFilter, Prior, Viewpoint
from orbitarm.estimation.tumble import ATTITUDE, LEVER, RATIOS, Shape
from orbitarm.linalg import Array, cross, norm
from orbitarm.model.orbit import Orbit
from orbitarm.model.robot import Robot
from orbitarm.model.state import State

FORECAST = 10.0  # s
_AWAY = np.array((0.0, 1000.0, 0.0))  # m from the servicer, where a target is until it is seen.
_LONGEST_PIECE = 0.25  # s for which a constant acceleration carries the state on.
_TURN_PER_PIECE = 0.02  # rad
_REVIEW = 1.0  # s between two forecasts of the error, and two changes of a free target's inertia.
_RELEASE = 0.02  # m/s and rad/s of doubt about a target that has been let go.
_SLIP = 6.0  # Times the noise: a held target that is seen this far off has moved in the gripper.
_JOINTED = 1e-4  # m/s and rad/s in 1 s: the least disturbance of a target that is not rigid.
_FREE = pin.Model()
_FREE.addJoint(0, pin.JointModelFreeFlyer(), pin.SE3.Identity(), "root")


class Target:
    """A target that is taken as rigid, with its `joints` where they are said to be.

    `error`, `forecast_error` and `inertia` are as in an `Estimate`. `angle_error` is the root
    mean square error of the attitude, and `mass_error` that of the mass, as a share. `grip` is its
    pose in the gripper's frame while it is held.
    """

    def __init__(
        self,
        robot: Robot,
        joints: Array,
        prior: Prior,
        sheet: DataSheet,
        orbit: Orbit | None,
        tilt: float,
    ) -> None:
        self._joints, self._rates, self._sheet = joints, np.zeros(len(joints)), sheet
        state, data = State.of(pin.SE3.Identity(), joints=joints), robot.model.createData()
        pin.framesForwardKinematics(robot.model, data, state.q)
        self.ports = {name: data.oMf[robot.frame(name)].copy() for name in robot.ports}
        self.points = [pose.translation for pose in self.ports.values()] or [np.zeros(3)]
        self.inertia = robot.locked_inertia(state)
        if len(joints):
            prior = prior._replace(disturbance=max(prior.disturbance, _JOINTED))
        self.filter = PoseFilter(self.inertia, prior, sheet, orbit, tilt)
        self.error = self.forecast_error = self.angle_error = math.inf
        self.mass_error = self._doubt = prior.mass
        self.grip: pin.SE3 | None = None
        self.present = self.filter.latest
        self._seen = self._expiry = self._review = -math.inf
        self._restarts, self._sightings = 0, 0.0
        self._piece = 0.0, state.q[:7], np.zeros((2, 6))

    def estimate(self, time: float) -> Estimate:
        """How well it is known."""
        age = time - self._seen if self.grip is None else 0.0
        return Estimate(age, self.error, self.forecast_error, self.inertia)

    def payload(self) -> Payload:
        """What is known of its mass and inertia before it is weighed, or weighed again."""
        _, body, covariance, _ = self.filter.latest
        watched = slice(LEVER.start, RATIOS.stop)
        payload = Payload.watched(
            self.inertia.mass, body, covariance[watched, watched], self._doubt
        )
        payload.root[0] *= self.mass_error / self._doubt
        return payload

    def see(self, time: float, seen: pin.SE3, viewpoint: Viewpoint, drift: Array) -> None:
        """Take a pose of the free target. `drift` is the servicer's velocity."""
        if self._seen == -math.inf:
            self.filter.start(time, seen, viewpoint, drift)
        elif time > self.filter.latest.time:
            self.filter.update(time, seen, viewpoint)
        else:
            return
        if self.filter.restarts != self._restarts or time > self._seen + _REVIEW:
            self._restarts, self._review = self.filter.restarts, -math.inf
        self._seen, self._expiry, self.present = time, -math.inf, self.filter.latest

    def stale(self, time: float) -> bool:
        """Whether `renew` must come before `coasting`."""
        return time >= self._expiry

    def renew(self, time: float, viewpoint: Viewpoint) -> None:
        """Predict the present state and its errors."""
        if self._seen == -math.inf:
            if self._expiry == -math.inf:
                away = pin.SE3(np.eye(3), viewpoint.pose.translation + _AWAY)
                self._piece, self._expiry = (time, pin.SE3ToXYZQUAT(away), self._piece[2]), math.inf
            return
        self.present = present = self.filter.predicted(self.present, time)
        body = self.filter.as_navigated(present.body, viewpoint.pose)
        q, v = body.state()
        self._piece = time, q, np.array((v, body.acceleration()))
        self._expiry = time + min(_LONGEST_PIECE, _TURN_PER_PIECE / (norm(body.spin) + 1e-9))
        self.error = max(self.filter.spread(present, point, viewpoint) for point in self.points)
        turn = present.covariance[ATTITUDE, ATTITUDE].trace() + 3 * viewpoint.angle_variance
        self.angle_error = math.sqrt(turn)
        if time >= self._review:
            self._review = time + _REVIEW - 1e-6
            later = self.filter.predicted(present, time + FORECAST, turn=0.2)
            self.forecast_error = max(self.filter.spread(later, p, viewpoint) for p in self.points)
            self.inertia = pin.Inertia(self.inertia.mass, body.lever, _symmetric(body.shape.matrix))
        self.forecast_error = max(self.forecast_error, self.error)

    def coasting(self, time: float) -> State:
        """The free target's state."""
        start, q, rates = self._piece
        elapsed = time - start
        move, v = np.array(((elapsed, elapsed * elapsed / 2), (1.0, elapsed))).dot(rates)
        return self._whole(pin.integrate(_FREE, q, move), v)

    def grasp(self, time: float, gripper: pin.SE3, grasp_frame: str) -> None:
        """Fix it to a gripper as it is now, or by its grasp frame if it was never seen."""
        if self._seen == -math.inf:
            self.grip, self._sightings = self.ports[grasp_frame].inverse(), 0.0
        else:
            self.grip = gripper.actInv(self.coasting(time).world_from_root)
            self._sightings = 3 * (self._sheet.noise[0] / self.error) ** 2
            self.forecast_error = self.error

    def see_held(self, in_gripper: pin.SE3) -> None:
        """Average a measured pose, in the gripper's frame, into `grip`."""
        assert self.grip is not None
        off, (noise, bias) = pin.log6(self.grip.actInv(in_gripper)), self._sheet[2:]
        lever = norm(self.grip.translation)
        position, angle = _SLIP * (noise + bias) + 1e-4
        if norm(off.linear) > position + lever * angle or norm(off.angular) > angle:
            self._sightings = 0.0
        self._sightings += 1
        self.grip = self.grip * pin.exp6(off.vector / self._sightings)
        position, angle = np.sqrt(3 * (noise**2 / self._sightings + bias**2)).tolist()
        self.angle_error = angle
        self.error = self.forecast_error = math.hypot(position, lever * angle)

    def carried(self, gripper: pin.SE3, twist: pin.Motion) -> State:
        """The held target's state, given the gripper's pose and its twist in its own axes."""
        assert self.grip is not None
        return self._whole(pin.SE3ToXYZQUAT(gripper * self.grip), self.grip.actInv(twist).vector)

    def release(self, time: float, state: State) -> None:
        """Let it coast from `state`, with the inertia that has been identified meanwhile."""
        pose, body, lever = state.world_from_root, self.filter.latest.body, self.inertia.lever
        rotation, spin = pose.rotation.copy(), state.angular_velocity
        drift = rotation.dot(state.v[:3] + cross(spin, lever))
        body = body._replace(
            motion=np.concatenate((pose.act(lever), drift)),
            rotation=rotation,
            spin=spin + (body.orbit.rate * rotation[2] if body.orbit else 0.0),
            lever=lever.copy(),
            shape=Shape(self.inertia.inertia.copy()),
        )
        position, angle = min(self.error, _RELEASE), min(self.angle_error, _RELEASE)
        self.filter.resume(time, body, (position, _RELEASE, angle, _RELEASE))
        self.grip, self.present, self._seen = None, self.filter.latest, time
        self._expiry = self._review = -math.inf

    def _whole(self, q: Array, v: Array) -> State:
        if len(self._joints):
            return State(np.concatenate((q, self._joints)), np.concatenate((v, self._rates)))
        return State(q, v)


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2
