"""Turns a scenario's keys of contact and grasps into the plant's terms, and checks them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from orbitarm.errors import InputError, located, unknown
from orbitarm.estimation.observation import Hold
from orbitarm.linalg import Array
from orbitarm.model.distances import filter_pairs
from orbitarm.model.pairs import PairFilter
from orbitarm.model.scene import Scene
from orbitarm.plant.contact import Material
from orbitarm.plant.couplings import GraspKind
from orbitarm.plant.grasps import Grasps
from orbitarm.plant.impact import ImpactLaw
from orbitarm.plant.plant import Physics
from orbitarm.plant.proximity import Proximity
from orbitarm.simulation.contact_settings import GraspSettings
from orbitarm.simulation.scenario import Scenario

_FASTEST_MODE = 5e4  # 1/s. Faster ones would need steps of a few microseconds.
_ZERO = (0.0, 0.0, 0.0)


def pairs_of(scenario: Scenario, scene: Scene, q: Array) -> PairFilter:
    """The filter of collision pairs. A robot's own meshes overlap when their skins do."""
    ignore = scenario.collisions.ignore
    with located("collisions.ignore"):
        pairs = filter_pairs(scene, q, ignore)
    descriptions = (member.robot.description for member in scene.members.values())
    if any(s.mesh for each in descriptions for x in each.links.values() for s in x.collisions):
        proximity = Proximity(scene, pairs)
        proximity.look(0.0, q, np.zeros(scene.model.nv), 0.0)
        owners = ({proximity.solids[i].member for i in proximity.rows[r]} for r in proximity.near)
        own = (row for row, each in zip(proximity.near, owners, strict=True) if len(each) == 1)
        pairs.excuse({proximity.links[row] for row in own if proximity.gaps[row] <= 0})
    with located("collisions.intended"):
        pairs.intend(scenario.collisions.intended)
    return pairs


def physics_of(scenario: Scenario, scene: Scene, pairs: PairFilter) -> Physics:
    """What the plant needs beside the bodies."""
    for index, target in enumerate(scenario.targets):
        for number, port in enumerate(target.grasp_frames):
            if key := "grasp" if port.grasp else "holding" if port.holding else None:
                place = f"targets.{index}.grasp_frames.{number}.{key}"
                raise InputError("belongs to an end effector, not to a grasp frame", key=place)
    kinds, holds = {}, []
    for index, port in enumerate(scenario.servicer.end_effectors or ()):
        with located(f"servicer.end_effectors.{index}.grasp"):
            kinds[port.name] = kind = _kind(port.grasp or GraspSettings())
            carrier = scene.model.frames[scene.frames[port.name]].parentJoint
            springs = max(kind.stiffness[:3]), max(kind.damping[:3])
            _check_step(*springs, scene.model.inertias[carrier].mass)
        if port.holding:
            with located(f"servicer.end_effectors.{index}.holding"):
                holds.append(hold_of(scene, port.name, port.holding))
    contact = scenario.contact
    material = Material(contact.stiffness, contact.damping, contact.friction)
    if contact.enabled:
        with located("contact"):
            _check_step(contact.stiffness, contact.damping, _lightest(scene, pairs))
    law = ImpactLaw(scenario.impact.law, scenario.impact.restitution)
    return Physics(pairs, material if contact.enabled else None, kinds, law, tuple(holds))


def hold_of(scene: Scene, end_effector: str, grasp_frame: str) -> Hold:
    """The hold of an end effector on a grasp frame, which is named `<target>/<frame>`."""
    if end_effector not in scene.servicer.ports:
        raise unknown("end effector", end_effector, scene.servicer.ports)
    frames = {f"{target}/{frame}": (target, frame) for target, frame in scene.grasp_frames()}
    if grasp_frame not in frames:
        raise unknown("grasp frame", grasp_frame, frames)
    return Hold(end_effector, *frames[grasp_frame])


def start_warnings(scene: Scene, physics: Physics, q: Array, v: Array) -> Iterator[str]:
    """What is odd about the grippers that hold at the start."""
    grasps = Grasps(scene, physics.grasps)
    for hold in physics.holds:
        mismatch = grasps.mismatch(hold, q, v)
        kind = physics.grasps[hold.end_effector]
        if kind.type != "rigid" and not any(kind.stiffness[3:]):
            mismatch = mismatch._replace(angle=0.0, angular_speed=0.0)
        if not grasps.admits(hold, mismatch):
            yield (
                f"{hold.end_effector} starts {mismatch.position:.3g} m, "
                f"{math.degrees(mismatch.angle):.3g} deg, {mismatch.speed:.3g} m/s and "
                f"{math.degrees(mismatch.angular_speed):.3g} deg/s from {hold.target}/"
                f"{hold.grasp_frame}, outside its latch; it holds the target where that is"
            )


def _kind(settings: GraspSettings) -> GraspKind:
    stiffness = (settings.stiffness or _ZERO) + (settings.angular_stiffness or _ZERO)
    damping = (settings.damping or _ZERO) + (settings.angular_damping or _ZERO)
    name: Any = settings.type
    return GraspKind(name, stiffness, damping, settings.centre or _ZERO)


def _lightest(scene: Scene, pairs: PairFilter) -> float:
    """The mass of the lightest body that can be touched and moved."""
    links = {link for pair in (*pairs.checked, *pairs.intended) for link in pair}
    frames = [scene.model.frames[scene.frames[x]] for x in links if not scene.is_obstacle(x)]
    masses = (scene.model.inertias[frame.parentJoint].mass for frame in frames)
    return min(filter(None, masses), default=math.inf)


def _check_step(stiffness: float | None, damping: float | None, mass: float) -> None:
    limits = {"stiffness": mass * _FASTEST_MODE**2, "damping": mass * _FASTEST_MODE}
    for (key, limit), value in zip(limits.items(), (stiffness, damping), strict=True):
        if value and mass and value > limit:
            problem = f"{value:g} is more than a step can carry on a body of {mass:g} kg"
            raise InputError(f"{problem}; the most is {limit:.3g}", key=key)
