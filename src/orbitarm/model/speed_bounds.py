"""How fast, and how far, two collision shapes can approach each other."""

from __future__ import annotations

import math

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.scene import Scene
from orbitarm.model.solids import Solid
from orbitarm.triples import rotation_of, turned

LONGEST_BLIND_TIME = 0.1  # s for which a bound holds.
_SLIDE = 0.25  # m that a prismatic joint is taken to move at most in that time.


class SpeedBounds:
    """Bounds the relative speed of any two points of two solids, until the next look."""

    def __init__(self, scene: Scene, sides: list[tuple[Solid, Solid]]) -> None:
        model, members = scene.model, list(scene.members)
        self._model, self._roots = model, [(m.q.start, m.v.start) for m in scene.members.values()]
        joints = list(model.joints)[1:]
        slides = [joint for joint in joints if joint.shortname().startswith("JointModelP")]
        self._slide_positions = [joint.idx_q for joint in slides]
        self._slide_rates = {joint.idx_v for joint in slides}
        self._not_drifts = np.ones(model.nv)
        for _, start in self._roots:
            self._not_drifts[start : start + 3] = 0.0
        chains = {id(s): self._levers_of(s) for s in {id(s): s for x in sides for s in x}.values()}
        # A freedom that carries both solids does not move one against the other.
        self._levers = np.zeros((len(sides), model.nv))
        for row, (a, b) in enumerate(sides):
            first, second = chains[id(a)], chains[id(b)]
            self._levers[row] = np.where(first * second, 0.0, first + second)
        self._moved_by = np.sign(self._levers)
        owners = [(members.index(a.member), members.index(b.member)) for a, b in sides]
        places = {pair: place for place, pair in enumerate(dict.fromkeys(owners))}
        self._owners = list(places)
        self._owners_of_row = np.array([places[pair] for pair in owners], np.intp)
        apart = np.array([a != b for a, b in owners], float)
        self._spread = np.sqrt((self._levers**2).sum(1) + 2 * apart)

    def leeway(self, v: Array) -> float:
        """How far `v` may change, in norm, before the bounds must be renewed."""
        return 0.02 + 0.25 * norm(self._not_drifts * v)

    def speeds(self, q: Array, v: Array, leeway: float) -> Array:
        """The bound of each row, in m/s."""
        rates = np.abs(v)
        speeds = self._levers.dot(rates) + leeway * self._spread
        if self._slide_positions:
            extension = np.sum(np.abs(q[self._slide_positions]) + _SLIDE)
            speeds += extension * self._moved_by.dot(rates + leeway)
        if len(self._roots) > 1:
            drifts, veering, poses, twists = [], 0.0, q.tolist(), v.tolist()
            for i, j in self._roots:
                velocity, spin = twists[j : j + 3], twists[j + 3 : j + 6]
                drifts.append(turned(rotation_of(*poses[i + 3 : i + 7]), velocity))
                # A velocity that is steady in a root's own axes turns with them.
                veering += math.hypot(*velocity) * (math.hypot(*spin) + leeway)
            slack = veering * LONGEST_BLIND_TIME
            relative = [math.dist(drifts[a], drifts[b]) + slack * (a != b) for a, b in self._owners]
            speeds += np.array(relative).take(self._owners_of_row)
        return speeds

    def travel(self, start: Array, end: Array) -> Array:
        """The most by which each row's distance differs between two of the scene's q, in m."""
        moves = np.abs(pin.difference(self._model, start, end))
        travel = self._levers.dot(moves)
        if slides := self._slide_positions:
            extension = np.maximum(np.abs(start[slides]), np.abs(end[slides])).sum()
            travel += extension * self._moved_by.dot(moves)
        change = (end - start).tolist()
        shifts = [change[i : i + 3] for i, _ in self._roots]
        apart = [math.dist(shifts[a], shifts[b]) for a, b in self._owners]
        return travel + np.array(apart).take(self._owners_of_row)

    def _levers_of(self, solid: Solid) -> Array:
        """The greatest speed of a point of `solid` for a unit rate of each freedom but drifts."""
        model, body, lever = self._model, solid.body, solid.radius
        levers = np.zeros(model.nv)
        while body:
            start, count = model.idx_vs[body], model.nvs[body]
            levers[start : start + count] = 1.0 if start in self._slide_rates else lever
            lever += norm(model.jointPlacements[body].translation)
            body = model.parents[body]
        return levers * self._not_drifts
