"""Predicts the impact of a capture without simulating it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError, unknown
from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.state import FrameState, State
from orbitarm.plant.grasps import Grasps
from orbitarm.plant.impact import Impact, ImpactLaw
from orbitarm.plant.plant import Plant
from orbitarm.results.impacts import sweep_page
from orbitarm.settings import validate
from orbitarm.simulation.contact_settings import ImpactSettings
from orbitarm.simulation.physics import hold_of
from orbitarm.simulation.setup import Setup


def predict_impact(
    setup: Setup,
    grasps: Mapping[str, str] | None = None,
    *,
    states: Mapping[str, State] | None = None,
    law: str | None = None,
    restitution: float | None = None,
) -> Impact:
    """The impulses and velocity jumps if grippers latched now, at whatever relative speed.

    `grasps` maps end effectors to `<target>/<grasp frame>`. By default each one latches the grasp
    frame that it is on. `states` replaces the scenario's first states by name, and `law` and
    `restitution` its `impact` keys.
    """
    changes = {"law": law, "restitution": restitution}
    given = {key: value for key, value in changes.items() if value is not None}
    settings = validate(ImpactSettings, {**setup.scenario.impact.model_dump(), **given})
    plant = _plant(setup, states or {})
    holds = _holds(plant, grasps)
    return plant.foresee_impact(holds, ImpactLaw(settings.law, settings.restitution))


def sweep_impact(
    setup: Setup,
    speeds: Sequence[float] | Array,
    angles: Sequence[float] | Array,
    grasps: Mapping[str, str] | None = None,
    *,
    page: str | Path | None = None,
) -> dict[str, Array]:
    """Each end effector's impulse, indexed by approach angle, approach speed and component.

    Every grasped target keeps the spin that the scenario gives it, and drifts so that its first
    gripper closes on it at the speed (m/s), in a direction that is turned by the angle (rad) from
    that gripper's z towards its x. The impulses are plotted in the HTML file `page`, if given.
    """
    plant, scene = _plant(setup, {}), setup.scene
    holds, data = _holds(plant, grasps), scene.model.createData()
    pin.forwardKinematics(scene.model, data, plant.q, plant.v)
    impulses = {hold.end_effector: np.zeros((len(angles), len(speeds), 6)) for hold in holds}
    first_holds = {hold.target: hold for hold in reversed(holds)}
    start, law = plant.states(), setup.physics.impact
    for row, column in np.ndindex(len(angles), len(speeds)):
        angle, states = angles[row], dict(start)
        closing = speeds[column] * np.array([math.sin(angle), 0.0, math.cos(angle)])
        for name, (end_effector, _, frame) in first_holds.items():
            tip = FrameState.read(scene.model, data, scene.frames[end_effector])
            fixture = FrameState.read(scene.model, data, scene.frames[f"{name}/{frame}"])
            change = tip.linear_velocity - tip.rotation @ closing - fixture.linear_velocity
            states[name] = State(start[name].q, start[name].v.copy())
            states[name].v[:3] += change @ start[name].world_from_root.rotation
        plant.v = scene.join(states.values())[1]
        impact = plant.foresee_impact(holds, law)
        for name, table in impulses.items():
            table[row, column] = impact.impulses[name]
    if page is not None:
        sweep_page(setup.name, impulses, np.array(speeds), np.array(angles)).write(Path(page))
    return impulses


def _plant(setup: Setup, states: Mapping[str, State]) -> Plant:
    for name, state in states.items():
        if name not in setup.states:
            raise unknown("body", name, setup.states)
        sizes = [len(part) for part in setup.states[name]]
        if [len(part) for part in state] != sizes or not np.isfinite(np.hstack(state)).all():
            raise InputError(f"the state of '{name}' needs finite q and v of the lengths {sizes}")
    placed, physics = {**setup.states, **states}.values(), setup.physics._replace(pairs=None)
    return Plant(setup.scene, placed, setup.base_modes.reach, setup.scenario.step, physics)


def _holds(plant: Plant, grasps: Mapping[str, str] | None) -> list[Hold]:
    scene, busy = plant.scene, {hold.end_effector for hold in plant.holds}
    if grasps is None:
        free = set(scene.servicer.ports) - busy
        holds = list(Grasps(scene, {}).command(free, plant.q, np.zeros_like(plant.v)))
    else:
        holds = [hold_of(scene, *pair) for pair in grasps.items()]
    if not holds:
        raise InputError("no free end effector is on a grasp frame; move one there, or give grasps")
    for hold in holds:
        if hold.end_effector in busy:
            raise InputError(f"'{hold.end_effector}' is holding already")
    return holds
