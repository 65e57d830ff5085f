"""Velocity dampers between links that are near each other (Wang 2015, equations 5.38 to 5.41)."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.control.predictive.constraints import BRAKING_EFFORT, Dampers, damped, warning_time
from orbitarm.control.predictive.model import LinearModel
from orbitarm.control.predictive.settings import CollisionZones
from orbitarm.estimation.belief import Belief
from orbitarm.estimation.observation import Hold, Observation
from orbitarm.linalg import Array, cross, norm
from orbitarm.model.control_points import ControlPoints
from orbitarm.model.scene import Scene

_MOST_PAIRS = 24  # Of shapes, the nearest first. This bounds the time that an update takes.
_SECOND_POINTS = 4  # How many of them get a second control point.


class Approach(NamedTuple):
    """Names a damper: its links, the index of its pair of shapes, and which control point."""

    links: tuple[str, str]
    shapes: int
    point: int

    def __str__(self) -> str:
        return " and ".join(self.links)


class CollisionDampers:
    """Watches the pairs that the belief's filter checks. `clearance` is the least gap, in m.

    Distances are taken where everything will be after one period, which is when a damper acts.
    """

    def __init__(self, belief: Belief, zones: CollisionZones, period: float) -> None:
        assert zones.unsafe and zones.influence and zones.speed
        self._belief, self._zones, self._period = belief, zones, period
        self._scene = scene = Scene(belief.servicer, belief.targets)
        self._points = ControlPoints(scene, belief.pairs)
        self._depth = zones.influence - zones.unsafe
        self._gain = zones.speed / self._depth
        self._roots = [scene.members[name].v.start for name in scene.targets]
        self._drifts = np.zeros(scene.model.nv)  # Marks the targets' linear velocities.
        for root in self._roots:
            self._drifts[root : root + 3] = 1.0
        by_design = ControlPoints(scene, belief.pairs).gaps_by_design(belief.home)
        self._kept = np.minimum(zones.unsafe, by_design / 2)
        self._follow(())
        self.clearance = np.inf
        self._gaps: Array | None = None

    def reset(self) -> None:
        """Forget the period before, from which coal too begins its search."""
        if self._gaps is not None:
            self._points = ControlPoints(self._scene, self._belief.pairs)
        self.clearance, self._gaps = np.inf, None

    def dampers(self, model: LinearModel, observation: Observation) -> list[Dampers]:
        """Those of the pairs within the zone of influence, or closing fast from beyond it."""
        if observation.holds != self._holds:
            self._follow(observation.holds)
        q, v = self._ahead(model, observation)
        distances = self._points.between_shapes(q)
        self.clearance = float(distances.min(initial=np.inf))
        gaps = np.minimum(distances + self._beyond_control - self._kept, 1e9)
        before, self._gaps = gaps if self._gaps is None else self._gaps, gaps
        closing = np.where(before < 1e9, before - gaps, 0.0) / self._period
        zone = np.maximum(self._depth, closing * warning_time(model, self._gain))
        if model.base:
            zone += self._outer * self._stopping_distance(model, observation)
        near = np.flatnonzero(gaps < zone)
        if not len(near):
            return []

        shapes = near[gaps[near].argsort()[:_MOST_PAIRS]].tolist()
        # The second point matters where the damper can bind.
        urgent = (i for i in shapes if gaps[i] < max(self._depth / 4, 2 * closing[i] / self._gain))
        points = self._points.of(shapes, islice(urgent, _SECOND_POINTS * (self._zones.points - 1)))
        links, each = self._points.links, points.shapes
        names = [Approach(links[i], i, each[:row].count(i)) for row, i in enumerate(each)]
        gaps = points.distances - self._kept.take(each)
        whole = self._points.gradients(points, self._movers)
        rows = whole[:, : len(model.drift)].dot(model.basis)
        least = damped(model, rows, gaps, whole.dot(v), self._gain, self._period)
        found = [Dampers("collision", names, rows, least)]
        if model.base:
            found.append(self._base_braking(model, names, whole, gaps, v))
        return found

    def _follow(self, holds: tuple[Hold, ...]) -> None:
        """A target that is held moves with its gripper."""
        self._holds = holds
        self._movers = self._points.movers({h.target: h.end_effector for h in reversed(holds)})
        own = self._movers[:, : self._scene.servicer.model.nv]
        self._beyond_control = np.where(own.any(1), 0.0, np.inf)
        self._outer = own[:, 0] != 0  # The pairs that the base's motion affects.

    def _ahead(self, model: LinearModel, observation: Observation) -> tuple[Array, Array]:
        """The scene's q and v after a period without input."""
        targets = (observation.targets[name] for name in self._scene.targets)
        q, v = self._scene.join((observation.servicer, *targets))
        q = pin.integrate(self._scene.model, q, self._period * v)
        v[: len(model.drift)] += self._period * model.drift
        for root in self._roots:  # A steady drift changes in the axes of a body that turns.
            drift, spin = v[root : root + 3], v[root + 3 : root + 6]
            if any(spin.tolist()):
                drift += self._period * cross(drift, spin)
        return q, v

    def _stopping_distance(self, model: LinearModel, observation: Observation) -> float:
        """How far a point of the servicer may travel before an actuated base has stopped."""
        own = observation.servicer
        braking = 2 * BRAKING_EFFORT * model.agility(np.eye(model.base, len(model.driven)))
        distance = 2 * self._belief.servicer.reach * own.v[3:6].dot(own.v[3:6]) / braking[-3:].min()
        if model.base == 6:
            drift = own.linear_velocity
            speeds = (norm(each.linear_velocity - drift) for each in observation.targets.values())
            distance += max(speeds, default=0.0) ** 2 / braking[:3].min()
        return float(distance)

    def _base_braking(
        self, model: LinearModel, names: list[Approach], whole: Array, gaps: Array, v: Array
    ) -> Dampers:
        """The base's actuators are weak, so it brakes early, as if the arms could not yield."""
        outer = np.flatnonzero(np.abs(whole[:, :3]).sum(1) > 0.1)
        whole, gaps = whole[outer], np.maximum(gaps[outer], 0.0)
        rows = np.zeros((len(outer), len(model.driven)))
        rows[:, : model.base] = whole[:, model.driven[: model.base]]
        rates = rows.dot(model.rates)
        if model.base == 6:
            rates += whole.dot(self._drifts * v)
        braking = BRAKING_EFFORT * model.agility(rows) * (rows * rows).sum(1)
        speeds = np.minimum(self._gain * gaps, np.sqrt(2 * braking * gaps))
        # Asking for more than the actuators have would set the arms flailing to help.
        least = np.minimum(-speeds - rates, 2 * braking * self._period)
        return Dampers("base_braking", [names[i] for i in outer], rows, least)
