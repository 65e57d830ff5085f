"""The prediction and the cost for one double integrator, which every freedom shares."""

from __future__ import annotations

import numpy as np

from orbitarm.linalg import Array


def double_integrator(period: float) -> tuple[Array, Array]:
    """A and B for the state (θ, θ') under an acceleration that is held for a period."""
    return np.array([[1.0, period], [0.0, 1.0]]), np.array([period**2 / 2, period])


class Horizon:
    """Predicts Y = phi x + upsilon u_before + theta ΔU (Wang 2015, equations 5.24 and 5.25).

    Y has the angles after 1 to `steps` periods, then the rates. ΔU has the changes of acceleration
    in the first `moves` periods. Arrays of several freedoms have a column for each.
    """

    def __init__(
        self, period: float, steps: int, moves: int, angle_weight: float, move_weight: float
    ) -> None:
        self.period, self.steps, self.moves = period, steps, moves
        self.times: Array = period * np.arange(1, steps + 1)
        ones = np.ones(steps)
        self.phi: Array = np.block([[ones, 0 * ones], [self.times, ones]]).T
        held = np.maximum(self.times[:, None] - period * np.arange(moves), 0.0)
        self.theta: Array = np.vstack((held**2 / 2, held))
        self.upsilon: Array = self.theta[:, :1]
        weighted = self.theta.T * np.repeat([angle_weight, 1.0], steps)
        self.hessian: Array = weighted @ self.theta + move_weight * np.eye(moves)
        self._gain = np.linalg.solve(self.hessian, weighted)

        sums = np.tri(moves)  # The inputs are U = u_before + sums ΔU.
        self._input_gain = sums @ self._gain
        self.response: Array = self.theta @ np.linalg.inv(sums)
        """What the inputs U add to phi x."""
        self.spread: Array = sums @ np.linalg.cholesky(np.linalg.inv(self.hessian))
        """Inputs that differ from the best by `spread @ w` cost |w|² more."""

    @property
    def feedback(self) -> Array:
        """The gains of the first free move, Δu = -feedback · (θ, θ', u_before)."""
        return self._gain[0] @ np.hstack((self.phi, self.upsilon))

    @property
    def poles(self) -> Array:
        """The eigenvalues of the loop without constraints, from one period to the next."""
        a, b = double_integrator(self.period)
        law = np.array([0.0, 0.0, 1.0]) - self.feedback
        return np.linalg.eigvals(np.vstack((np.c_[a, [0, 0]] + np.outer(b, law), law)))

    def best_inputs(self, wanted: Array, rates: Array, before: Array) -> Array:
        """The inputs U of least cost, -M⁻¹ g / 2. `wanted` is Y with angles counted from now."""
        return before + self._input_gain.dot(
            wanted - self.phi[:, 1:] * rates - self.upsilon * before
        )
