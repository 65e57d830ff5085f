"""A page with the impulses of a sweep, against the approach's speed and its angle."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from orbitarm.linalg import Array
from orbitarm.results.page import Page, Plot, Section, Series

_CURVES = 5  # In one plot.


def sweep_page(name: str, impulses: Mapping[str, Array], speeds: Array, angles: Array) -> Page:
    """The page of the scenario `name`, for what `sweep_impact` found at these speeds and angles."""
    sections = []
    for end_effector, table in impulses.items():
        linear, angular = (np.linalg.norm(half, axis=2) for half in np.split(table, 2, axis=2))
        plots = [
            *_plots("Linear impulse", "N s", linear, speeds, np.degrees(angles)),
            *_plots("Angular impulse", "N m s", angular, speeds, np.degrees(angles)),
        ]
        sections.append(Section(f"End effector '{end_effector}'", plots))
    return Page(f"Impacts in {name}", sections)


def _plots(title: str, unit: str, sizes: Array, speeds: Array, degrees: Array) -> Iterator[Plot]:
    by_speed = [Series(f"{degrees[i]:.3g} deg", speeds, sizes[i]) for i in _some(degrees)]
    yield Plot(title, unit, by_speed, x_label="approach speed (m/s)")
    by_angle = [Series(f"{speeds[i]:.3g} m/s", degrees, sizes[:, i]) for i in _some(speeds)]
    yield Plot(title, unit, by_angle, x_label="approach angle (deg)")


def _some(values: Array) -> Array:
    return np.linspace(0, len(values) - 1, min(_CURVES, len(values))).round().astype(int)
