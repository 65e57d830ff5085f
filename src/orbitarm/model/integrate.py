"""A fourth-order integrator for rigid-body trees."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array

Acceleration = Callable[[int, Array, Array], Array]
STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
STAGE_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)

# The two displacements of a step and its final velocity, from (v, h a1, h a2, h a3, h a4).
_CLOSING = np.array([[6, 1, 1, -1, 0], [6, 1, 1, 3, 0], [12, 2, 4, 4, 2]]) / 12


def integrate(
    model: pin.Model, q: Array, v: Array, a: Array, step: float, acceleration: Acceleration
) -> tuple[Array, Array]:
    """Advance (q, v), whose acceleration is `a`, by `step` seconds.

    `acceleration(stage, q, v)` is called for the stages 1 to 3.

    This is the commutator-free Lie group method of order four (Celledoni, Marthinsen and Owren,
    "Commutator-free Lie group methods", 2003). It keeps rotations on their group, and on joint
    coordinates it is the classical Runge-Kutta method.
    """
    half = step / 2
    slopes = np.empty((5, len(v)))
    slopes[0] = v
    slopes[1] = dv1 = step * a
    first_move = half * v
    q2, v2 = pin.integrate(model, q, first_move), v + 0.5 * dv1
    slopes[2] = dv2 = step * acceleration(1, q2, v2)
    q3, v3 = pin.integrate(model, q, half * v2), v + 0.5 * dv2
    slopes[3] = dv3 = step * acceleration(2, q3, v3)
    q4, v4 = pin.integrate(model, q2, step * v3 - first_move), v + dv3
    slopes[4] = step * acceleration(3, q4, v4)
    early, late, final = _CLOSING.dot(slopes)
    return pin.integrate(model, pin.integrate(model, q, step * early), step * late), final
