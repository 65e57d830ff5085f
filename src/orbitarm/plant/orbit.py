"""What an orbit does to every link: the tide, and the apparent forces of the turning world."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array
from orbitarm.model.orbit import Orbit
from orbitarm.model.scene import Scene
from orbitarm.plant.elements import ForceElement, Stage

# The tide n² diag(2, -1, -1) is this sum of the centrifugal fields of turns at n about x, y and z.
_TIDE = (-2.0, 1.0, 1.0)
_SLOW = 1e-3  # rad or m in a step, below which extrapolating the forces errs by less than 5e-7.


class OrbitField(ForceElement):
    """Acts on all of a scene's robots but the `still` ones."""

    def __init__(self, scene: Scene, orbit: Orbit, still: Collection[str] = ()) -> None:
        self._rate, self._model, self._data = orbit.rate, scene.model, scene.model.createData()
        self._bases: list[tuple[slice, slice]] = []
        self._watched = np.zeros(scene.model.nv)
        for name, (_, _, q, v) in scene.members.items():
            if name not in still:
                self._bases.append((slice(q.start, q.start + 7), slice(v.start, v.start + 6)))
                self._watched[v.start + 3 : v.stop] = 1.0
        self._time = -math.inf
        self._load = self._trend = np.zeros(scene.model.nv + 6)
        self._extrapolating = False

    def prepare(self, stage: Stage, horizon: float) -> float:
        """While all turns slowly, the forces are worked out once a step, and extrapolated."""
        load, since = self._evaluate(stage.q, stage.v), stage.time - self._time
        fastest = self._rate + float(np.abs(self._watched * stage.v).max())
        self._extrapolating = horizon / 2 <= since < _SLOW / fastest > horizon
        if self._extrapolating:
            self._trend = (load - self._load) / since
        self._time, self._load = stage.time, load
        return math.inf

    def act(self, stage: Stage) -> None:
        """All of it comes from outside."""
        load = self._load
        if elapsed := stage.time - self._time:
            extrapolated = self._extrapolating
            load = (
                load + elapsed * self._trend if extrapolated else self._evaluate(stage.q, stage.v)
            )
        stage.forces += load[6:]
        stage.outside += load[:6]

    def _evaluate(self, q: Array, v: Array) -> Array:
        """The whole wrench about the world's origin, followed by the generalized forces.

        A robot that moves with `v` in the world moves with `v + turns[2]` among the stars. What
        that asks of the inverse dynamics beyond `v` alone is the Coriolis and centrifugal force.
        """
        model, data = self._model, self._data
        turns, change, maps = np.zeros((3, model.nv)), np.zeros(model.nv), []
        for in_q, in_v in self._bases:
            maps.append(pin.XYZQUATToSE3(q[in_q]).dualAction)
            turns[:, in_v] = self._rate * maps[-1][3:]
            change[in_v] = pin.Motion(turns[2, in_v]).action.dot(v[in_v])
        forces = pin.nonLinearEffects(model, data, q, v)
        forces -= pin.rnea(model, data, q, v + turns[2], change)
        for weight, turn in zip(_TIDE, turns, strict=True):
            forces -= weight * pin.nonLinearEffects(model, data, q, turn)
        wrench = np.zeros(6)
        for to_world, (_, in_v) in zip(maps, self._bases, strict=True):
            wrench += to_world.dot(forces[in_v])
        return np.concatenate((wrench, forces))
