"""The base's way relative to a target's centre of mass: round it, towards it and away from it."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import FrameState, State
from orbitarm.planning.brief import Brief
from orbitarm.planning.moves import EFFORT_SHARE, Moves
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.reference import Reference
from orbitarm.planning.trajectory import BASE, PEAK_BRAKING, JointTrajectory, PoseTrajectory

_LEG_TIME = 5.0  # s after which a leg is made anew, from the newest estimate.
_HARDEST = 0.95  # Of the base's limits, with which it brakes to stay clear of the target.


def angle_between(a: Array, b: Array) -> float:
    """The angle between two vectors, in rad."""
    return math.atan2(norm(cross(a, b)), float(a.dot(b)))


class Course:
    """An offset from the centre that is at `origin` until `start`, and then swings and glides.

    It first swings round the centre onto the direction `via`, if that is given, and then goes
    straight to `goal`. It rests between the two, and from `end` on.
    """

    def __init__(
        self,
        start: float,
        origin: Array,
        goal: Array | None = None,
        via: Array | None = None,
        speed: float = 1.0,
        acceleration: float = 1.0,
    ) -> None:
        self._origin, self._pole, angle = origin, np.zeros(3), 0.0
        if via is not None:
            pole, angle = cross(origin, via), angle_between(origin, via)
            if norm(pole) < 1e-9 * norm(origin):  # It is straight behind, and any way will do.
                pole = cross(origin, np.eye(3)[np.argmin(np.abs(origin))])
            self._pole = pole / norm(pole)
        radius = max(norm(origin), 1e-9)
        round_speed = min(speed, math.sqrt(acceleration * radius / 2))
        self._swing = _glide(start, angle, round_speed / radius, acceleration / radius / 1.5)
        corner = pin.exp3(angle * self._pole).dot(origin)
        line = np.zeros(3) if goal is None else goal - corner
        length = norm(line)
        self._direction = line / max(length, 1e-9)
        self.straight_from = float(self._swing.times[-1])
        self._straight = _glide(self.straight_from, length, speed, acceleration)
        self.end = float(self._straight.times[-1])

    def at(self, time: float) -> Array:
        """The offset, its rate and its acceleration, as three rows."""
        angle, rate, change = self._swing.at(time)[:, 0]
        offset = pin.exp3(angle * self._pole).dot(self._origin)
        ahead = cross(self._pole, offset)
        swinging = np.array((offset, rate * ahead, change * ahead - rate**2 * offset))
        return swinging + self._straight.at(time) * self._direction


def _glide(start: float, length: float, speed: float, acceleration: float) -> JointTrajectory:
    """From rest to rest: it speeds up smoothly, coasts at `speed` if there is room, and brakes."""
    if length < 1e-6:
        return JointTrajectory([start], [[0.0]])
    speed = min(speed, math.sqrt(0.95 * length * acceleration / PEAK_BRAKING))
    ramp, braking = PEAK_BRAKING * speed / acceleration, length / speed
    times = start + np.array((0.0, ramp, braking, braking + ramp))
    positions = [[0.0], [speed * ramp / 2], [length - speed * ramp / 2], [length]]
    return JointTrajectory(times, positions, [[0.0], [speed], [speed], [0.0]])


def comfortable_acceleration(outlook: Outlook) -> float:
    """The acceleration that a course may ask of the base, in m/s²."""
    return EFFORT_SHARE * float(outlook.robot.base_limits[0]) / outlook.robot.mass


def stopping_short(outlook: Outlook, brief: Brief, time: float, state: State) -> Moves:
    """Moves that brake harder than usual, if the base would otherwise run into the target."""
    flies = brief.transfer == "free_flying"
    share = _braking_share(outlook, brief.holds[0].target, time, state) if flies else EFFORT_SHARE
    return Moves(outlook, brief.transfer, share)


def _braking_share(outlook: Outlook, target: str, time: float, state: State) -> float:
    offset = state.q[:3] - outlook.lead.centre(time)
    velocity = state.linear_velocity - outlook.drift
    speed, closing = norm(velocity), -float(offset.dot(velocity))
    way = PEAK_BRAKING * speed**2 / (2 * comfortable_acceleration(outlook))
    if closing <= 0 or way <= outlook.surveyor.clearance:
        return EFFORT_SHARE
    ahead, miss = closing / speed, norm(cross(offset, velocity)) / speed
    if miss >= (safe := reach_of_both(outlook, target, time, state)):
        return EFFORT_SHARE
    room = max(ahead - math.sqrt(safe**2 - miss**2), outlook.surveyor.clearance)
    return min(EFFORT_SHARE * max(1.0, way / room), _HARDEST)


def follow(outlook: Outlook, course: Course, phase: str, start: float, before: Leg) -> Leg:
    """The next few seconds of `course`. The leg takes over from the one `before` without a jump.

    The base keeps that leg's last attitude, and the arm its last posture.
    """
    end = start + outlook.surveyor.whole_periods(_LEG_TIME)
    (base,), posture = before.reference.poses, before.reference.posture
    first, still = base.at(start), np.zeros(3)
    x, v, a = outlook.lead.centre_motion(end) + course.at(end)
    poses = (
        PoseTrajectory(
            BASE, (start, end), (first, FrameState(x, first.rotation, v, still, a, still))
        ),
    )
    return Leg(phase, start, end, Reference("free_flying", poses, posture))


def reach_of_both(outlook: Outlook, target: str, time: float, state: State) -> float:
    """The distance from the target's centre at which no turn of either can bring a touch."""
    distances, scene_q = outlook.surveyor.distances, outlook.scene_q(time, state.q)
    own = distances.radius(scene_q, SERVICER, state.q[:3])
    swept = distances.radius(scene_q, target, outlook.forecasts[target].centre(time))
    return own + swept + 2 * outlook.surveyor.clearance
