"""The stability of an emulated contact under actuator lag, and its force transmissivity."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from orbitarm.hybrid.stability import ContactLoop
from orbitarm.linalg import Array
from orbitarm.results.page import Plot, Series
from orbitarm.studies import _aghili as rig
from orbitarm.studies._findings import Findings, load_case

_LAG = 1 / 25  # s
_RIGID = ContactLoop(rig.GP, rig.GV, stiffness=1e9, damping=1e4, lag=_LAG)
# From the scalar form of (34), by Q: the peak gain, its frequency, and the slowest decay.
_TABLE = {
    0.5: (1.309, 22.36, -7.243),
    1: (1.648, 17.94, -6.605),
    2: (2.611, 14.14, -3.289),
    3: (4.494, 12.19, -1.410),
    4: (10.10, 10.92, -0.513),
}
_SAMPLED: dict[str, dict[str, Any]] = {
    "at 1 kHz": {"hybrid.rate": 1000},
    "at 500 Hz, 6 ms late, on 3 kN/m": {
        "hybrid.rate": 500,
        "control_rate": 100,
        "hybrid.ground.delay": 0.006,
        "contact.stiffness": 3e3,
        "contact.damping": 20,
    },
}
_INTERVAL, _SETTLED = 0.04, 12  # s between samples, and those that are left out at first.


def run(findings: Findings) -> None:
    """The formula first, then the simulated contact."""
    findings.source = rig.SOURCE
    findings.assumptions += [rig.GAINS, "A stiff contact has 100 kN/m and 100 N s/m."]
    _formula(findings)
    curves = []
    for ratio, bound in ((4.9, {"most": 0.0}), (5.1, {"least": 0.0})):
        growth, curve = _press(ratio, {})
        check = f"simulated contact at Q = {ratio}: growth rate (1/s)"
        findings.within(check, "Proposition 2", "stated", growth, **bound)  # type: ignore[arg-type]
        curves.append(curve)
    findings.exhibits.append(Plot("Contact force under continuous control", "N", curves))
    for name, changes in _SAMPLED.items():
        _sampled(findings, name, changes)


def _formula(findings: Findings) -> None:
    mobility, frequencies, curves = 1 / rig.MASS, np.geomspace(1, 100, 1500), []
    for gp, gv, rate in ((rig.GP, rig.GV, 25), (400, 30, 150)):
        loop, limit = _RIGID._replace(gp=gp, gv=gv, lag=1 / rate), rate * gv / gp
        _, most = loop.stable_ratios(mobility, 1.0) or (0.0, 0.0)
        check = f"greatest stable Q for Gp = {gp:g}, Gv = {gv:g} and a lag of 1/{rate} s"
        findings.near(check, "equation 33", "stated", most, limit, 0.02 * limit)
    for ratio, expected in _TABLE.items():
        gains = _RIGID.transmissivity(mobility, ratio, frequencies)
        poles = _RIGID.poles(mobility, ratio)
        slowest = poles[np.abs(poles) < 90].real.max()  # The others are the stiff contact's.
        found = gains.max(), frequencies[gains.argmax()], slowest
        names = "peak transmissivity", "its frequency (rad/s)", "slowest pole (1/s)"
        for name, ours, theirs in zip(names, found, expected, strict=True):
            check = f"Q = {ratio:g}: {name}"
            findings.near(check, "equation 34", "physics", ours, theirs, 0.005 * abs(theirs))
        curves.append(Series(f"Q = {ratio:g}", frequencies, gains))
    steady = _RIGID.transmissivity(mobility, 2.0, np.array([1e-3]))[0]
    findings.near("transmissivity of a steady force", "equation 34", "physics", steady, 1, 1e-6)
    poles = _RIGID.poles(mobility, 5.0)
    miss = max(np.abs(poles - pole).min() for pole in (-5, 10j, -10j))
    findings.within(
        "Q = 5: distance of the poles from -5 and ±10j", "", "physics", miss, most=0.025
    )
    plot = Plot("Force transmissivity", "", curves, x_label="rad/s", log_x=True, log_y=True)
    findings.exhibits.append(plot)


def _sampled(findings: Findings, name: str, changes: dict[str, Any]) -> None:
    """The check before the run gives a limit, and two runs on either side of it give another."""
    setup = load_case(rig.CASE, {**changes, **rig.with_ratio(4), "hybrid.ground.lag": _LAG})
    predicted = float(setup.forecast.stable_ratios[0, 1])
    findings.within(f"{name}: predicted limit of Q", "", "physics", predicted, most=4.99)
    ratios = 0.98 * predicted, 1.02 * predicted
    below, above = (_press(ratio, changes)[0] for ratio in ratios)
    simulated = ratios[0] + (ratios[1] - ratios[0]) * below / (below - above)
    expected, holds = f"{predicted:.4g} ± 2 %", below < 0 < above
    findings.claim(f"{name}: simulated limit of Q", "", "physics", expected, simulated, holds)


def _press(ratio: float, changes: dict[str, Any]) -> tuple[float, Series]:
    """The growth rate of the contact force's oscillation, and that force."""
    plant = rig.plant_of({**changes, **rig.with_ratio(ratio), "hybrid.ground.lag": _LAG})
    run = rig.driven(plant, rig.pressing, 1.6, _INTERVAL)
    times, forces = np.array([(time, -rig.contact_force(plant)) for time in run]).T
    growth = _growth(times[_SETTLED:], forces[_SETTLED:])
    touching = forces[_SETTLED:].min() > 0 and not plant.stop
    return growth if touching else np.nan, Series(f"Q = {ratio:.3g}", times, forces)


def _growth(times: Array, forces: Array) -> float:
    """Of the oscillation that fits best, beside a constant and one real decay."""

    def misfit(rates: Array) -> Array:
        wave = np.exp(complex(*rates[:2]) * times)
        terms = np.column_stack((wave.real, wave.imag, np.exp(rates[2] * times), 1 + 0 * times))
        return forces - terms @ np.linalg.lstsq(terms, forces, rcond=None)[0]

    return float(least_squares(misfit, (0.0, 10.0, -5.0)).x[0])
