"""The check before a hybrid run, as a section of its report."""

from __future__ import annotations

import numpy as np

from orbitarm.hybrid.forecast import BANDWIDTHS, Forecast
from orbitarm.results.figures import amount
from orbitarm.results.page import Plot, Section, Series


def check_section(forecast: Forecast) -> Section:
    """The verdict in words, and the four predictions."""
    times, ratios, margins = forecast.times, forecast.ratios, forecast.margins
    bounds = np.where(np.isin(forecast.stable_ratios, (0, np.inf)), np.nan, forecast.stable_ratios)
    curves = [Series(f"Q{index}", times, ratio) for index, ratio in enumerate(ratios.T, 1)]
    for label, bound in zip(("least stable", "greatest stable"), bounds.T, strict=True):
        curves += [Series(label, times, bound, "dashed")] * bool(np.isfinite(bound).any())
    margin = Series("margin", times, np.where(np.isfinite(margins), margins, np.nan))
    gains = [
        Series(f"Q = {amount(ratio, '')}", forecast.frequencies, gain)
        for ratio, gain in zip((ratios.min(), ratios.max()), forecast.transmissivity, strict=True)
    ]
    shown = forecast.growths <= 3 * abs(forecast.growths.min())  # The rest would hide the crossing.
    growth = Series("slowest mode", BANDWIDTHS**2, np.where(shown, forecast.growths, np.nan))
    plots = [
        Plot("Inertia ratio along the task", "space over ground", curves, log_y=True),
        Plot("Margin of contact stability", "factor on Q", [margin], [("unstable", 1.0)]),
        Plot("Force transmissivity", "", gains, x_label="rad/s", log_x=True, log_y=True),
        Plot(
            "Growth rate by gain",
            "1/s, with kd = 2√kp",
            [growth],
            [("unstable", 0.0)],
            x_label="kp (1/s²)",
            log_x=True,
        ),
    ]
    drawn = [plot for plot in plots if np.isfinite(plot.series[0].y).any()]
    return Section("Check before the run", [_verdict(forecast), *drawn])


def _verdict(forecast: Forecast) -> str:
    if problem := forecast.instability:
        return f"The {problem}."
    verdict = "The contact is predicted to be stable all along the task."
    if rates := forecast.stable_bandwidths:
        verdict += f" With kd = 2√kp, it is for kp from {rates[0] ** 2:.3g} to {rates[1] ** 2:.3g}."
    return verdict
