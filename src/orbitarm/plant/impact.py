"""The instantaneous impact when grippers latch, for any number of arms and targets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

import numpy as np
import pinocchio as pin

from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.plant.couplings import Constraints, Coupling, least_loads

LawName = Literal["exact", "raina"]
IMPACT_LAWS: tuple[LawName, ...] = get_args(LawName)


class ImpactLaw(NamedTuple):
    """Which law, and the share of the relative velocity that comes back."""

    law: LawName = "exact"
    restitution: float = 0.0


class Impact(NamedTuple):
    """What an impact does.

    `impulses` are those on the end effectors, linear then angular, at their origins and in their
    axes. `states` has each body's state just after, and `jumps` the change of its `v`.
    `energy_change` is in J. `momentum_defect` is the momentum that the law creates, linear then
    angular about the world's origin: none under the exact law.
    """

    impulses: dict[str, Array]
    states: dict[str, State]
    jumps: dict[str, Array]
    energy_change: float
    momentum_defect: Array


def resolve_impact(
    scene: Scene,
    model: pin.Model,
    q: Array,
    v: Array,
    couplings: Mapping[Hold, Coupling],
    law: ImpactLaw,
) -> Impact:
    """The impact at `couplings`. `model` is the scene's, with whatever is anchored.

    With J the Jacobian of the relative twists, impulse = -(1 + e) (J W J')⁺ J v, and v jumps by
    W J' impulse. The exact law has W = M⁻¹. That of Raina, "Impact modelling and estimation for
    multi-arm space robots" (2017), equations 3.9 to 3.13, takes the inverse of the servicer's
    locked inertia off W, so the servicer's momentum stays as it was while the target's changes.
    """
    data = model.createData()
    constraints = Constraints(model, data, couplings.values())
    jacobian, inertia = constraints.jacobian(q), pin.crba(model, data, q).copy()
    mobility = pin.computeMinverse(model, data, q).copy()
    locked = np.linalg.inv(inertia[:6, :6]) if law.law == "raina" else np.zeros((6, 6))
    mobility[:6, :6] -= locked
    response = mobility.dot(jacobian.T)
    impulses = np.zeros(constraints.count)
    for _ in range(2 if constraints.count else 0):  # The second pass removes the first's rounding.
        slip = jacobian.dot(v + response.dot(impulses))
        impulses -= least_loads(jacobian.dot(response), slip)
    impulses *= 1 + law.restitution
    jump = response.dot(impulses)

    on_servicer = impulses.dot(jacobian[:, :6])
    ignored = on_servicer if law.law == "raina" and not model.armature[0] else np.zeros(6)
    free_inertia = pin.crba(scene.model, scene.model.createData(), q)
    grippers = (hold.end_effector for hold in couplings)
    return Impact(
        dict(zip(grippers, constraints.wrenches(impulses), strict=True)),
        scene.split(q, v + jump),
        {name: jump[member.v] for name, member in scene.members.items()},
        float((v + jump / 2).dot(free_inertia).dot(jump)),
        pin.XYZQUATToSE3(q[:7]).dualAction.dot(0.0 - ignored),
    )
