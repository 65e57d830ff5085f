"""Finds what the servicer comes close to, with one blended control point for each pair."""

from __future__ import annotations

import numpy as np

from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array, norm
from orbitarm.model.control_points import ControlPoints, Points
from orbitarm.model.scene import Scene
from orbitarm.planning.velocity.avoidance import Avoidance, Threat
from orbitarm.planning.velocity.inverses import fade

_PARALLEL = 0.14  # rad. The second point is found only near parallel, so it fades out by this tilt.
_ROUNDED = 0.2, 0.4  # Of the distance. A second point this near the first lies on no flat side.
_IMMOVABLE = 1e-9  # m/rad


class Surroundings:
    """Measures the pairs of the scenario's filter, with `both` control points or the closest alone.

    The zones of a pair that is close by design shrink, so that this gap is just outside them.
    """

    def __init__(self, belief: Belief, avoidance: Avoidance, both: bool) -> None:
        self._scene = Scene(belief.servicer, belief.targets)
        self._points = ControlPoints(self._scene, belief.pairs)
        self._avoidance, self._both = avoidance, both
        gaps = self._points.gaps_by_design(belief.home)
        self._scales = np.maximum(1.0, avoidance.influence / np.maximum(gaps, 1e-9))
        self._holds: tuple[Hold, ...] = ()
        self._movers = self._points.movers({})

    def threats(self, observation: Observation, basis: Array, drift: Array) -> list[Threat]:
        """The pairs within influence that the joints can move, if v = basis @ rates + drift."""
        if observation.holds != self._holds:
            self._holds = observation.holds
            self._movers = self._points.movers({h.target: h.end_effector for h in self._holds})
        others = (observation.targets[name] for name in self._scene.targets)
        q, v = self._scene.join((observation.servicer._replace(v=drift), *others))
        distances = self._scales * self._points.between_shapes(q)
        near = np.flatnonzero(distances < self._avoidance.influence)
        if not len(near):
            return []
        gradients = self._points.gradients(self._blended(near.tolist()), self._movers)
        rows = gradients[:, : len(drift)].dot(basis)
        threats = map(Threat, distances[near].tolist(), rows, gradients.dot(v).tolist())
        return [threat for threat in threats if norm(threat.row) > _IMMOVABLE]

    def _blended(self, near: list[int]) -> Points:
        """Each pair's P0, which stays in place when the closest point P1 and the far P2 swap."""
        points = self._points.of(near, near if self._both else ())
        positions = points.positions[: len(near)].copy()
        for second, pair in enumerate(points.shapes[len(near) :], len(near)):
            first = near.index(pair)
            span = points.positions[second] - positions[first]
            d1, d2 = points.distances[[first, second]]
            share = self._avoidance.second_share(self._scales[pair] * d1, self._scales[pair] * d2)
            share *= fade((d2 - d1) / norm(span), 0.0, _PARALLEL)
            share *= 1 - fade(norm(span) / d1, *_ROUNDED)
            positions[first] += share * span
        return Points(near, positions, points.normals[: len(near)], points.distances[: len(near)])
