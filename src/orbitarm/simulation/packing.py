"""Ticks as plain values, which pass to another process several times as fast as the records."""

from __future__ import annotations

from typing import Any

import numpy as np

from orbitarm.control.base import Command
from orbitarm.estimation.observation import Observation
from orbitarm.mission.base import Orders
from orbitarm.model.scene import Scene
from orbitarm.planning.reference import Reference
from orbitarm.simulation.records import Sample, Tick
from orbitarm.simulation.sampling import Kinematics

Packed = tuple[Any, ...]


class Packer:
    """Packs the ticks of one run, in their order. The first must have a sample.

    Between two samples, only the time and the wrenches of an observation are kept.
    """

    def __init__(self) -> None:
        self._reference: Reference | None = None

    def pack(self, tick: Tick) -> Packed:
        """A copy of `tick`, without what the ticks before it or its own states tell."""
        number, seen, orders, controller, command, applied, events, sample, *rest = tick
        phase, reference, *more = orders
        news, self._reference = None if reference is self._reference else reference, reference
        return (
            (number, seen.time, seen.wrenches, controller, applied.tolist(), events, rest),
            (phase, news, more),
            [None if part is None else np.asarray(part).tolist() for part in command],
            sample and (seen, sample.states, sample[4:]),
        )


class Unpacker:
    """Undoes a `Packer`. Between two samples, the observed states are those of the first."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._kinematics = scene, Kinematics(scene)
        self._reference: Reference
        self._seen: Observation

    def unpack(self, packed: Packed) -> Tick:
        """The next tick."""
        plain, (phase, news, more), (*arrays, joints), sampled = packed
        number, time, wrenches, controller, applied, events, rest = plain
        self._reference, sample = news or self._reference, None
        if sampled:
            self._seen, states, measured = sampled
            q, v = self._scene.join(states.values())
            sample = Sample(states, *self._kinematics.of(q, v, time, self._reference), *measured)
        parts: list[Any] = [None if part is None else np.array(part, float) for part in arrays]
        command = Command._make((*parts, None if joints is None else tuple(joints)))
        seen = self._seen._replace(time=time, wrenches=wrenches)
        orders = Orders(phase, self._reference, *more)
        return Tick(
            number, seen, orders, controller, command, np.array(applied), events, sample, *rest
        )
