"""Transpose Jacobian, modified transpose Jacobian and model-based control of a two-link arm."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from orbitarm.control.base import Command, Controller
from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.state import State
from orbitarm.planning.reference import Reference
from orbitarm.results.page import Plot, Series
from orbitarm.simulation.loop import Simulation
from orbitarm.studies._findings import Findings, load_case

_SAMPLING = 0.01  # s, of the log, the memory and the noise.
_NOISE = 0.02
_LAWS: dict[str, dict[str, Any]] = {
    "TJ": {"controller.type": "table_tj"},
    # What is stored takes effect a step later, so the step must be short beside the memory period.
    "MTJ": {"controller.type": "table_mtj", "step": 0.002},
    "MB case 1": {"controller.type": "table_mb1"},
    "MB case 2": {
        "controller.type": "table_mb2",
        "model_error": {"servicer": 0.1, "pattern": "scale"},
    },
}
_ENERGIES = {"TJ": 153, "MTJ": 156, "MB case 1": 153, "MB case 2": 154}  # J


class _Run(NamedTuple):
    """Every 10 ms, the tip's error in mm and the first joint's torque. The energy is in J."""

    times: Array
    errors: Array
    torques: Array
    energy: float

    @property
    def late(self) -> Array:
        """The errors of the last 2π seconds, which are one lap at 1 rad/s."""
        return self.errors[self.times >= self.times[-1] - math.tau]

    @property
    def late_rms(self) -> float:
        """Their root mean square."""
        return float(np.sqrt(np.mean(self.late**2)))


class _Noisy(Controller):
    """Passes the joints' angles and rates on to a `law` with an error in proportion to them."""

    def __init__(self, law: Controller) -> None:
        super().__init__(law.belief, law.parameters, law.period)
        self._law = law
        self._scales = 1 + np.random.default_rng(0).uniform(-_NOISE, _NOISE, (1000, 2, 2))
        self._draw = 0

    def update(self, observation: Observation, reference: Reference) -> Command:
        self._draw = int(observation.time / _SAMPLING + 1e-6)
        return self._law.update(self._sensed(observation), reference)

    def evaluate(self, observation: Observation, reference: Reference) -> Command:
        return self._law.evaluate(self._sensed(observation), reference)

    def _sensed(self, observation: Observation) -> Observation:
        sensed = State(*map(np.copy, observation.servicer))
        sensed.q[7:] *= self._scales[self._draw, 0]
        sensed.v[6:] *= self._scales[self._draw, 1]
        return observation._replace(servicer=sensed)


