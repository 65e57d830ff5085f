"""The dynamically consistent inverse, and internal motions in its null space."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orbitarm.control.tasks import Task
from orbitarm.linalg import Array, lapack, solve_positive

_LOST = 1e-10  # The square of a singular value below which a direction does not exist at all.


def tracking_acceleration(task: Task, kp: Array, kd: Array) -> tuple[Array, Array]:
    """U = ẍ_d + kd (ẋ_d - ẋ) + kp (x_d - x), and the error x_d - x."""
    actual, desired = task.actual, task.desired
    error, rate_error = actual.errors_from(desired)
    turning = desired.rotation.dot(desired.angular_acceleration).dot(actual.rotation)
    feedforward = np.concatenate((desired.linear_acceleration, turning))
    return feedforward + kd * rate_error + kp * error, error


def consistent_inverse(jacobian: Array, inertia: Array, threshold: float) -> Array:
    """J̄ = A⁻¹ J' (J A⁻¹ J')⁻¹, whose velocities have the least kinetic energy.

    A direction whose singular value s is below `threshold` is served only by s²/threshold², as in
    `damped_inverse`. The threshold is kinematic, so it means the same with any payload.
    """
    squares, directions, _ = lapack.dsyev(jacobian.dot(jacobian.T))
    if squares[0] >= threshold * threshold:
        response = solve_positive(inertia, jacobian.T)
        return solve_positive(jacobian.dot(response), response.T).T
    lost = int(squares.searchsorted(_LOST))
    if lost == len(squares):
        return np.zeros(jacobian.T.shape)
    squares, directions = squares[lost:], directions[:, lost:].T
    values = np.sqrt(squares)
    rows = directions.dot(jacobian) / values[:, None]  # Orthonormal, however near a singularity.
    response = solve_positive(inertia, rows.T)
    served = (values / np.maximum(squares, threshold**2))[:, None] * directions
    return response.dot(solve_positive(rows.dot(response), served))


def internal_acceleration(
    preferred: Array,
    priorities: Sequence[Array],
    of_tips: Array,
    null_space: Array,
    inertia: Array,
    threshold: float,
) -> Array:
    """N a0, for the a0 with which `of_tips` + N a0 meets `preferred` along the `priorities`.

    A priority is a matrix whose rows pick directions, and comes before those that follow it.
    Without any, a0 is `preferred`, as Russkow and Khatib print it. The projection then favours what
    is heavy, and an arm on a heavy base feels no restoring action at all.
    """
    internal, remaining = null_space.dot(preferred), null_space
    for rows in priorities:
        reachable = rows.dot(remaining)
        inverse = remaining.dot(consistent_inverse(reachable, inertia, threshold))
        internal = internal + inverse.dot(rows.dot(preferred - of_tips - internal))
        remaining = remaining - inverse.dot(reachable)
    return internal
