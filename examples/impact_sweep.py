"""Plots the impulse of a capture against the approach's speed and angle, without a simulation.

    python examples/impact_sweep.py [SCENARIO] [PAGE.html]

The scenario must start with a gripper on a grasp frame. The default is a planar robot whose two
arms meet two spinning spheres.
"""

import sys
from pathlib import Path

import numpy as np

from orbitarm import load_scenario
from orbitarm.bundled import share_directory
from orbitarm.errors import InputError
from orbitarm.results.page import Page, Plot, Section, Series
from orbitarm.simulation.impacts import sweep_impact

SPEEDS = np.linspace(0, 0.2, 21)  # m/s
ANGLES = np.linspace(-90, 90, 37)  # deg


def plots(sizes: np.ndarray, title: str, unit: str) -> list[Plot]:
    """One plot against the speed and one against the angle. `sizes` has a row for each angle."""
    by_speed = [Series(f"{ANGLES[i]:g} deg", SPEEDS, sizes[i]) for i in (18, 24, 30, 36)]
    by_angle = [Series(f"{SPEEDS[i]:g} m/s", ANGLES, sizes[:, i]) for i in (2, 5, 10, 20)]
    return [
        Plot(title, unit, by_speed, x_label="approach speed (m/s)"),
        Plot(title, unit, by_angle, x_label="approach angle (deg)"),
    ]


def main(scenario: str = "", page: str = "impact_sweep.html") -> None:
    """Write the page."""
    setup = load_scenario(scenario or share_directory() / "config/studies/raina_open_loop.yaml")
    sections = []
    for end_effector, impulses in sweep_impact(setup, SPEEDS, np.radians(ANGLES)).items():
        linear, angular = (np.linalg.norm(half, axis=2) for half in np.split(impulses, 2, axis=2))
        items = plots(linear, "Linear impulse", "N s") + plots(angular, "Angular impulse", "N m s")
        sections.append(Section(f"End effector '{end_effector}'", items))
    Page(f"Impacts in {setup.name}", sections).write(Path(page))
    print(f"wrote {page}")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except InputError as error:
        sys.exit(str(error))
