"""Makes a description's masses wrong on purpose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pinocchio as pin

from orbitarm.model.description import Description


def perturbed(
    description: Description, error: float, rng: np.random.Generator | None
) -> Description:
    """A copy with every mass and inertia off by the share `error`.

    With `rng`, each link's mass and inertia are off by shares of their own, within ±`error`.
    """
    links = {}
    for name, link in description.links.items():
        mass, inertia = 1 + error * (np.ones(2) if rng is None else rng.uniform(-1, 1, 2))
        true = link.inertia
        wrong = pin.Inertia(mass * true.mass, true.lever, inertia * true.inertia)
        links[name] = replace(link, inertia=wrong)
    return replace(description, links=links)
