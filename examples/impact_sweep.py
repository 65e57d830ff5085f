"""Plots the impulse of a capture against the approach's speed and angle, without a simulation.

    python examples/impact_sweep.py [SCENARIO] [PAGE.html]

The scenario must start with a gripper on a grasp frame. The default is a planar robot whose two
arms meet two spinning spheres.
"""

import sys
from pathlib import Path

import numpy as np

import orbitarm

PLANAR = Path(__file__).resolve().parents[1] / "config/studies/raina_open_loop.yaml"
SPEEDS = np.linspace(0, 0.2, 21)  # m/s
ANGLES = np.radians(np.linspace(-90, 90, 37))


def main(scenario: str = str(PLANAR), page: str = "impact_sweep.html") -> None:
    """Write the page, and print each end effector's hardest impulse."""
    impulses = orbitarm.sweep_impact(orbitarm.load_scenario(scenario), SPEEDS, ANGLES, page=page)
    for end_effector, table in impulses.items():
        print(f"{end_effector}: at most {np.linalg.norm(table[..., :3], axis=2).max():.3g} N s")
    print(f"wrote {page}")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except orbitarm.InputError as error:
        sys.exit(str(error))
