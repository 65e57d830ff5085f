"""What one run adds to a comparison: a few curves, and the totals behind its row."""

from __future__ import annotations

import math
from statistics import median

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.scene import SERVICER
from orbitarm.planning.reference import steerable_axes
from orbitarm.planning.trajectory import AXES, BASE
from orbitarm.results.decimate import Envelope
from orbitarm.simulation.records import Sample, Tick

CURVES = (
    "time",
    "position_error",
    "angle_error",
    "joint_error",
    "effort",
    "energy",
    "base_disturbance",
    "base_force",
    "update_time",
)
_BATCH = 200  # Samples that are condensed together.


class Trace:
    """Follows a run tick by tick, in bounded memory.

    An error is that of the worst end effector or joint. `energy` is ∫ Σ |τ θ'| dt over the
    joints. The base's disturbance is its attitude's error while that is controlled, and otherwise
    its turn since it last was.
    """

    def __init__(self) -> None:
        self._envelope = Envelope(len(CURVES))
        self._rows: list[list[float]] = []
        self._before: Tick | None = None
        self._attitude: Array | None = None
        self._update_times: list[float] = []
        self._effort = self._force = 0.0  # The peaks since the last sample.
        self._energy = self._impulse = self._angular_impulse = 0.0
        self._squared_errors, self._errors = 0.0, 0

    def record(self, tick: Tick) -> None:
        """Take the next tick."""
        if before := self._before:
            period, applied = tick.time - before.time, before.applied
            rates = (before.observation.servicer.v[6:] + tick.observation.servicer.v[6:]) / 2
            self._energy += period * float(np.abs(applied[6:] * rates).sum())
            self._impulse += period * norm(applied[:3])
            self._angular_impulse += period * norm(applied[3:6])
        self._before = tick
        self._effort = max(self._effort, np.abs(tick.applied[6:]).max(initial=0.0))
        self._force = max(self._force, norm(tick.applied[:3]))
        self._update_times.append(tick.update_time)
        if tick.sample is not None:
            self._add_row(tick, tick.sample)

    def curves(self) -> dict[str, Array]:
        """Each of `CURVES`, thinned so that its extremes survive."""
        if self._rows:
            self._envelope.add(np.array(self._rows))
            self._rows = []
        return dict(zip(CURVES, self._envelope.rows.T, strict=True))

    def totals(self) -> dict[str, float | None]:
        """The figures of the whole run, in SI. What does not apply is None."""
        peaks = {name: np.fmax.reduce(y, initial=math.nan) for name, y in self.curves().items()}
        mean_square = self._squared_errors / self._errors if self._errors else math.nan
        totals = {
            "peak_position_error": peaks["position_error"],
            "rms_position_error": math.sqrt(mean_square),
            "peak_angle_error": peaks["angle_error"],
            "peak_joint_error": peaks["joint_error"],
            "peak_effort": peaks["effort"],
            "energy": self._energy,
            "base_disturbance": peaks["base_disturbance"],
            "base_impulse": self._impulse,
            "base_angular_impulse": self._angular_impulse,
        }
        return {name: float(x) if math.isfinite(x) else None for name, x in totals.items()}

    def _add_row(self, tick: Tick, sample: Sample) -> None:
        tips = [path for path in tick.orders.reference.poses if path.frame != BASE]
        moved = [sample.tracking[p.frame].position for p in tips if {*p.axes} & {*AXES[:3]}]
        turned = [sample.tracking[p.frame].angle for p in tips if {*p.axes} & {*AXES[3:]}]
        if moved:
            self._squared_errors += max(moved) * max(moved)
            self._errors += 1
        posture, off = tick.orders.reference.posture, []
        if posture and not tips:  # Otherwise it only has what the end effectors leave.
            off = np.abs(posture.at(tick.time)[0] - sample.states[SERVICER].joints).tolist()
        errors = [max(each, default=math.nan) for each in (moved, turned, off)]
        base = self._disturbance(tick, sample), self._force
        computing = median(self._update_times)
        self._rows.append([tick.time, *errors, self._effort, self._energy, *base, computing])
        self._effort, self._force, self._update_times = 0.0, 0.0, []
        if len(self._rows) >= _BATCH:
            self.curves()

    def _disturbance(self, tick: Tick, sample: Sample) -> float:
        reference = tick.orders.reference
        attitude = sample.states[SERVICER].world_from_root.rotation.copy()
        turnable = {*AXES[3:]} & {*steerable_axes(reference.base_mode)}
        steered = any(path.frame == BASE and turnable & {*path.axes} for path in reference.poses)
        if steered or self._attitude is None:
            self._attitude = attitude
        return (
            sample.tracking[BASE].angle if steered else norm(pin.log3(self._attitude.T @ attitude))
        )
