"""The measurement update that the filters share."""

from __future__ import annotations

from orbitarm.linalg import Array, lapack


def kalman_update(covariance: Array, seen: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The gain, the covariance afterwards, and the matrix that whitens the residual.

    `seen` maps the state to the measurement, whose covariance is `noise`. Joseph's form keeps
    the result positive where the measurement is far better than the prior.
    """
    shared = seen.dot(covariance)
    whitener = lapack.dtrtri(lapack.dpotrf(shared.dot(seen.T) + noise, lower=1)[0], lower=1)[0]
    gain = whitener.dot(shared).T.dot(whitener)
    rest = covariance - gain.dot(shared)
    after = rest - (rest.dot(seen.T) - gain.dot(noise)).dot(gain.T)
    return gain, (after + after.T) / 2, whitener