def run(findings: Findings) -> None:
    """Chapter 5's planar example at its three speeds, and with noise."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "Each link's centre of mass is at its middle, and no torque is limited.",
        "The runs at 1 rad/s last 20 s, the one duration that fits all four energies. Those at "
        "other speeds last 10 s and 15 s. A late error is one of the last 2π seconds.",
        "The laws are continuous. Only the stored command of MTJ is sampled, every 10 ms.",
        "In MB case 2, every mass and inertia is believed 10 % too great.",
        "Noise scales each angle and rate by a uniform 1 ± 0.02, drawn anew every 10 ms.",
    ]
    _at_one_radian_a_second(findings)
    _fast_and_slow(findings)
    _with_noise(findings)


def _at_one_radian_a_second(findings: Findings) -> None:
    runs = {law: _fly(law) for law in _LAWS}
    for law, energy in _ENERGIES.items():
        findings.near(f"{law}: energy (J)", "chapter 5", "stated", runs[law].energy, energy, 2)
    tj, mtj = runs["TJ"], runs["MTJ"]
    ratios = {"peak": tj.late.max() / mtj.late.max(), "rms": tj.late_rms / mtj.late_rms}
    for kind, ratio in ratios.items():
        check = f"Late {kind} error, TJ over MTJ"
        findings.within(check, "chapter 5", "stated", ratio, least=4, most=7)
    ratio = mtj.late_rms / runs["MB case 2"].late_rms
    findings.within("Late rms error, MTJ over MB case 2", "chapter 5", "stated", ratio, most=1)
    peaks = [np.abs(each.torques[-len(each.late) :]).max() for each in runs.values()]
    check = "Late peak of the first torque, highest law over lowest"
    findings.within(check, "chapter 5", "stated", max(peaks) / min(peaks), most=1.2)
    findings.exhibits += [
        _plot("Error at 1 rad/s", "mm", runs, "errors"),
        _plot("First torque at 1 rad/s", "N m", runs, "torques"),
    ]


def _fast_and_slow(findings: Findings) -> None:
    doubled = {"controllers.table_tj.kp": 60, "controllers.table_tj.kd": 120}  # Twice MTJ's gains.
    at_speed = {**doubled, **_path(2.0), "duration": 10}
    at_leisure = {**doubled, **_path(0.05), "duration": 15}
    fast, slow = ({law: _fly(law, at) for law in ("TJ", "MTJ")} for at in (at_speed, at_leisure))
    ratio = fast["MTJ"].late.max() / fast["TJ"].late.max()
    findings.within("2 rad/s: late error, MTJ over TJ", "Figure 5.3", "stated", ratio, most=1 / 3)
    for law, each in slow.items():
        check = f"0.05 rad/s: final error of {law} (mm)"
        findings.within(check, "Figure 5.2", "stated", each.errors[-1], most=1)
    ratio = slow["TJ"].errors.max() / slow["MTJ"].errors.max()
    findings.within("0.05 rad/s: early peak, TJ over MTJ", "Figure 5.2", "stated", ratio, least=1)
    findings.exhibits += [
        _plot("Error at 2 rad/s", "mm", fast, "errors"),
        _plot("Error at 0.05 rad/s", "mm", slow, "errors"),
    ]


def _with_noise(findings: Findings) -> None:
    runs = {law: _fly(law, {"duration": 6.4}, noisy=True) for law in _LAWS}
    rough = {law: np.diff(each.torques[each.times >= 4]).std() for law, each in runs.items()}
    for law, other in (("TJ", "MTJ"), ("MB case 2", "MTJ"), ("MTJ", "MB case 1")):
        check = f"Noise: roughness of the first torque, {law} over {other}"
        findings.within(check, "Figure 5.5", "assumed", rough[law] / rough[other], least=1)
    findings.exhibits.append(_plot("First torque with noise", "N m", runs, "torques"))


def _path(w: float) -> dict[str, Any]:
    """Equation 5.18 at `w` rad/s."""
    wave = f"({w} * t + pi / 4) + 0.1 * sin(5 * {w} * t)"
    return {"mission.paths.tip.formula": {"x": f"sqrt(2) * cos{wave}", "y": f"sqrt(2) * sin{wave}"}}


def _fly(law: str, changes: dict[str, Any] | None = None, noisy: bool = False) -> _Run:
    simulation = Simulation(load_case("moosavian_two_link", {**_LAWS[law], **(changes or {})}))
    manager = simulation.manager
    if noisy:
        manager.loaded[manager.active] = _Noisy(manager.loaded[manager.active])
    rows, energy = [], 0.0
    for tick in simulation:
        if simulation.verdict is None:
            power = np.abs(tick.applied[6:] * tick.observation.servicer.joint_velocities).sum()
            energy += power * simulation.setup.period
            if tick.sample:
                rows.append(
                    (tick.time, 1e3 * tick.sample.tracking["tip"].position, tick.applied[6])
                )
    if simulation.verdict and not simulation.verdict.succeeded:
        raise RuntimeError(f"{law}: {simulation.verdict.reason}")
    times, errors, torques = np.transpose(rows)
    return _Run(times, errors, torques, energy)


def _plot(title: str, unit: str, runs: dict[str, _Run], column: str) -> Plot:
    """Torques begin after the first half second, whose peak would hide the rest."""
    first = round(0.5 / _SAMPLING) if column == "torques" else 0
    series = [Series(law, r.times[first:], getattr(r, column)[first:]) for law, r in runs.items()]
    return Plot(title, unit, series)
