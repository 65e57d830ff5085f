"""A hybrid run's account: its check beforehand, and how it differs from the direct simulation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm.hybrid.forecast import Forecast
from orbitarm.hybrid.plants import HybridPlant
from orbitarm.hybrid.rehearsal import Rehearsal
from orbitarm.hybrid.tips import Tip
from orbitarm.linalg import norm
from orbitarm.mission.base import Verdict
from orbitarm.simulation.records import Sample


class Trial:
    """Watches a hybrid `plant`. `warnings` are what the check found."""

    def __init__(self, plant: HybridPlant, rehearsal: Rehearsal, forecast: Forecast) -> None:
        self.plant, self._rehearsal, self._forecast = plant, rehearsal, forecast
        self._emulated = np.isin(np.arange(6), plant.rig.axes)
        self._refused = plant.rig.settings.if_unstable == "refuse" and forecast.instability
        fault = rehearsal.fault and f"the task could not be rehearsed to its end: {rehearsal.fault}"
        found = None if self._refused else forecast.instability, forecast.edge, fault
        self.warnings = [text for text in (*found, _moving_start(plant)) if text]
        self._errors = self._largest = np.full(2, math.nan)
        self._direct_force = math.nan

    @property
    def verdict(self) -> Verdict | None:
        """Why the run must end now, if it must."""
        if self._refused:
            return Verdict("failed", "predicted_unstable", self._refused)
        return self.plant.stop and Verdict("failed", *self.plant.stop)

    def watch(self, tick: int, sample: Sample | None, last: bool) -> Sample | None:
        """Take the start of a control period. Returns its `sample`, with the hybrid's extras."""
        self._compare(tick)
        if last:
            self.plant.park()
        return sample and sample._replace(extras={**sample.extras, **self._extras()})

    def summary(self) -> dict[str, Any]:
        """The entry `hybrid` of summary.json."""
        plant, forecast, timing = self.plant, self._forecast, self.plant.timing
        rates = forecast.stable_bandwidths
        return {
            "scheme": plant.rig.settings.scheme,
            "tip_error": dict(zip(("position", "angle"), self._largest.tolist(), strict=True)),
            "peak_force": {
                "measured": plant.peak_wrist_loads[0],
                "direct": self._rehearsal.peak_force,
            },
            "braking": plant.braking and plant.braking._asdict(),
            "update_time": {"median": timing.quantile(0.5), "max": timing.longest},
            "check": {
                "stable": forecast.stable,
                "growth_rate": forecast.growth,
                "margin": forecast.margins.min(),
                "inertia_ratio": [forecast.ratios.min(), forecast.ratios.max()],
                "peak_transmissivity": forecast.transmissivity.max(),
                "stable_kp": rates and [rate**2 for rate in rates],
            },
        }

    def _compare(self, tick: int) -> None:
        self._errors, self._direct_force = np.full(2, math.nan), math.nan
        if tick < len(self._rehearsal.poses) and not self.plant.stop:
            ground, direct = self.plant.ground_tip, pin.XYZQUATToSE3(self._rehearsal.poses[tick])
            shift = (ground.translation - direct.translation) * self._emulated[:3]
            turn = pin.log3(ground.rotation.dot(direct.rotation.T)) * self._emulated[3:]
            self._errors = np.array([norm(shift), norm(turn)])
            self._largest = np.fmax(self._largest, self._errors)
            self._direct_force = self._rehearsal.forces[tick]

    def _extras(self) -> dict[str, float]:
        plant, linear = self.plant, int(self._emulated[:3].sum())
        drift, force_error = plant.errors
        return {
            "ground_tip_error.from_direct_simulation [m]": self._errors[0],
            "ground_tip_error.from_its_reference [m]": norm(drift[:linear]),
            "ground_tip_angle.from_direct_simulation [rad]": self._errors[1],
            "ground_tip_angle.from_its_reference [rad]": norm(drift[linear:]),
            "probe_force.measured [N]": norm(plant.wrenches[plant.rig.end_effector][:3]),
            "probe_force.direct_simulation [N]": self._direct_force,
            "probe_force.error [N]": norm(force_error[:linear]),
        }


def _moving_start(plant: HybridPlant) -> str | None:
    tip = Tip(plant.scene.model, plant.scene.frames[plant.rig.end_effector]).at(plant.q, plant.v)
    speed, spin = norm(tip.twist[:3]), norm(tip.twist[3:])
    if max(speed, spin) < 1e-4:
        return None
    return f"the probe starts at {speed:.3g} m/s and {spin:.3g} rad/s, but the ground robot at rest"
