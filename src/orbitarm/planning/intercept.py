"""The flight of the base to a moving target, and the moment at which the arms set out.

This is the planner of Moosavian, "Dynamics and Control of Free-Flying Manipulators Capturing Space
Objects" (1996), chapter 4. It plans axis by axis, in the base's frame at the start.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, cross, norm
from orbitarm.model.kinematics import Arm
from orbitarm.model.state import FrameState
from orbitarm.planning.intercept_profile import Profile, plan_profile
from orbitarm.planning.trajectory import BASE, PoseTrajectory

_TURN_PIECES = 8  # So that the base never turns far between two knots.
_SHORTEST_REACH = 1.0  # s that the arms need at least.
_SEARCH_STEP = 0.02  # s


class Flyer(NamedTuple):
    """What the planner knows of the servicer. Vectors and `inertia` are in the root link's frame.

    `linear` and `angular` each have the acceleration and the deceleration. The base ends with
    `facing` pointing at the target from `standoff`, and stops turning at `turn_share` of the way.
    """

    linear: tuple[float, float]
    angular: tuple[float, float]
    facing: Array
    standoff: float
    turn_share: float
    inertia: pin.Inertia
    limits: Array
    arms: Mapping[str, Arm]


class Rendezvous(NamedTuple):
    """Where each end effector's grasp frame will be at `time`, and how fast their middle moves."""

    time: float
    points: Mapping[str, Array]
    velocity: Array

    @property
    def middle(self) -> Array:
        """The point that the base aims at."""
        return np.mean(list(self.points.values()), 0)


class Flight(NamedTuple):
    """The `base`'s trajectory, its `profiles` along its first axes, and when the arms start."""

    rendezvous: Rendezvous
    base: PoseTrajectory
    profiles: Sequence[Profile]
    reach_start: float


def plan_flight(flyer: Flyer, now: float, base: FrameState, goal: Rendezvous) -> Flight | str:
    """The flight from `base` that ends abreast of `goal` and moving with it, or why none can."""
    span, ahead = goal.time - now, (goal.middle - base.position).dot(base.rotation)
    bearing = ahead / norm(ahead) if norm(ahead) > 1e-9 else flyer.facing
    v0, vf = base.linear_velocity.dot(base.rotation), goal.velocity.dot(base.rotation)
    moves = _profiles(v0, ahead - flyer.standoff * bearing, vf, span, flyer.linear, "m")
    if isinstance(moves, str):
        return f"the base cannot arrive in {span:.3g} s: along its {moves}"
    turn = pin.log3(pin.Quaternion.FromTwoVectors(flyer.facing, bearing).matrix())
    turning = flyer.turn_share * span
    turns = _profiles(base.angular_velocity, turn, np.zeros(3), turning, flyer.angular, "rad")
    if isinstance(turns, str):
        return f"the base cannot turn in {turning:.3g} s: about its {turns}"

    switches = [time for p in (*moves, *turns) for time in (p.t1, p.t2, p.end)]
    cuts = np.unique(np.round([*switches, *np.linspace(0, turning, _TURN_PIECES + 1)], 9))
    stamps = [(time, (a + b) / 2) for a, b in pairwise(cuts) for time in (a, b)]
    stamps.append((cuts[-1], math.inf))
    knots = [_knot(base, moves, turns, *stamp) for stamp in stamps]
    path = PoseTrajectory(BASE, [now + time for time, _ in stamps], knots)
    start = _overload(flyer, knots) or _reach_start(flyer, now, goal, path.at)
    return start if isinstance(start, str) else Flight(goal, path, moves, start)


def reach_for(
    frame: str, fixture: str, axes: Sequence[str], times: tuple[float, float], seen: FrameState
) -> PoseTrajectory:
    """The quintic that takes an end effector, as it is `seen` from its grasp frame, onto that."""
    return PoseTrajectory(frame, times, [seen, FrameState.at(pin.SE3.Identity())], fixture, axes)


def _profiles(
    v0: Array, distance: Array, vf: Array, end: float, rates: tuple[float, float], unit: str
) -> list[Profile] | str:
    profiles = []
    for axis, *ends in zip("xyz", v0.tolist(), distance.tolist(), vf.tolist(), strict=True):
        profile = plan_profile(ends[0], ends[1], ends[2], end, *rates, unit)
        if isinstance(profile, str):
            return f"{axis} axis, {profile}"
        profiles.append(profile)
    return profiles


def _knot(
    base: FrameState, moves: list[Profile], turns: list[Profile], time: float, within: float
) -> FrameState:
    """The base's motion in the world (equation 4.5). `turns` give a rotation vector."""
    x, v, a = np.array([base.rotation.dot(row) for row in _rows(moves, time, within)])
    turn, rate, change = _rows(turns, time, within)
    to_body, step = pin.Jexp3(turn), 1e-6
    bend = (pin.Jexp3(turn + step * rate) - pin.Jexp3(turn - step * rate)).dot(rate) / (2 * step)
    rotation = base.rotation.dot(pin.exp3(turn))
    return FrameState(base.position + x, rotation, v, to_body @ rate, a, to_body @ change + bend)


def _rows(profiles: list[Profile], time: float, within: float) -> Array:
    return np.array([profile.at(time, within) for profile in profiles]).T.copy()


def _overload(flyer: Flyer, knots: list[FrameState]) -> str | None:
    """Which of the base's actuators could not give what the flight needs, with the arms locked."""
    inertia, needed = flyer.inertia, np.zeros(6)
    for knot in knots:
        spin = knot.angular_velocity
        change = (knot.linear_acceleration.dot(knot.rotation), knot.angular_acceleration)
        wrench = inertia.matrix().dot(np.concatenate(change))
        held = inertia.matrix()[:, 3:].dot(spin)
        wrench += np.concatenate((cross(spin, held[:3]), cross(spin, held[3:])))
        needed = np.maximum(needed, np.abs(wrench))
    worst = int((needed / flyer.limits).argmax())
    if needed[worst] <= flyer.limits[worst]:
        return None
    kind = "N along" if worst < 3 else "N m about"
    asked = f"{needed[worst]:.3g} {kind} its {'xyz'[worst % 3]} axis"
    return (
        f"the base would need {asked}, and has {flyer.limits[worst]:.3g}; lower the accelerations"
    )


def _reach_start(
    flyer: Flyer, now: float, goal: Rendezvous, base_at: Callable[[float], FrameState]
) -> float | str:
    """The time from which every grasp frame's final place is within its arm's length."""

    def too_far(time: float) -> tuple[float, str]:
        pose = base_at(time).pose
        return max(
            (norm(goal.points[name] - pose.act(arm.shoulder)) - arm.length, name)
            for name, arm in flyer.arms.items()
        )

    excess, name = too_far(goal.time)
    if excess > 0:
        return f"{name} would fall {excess:.3g} m short of its grasp frame; lower the standoff"
    start = goal.time
    while start > now and too_far(start - _SEARCH_STEP)[0] <= 0:
        start = max(start - _SEARCH_STEP, now)
    if goal.time - start < _SHORTEST_REACH:
        return f"the target would be in reach for only {goal.time - start:.2g} s before the grasp"
    return start
