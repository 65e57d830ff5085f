"""Takes samples of the truth. What follows from the state alone is worked out when it is read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from threading import Lock
from typing import Any

import pinocchio as pin

from orbitarm.estimation.belief import TargetFrames
from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.model.state import FrameState, Mismatch
from orbitarm.planning.reference import Reference, desired_motion
from orbitarm.planning.trajectory import AXES, BASE
from orbitarm.plant.plant import Plant
from orbitarm.simulation.records import Sample


class Sampler:
    """Samples a `plant` that watches its distances."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._scene, self._kinematics = plant, plant.scene, Kinematics(plant.scene)

    def sample(self, time: float, reference: Reference, extras: Mapping[str, float] = {}) -> Sample:
        """The truth as it is now, with the `extras` of the run's other parts."""
        plant, proximity, q, v = self._plant, self._plant.proximity, self._plant.q, self._plant.v
        assert proximity
        return Sample(
            plant.states(),
            *self._kinematics.of(q, v, time, reference),
            plant.momentum(),
            plant.impulse,
            proximity.clearance if proximity.clearance < math.inf else None,
            proximity.outer_clearance if proximity.outer_clearance < math.inf else None,
            plant.contact.forces if plant.contact else {},
            {**self._deflections(), **extras},
        )

    def _deflections(self) -> dict[str, float]:
        if not (flexibility := self._plant.flexibility):
            return {}
        units = {
            member.prefix + joint.name: "m" if joint.kind == "prismatic" else "rad"
            for member in self._scene.members.values()
            for joint in member.robot.description.moving_joints
        }
        names = (f"deflection.{s.joint} [{units[s.joint]}]" for s in flexibility.springs)
        return dict(zip(names, flexibility.deflections(self._plant.q).tolist(), strict=True))


class Kinematics:
    """The part of a sample that follows from the state and the reference."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._model, self._data = scene, scene.model, scene.model.createData()
        self._targets = TargetFrames(scene.targets)
        self._fixtures = ["/".join(names) for names in scene.grasp_frames()]
        self._lock = Lock()  # Any thread may read a sample.

    def of(
        self, q: Array, v: Array, time: float, reference: Reference
    ) -> tuple[Mapping[str, pin.SE3], Mapping[str, Mismatch], Mapping[str, Mismatch]]:
        """A sample's `poses`, `tracking` and `grasp_errors`."""
        return (
            _OnDemand(self._lock, self._poses, q),
            _OnDemand(self._lock, self._tracking, q, v, time, reference),
            _OnDemand(self._lock, self._grasp_errors, q, v),
        )

    def _poses(self, q: Array) -> dict[str, pin.SE3]:
        model, data = self._model, self._data
        pin.forwardKinematics(model, data, q)
        return {n: pin.updateFramePlacement(model, data, i) for n, i in self._scene.frames.items()}

    def _tracking(
        self, q: Array, v: Array, time: float, reference: Reference
    ) -> dict[str, Mismatch]:
        pin.forwardKinematics(self._model, self._data, q, v)
        states, root, errors = self._scene.split(q, v), self._scene.servicer.description.root, {}
        for trajectory in reference.poses:
            actual = self._frame(root if trajectory.frame == BASE else trajectory.frame)
            desired = desired_motion(trajectory, time, self._targets, states)
            errors[trajectory.frame] = _error_along(trajectory.axes, actual, desired)
        return errors

    def _grasp_errors(self, q: Array, v: Array) -> dict[str, Mismatch]:
        pin.forwardKinematics(self._model, self._data, q, v)
        fixtures = [self._frame(name) for name in self._fixtures]
        tips = self._scene.servicer.ports if fixtures else ()
        return {tip: min(map(self._frame(tip).mismatch, fixtures)) for tip in tips}

    def _frame(self, name: str) -> FrameState:
        return FrameState.read(self._model, self._data, self._scene.frames[name])


class _OnDemand(Mapping[str, Any]):
    """The map that `work` makes of the `arguments`, when it is first read.

    A run that nobody records never pays for it. A recorder reads many in a row, which is three
    times as fast as each between two control periods, with the processor's caches cold.
    """

    def __init__(self, lock: Lock, work: Callable[..., dict[str, Any]], *arguments: Any) -> None:
        self._lock, self._work, self._arguments = lock, work, arguments
        self._known: dict[str, Any] | None = None

    def __getitem__(self, name: str) -> Any:
        return (self._known or self._map())[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._map())

    def __len__(self) -> int:
        return len(self._map())

    def __repr__(self) -> str:
        return repr(self._map())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._map(),)

    def _map(self) -> dict[str, Any]:
        if self._known is None:
            with self._lock:
                self._known = self._work(*self._arguments)
        return self._known


def _error_along(axes: tuple[str, ...], actual: FrameState, desired: FrameState) -> Mismatch:
    errors = (error.tolist() for error in actual.errors_from(desired))
    pose, velocity = ([x * (axis in axes) for x, axis in zip(e, AXES, strict=True)] for e in errors)
    return Mismatch(
        *(math.hypot(*part) for part in (pose[:3], pose[3:], velocity[:3], velocity[3:]))
    )
