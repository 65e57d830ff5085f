"""Runge-Kutta methods for rigid-body trees."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.triples import crossed, rotation_of, turned

Acceleration = Callable[[int, Array, Array], Array]
STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
GENTLE_WEIGHTS = (1 / 4, 0.0, 3 / 4, 0.0)


@lru_cache(maxsize=64)
def shares(weights: tuple[float, ...], step: float) -> Array:
    """The time for which each stage of a step counts, in an integral over it."""
    return step * np.array(weights)


@lru_cache(maxsize=64)
def _tableau(h: float) -> tuple[Array, ...]:
    """For each stage and for the end, the displacements and the velocity from (v, a1, ..., a4)."""
    second = [[h / 2, 0, 0, 0, 0], [1, h / 2, 0, 0, 0]]
    third = [[h / 2, h * h / 4, 0, 0, 0], [1, 0, h / 2, 0, 0]]
    fourth = [[h / 2, 0, h * h / 2, 0, 0], [1, 0, 0, h, 0]]
    s = h * h / 12
    end = [[h / 2, s, s, -s, 0], [h / 2, s, s, 3 * s, 0], [1, h / 6, h / 3, h / 3, h / 6]]
    return tuple(np.array(rows) for rows in (second, third, fourth, end))


def integrate(
    model: pin.Model, q: Array, v: Array, a: Array, step: float, acceleration: Acceleration
) -> tuple[Array, Array]:
    """Advance (q, v), whose acceleration is `a`, by `step` seconds.

    `acceleration(stage, q, v)` is called for the stages 1 to 3.

    This is the commutator-free Lie group method of order four (Celledoni, Marthinsen and Owren,
    "Commutator-free Lie group methods", 2003). It keeps rotations on their group, and on joint
    coordinates it is the classical Runge-Kutta method.
    """
    second, third, fourth, end = _tableau(step)
    slopes = np.zeros((5, len(v)))
    slopes[0], slopes[1] = v, a
    moves = second.dot(slopes)
    halfway = pin.integrate(model, q, moves[0])
    slopes[2] = acceleration(1, halfway, moves[1])
    moves = third.dot(slopes)
    slopes[3] = acceleration(2, pin.integrate(model, q, moves[0]), moves[1])
    moves = fourth.dot(slopes)
    slopes[4] = acceleration(3, pin.integrate(model, halfway, moves[0]), moves[1])
    moves = end.dot(slopes)
    return pin.integrate(model, pin.integrate(model, q, moves[0]), moves[1]), moves[2]


@lru_cache(maxsize=64)
def _gentle_tableau(h: float) -> tuple[Array, ...]:
    """As `_tableau`, from (v, a1, a2, a3)."""
    second = [[h / 3, 0, 0, 0], [1, h / 3, 0, 0]]
    third = [[2 * h / 3, 2 * h * h / 9, 0, 0], [1, 0, 2 * h / 3, 0]]
    end = [[2 * h / 3, 0, h * h / 2, 0], [1, h / 4, 0, 3 * h / 4]]
    return tuple(np.array(rows) for rows in (second, third, end))


def integrate_gently(
    model: pin.Model, q: Array, v: Array, a: Array, step: float, acceleration: Acceleration
) -> tuple[Array, Array]:
    """Like `integrate`, by the same authors' method of order three, which costs a third less.

    Its stages 1 and 2 are not at `STAGE_TIMES`, so `acceleration` must not depend on the time.
    """
    second, third, end = _gentle_tableau(step)
    slopes = np.zeros((4, len(v)))
    slopes[0], slopes[1] = v, a
    moves = second.dot(slopes)
    early = pin.integrate(model, q, moves[0])
    slopes[2] = acceleration(1, early, moves[1])
    moves = third.dot(slopes)
    slopes[3] = acceleration(2, pin.integrate(model, q, moves[0]), moves[1])
    moves = end.dot(slopes)
    return pin.integrate(model, early, moves[0]), moves[1]


def integrate_comoving(
    scene: Scene, q: Array, v: Array, a: Array, step: float, acceleration: Acceleration
) -> tuple[Array, Array]:
    """Like `integrate`, as seen by an observer who has the servicer's present velocity.

    A base's velocity is in its own, turning axes, so a fast drift would add to the step's error.
    Here a velocity that all bodies share changes nothing but the rounding.
    """
    drift = State(q, v).linear_velocity.tolist()
    bases = [(member.q.start, member.v.start) for member in scene.members.values()]

    def carried(q: Array, v: Array) -> tuple[Array, Array]:
        """The drift's share of v and of its rate."""
        poses, twists, velocity, change = q.tolist(), v.tolist(), [0.0] * len(v), [0.0] * len(v)
        for i, j in bases:
            x, y, z, w = poses[i + 3 : i + 7]
            velocity[j : j + 3] = seen = turned(rotation_of(x, y, z, -w), drift)
            change[j : j + 3] = crossed(seen, twists[j + 3 : j + 6])
        return np.array(velocity), np.array(change)

    def displaced(q: Array, time: float) -> Array:
        poses = q.tolist()
        for i, _ in bases:
            poses[i : i + 3] = (x + time * u for x, u in zip(poses[i : i + 3], drift, strict=True))
        return np.array(poses)

    def comoving(stage: int, q: Array, v: Array) -> Array:
        velocity, change = carried(q, v)
        return acceleration(stage, displaced(q, STAGE_TIMES[stage] * step), v + velocity) - change

    velocity, change = carried(q, v)
    q, v = integrate(scene.model, q, v - velocity, a - change, step, comoving)
    return displaced(q, step), v + carried(q, v)[0]
