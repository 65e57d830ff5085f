"""After the grasp: the arms come to rest, while the base takes the angular momentum out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbitarm.linalg import norm
from orbitarm.model.dynamics import momentum
from orbitarm.model.robot import BaseMode
from orbitarm.model.state import State
from orbitarm.planning.brief import Brief
from orbitarm.planning.moves import EFFORT_SHARE
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.path import Path
from orbitarm.planning.reference import Reference, steerable_axes
from orbitarm.planning.rehearsal import Rehearsal
from orbitarm.planning.trajectory import PEAK_BRAKING, JointTrajectory, come_to_rest

_QUICKEST_STOP = 3.0  # s
_LOAD_SHARE = 0.65  # Of the wrist's limits, which a plan aims at. The rest is left for feedback.
_ENOUGH = 1.2  # A plan that asks this times its aim, or less, is not slowed further.


class Despin(NamedTuple):
    """The leg that stabilises, its rehearsal, and whether the wrists stay within their limits."""

    leg: Leg
    path: Path
    within_load_limits: bool


def plan_despin(
    outlook: Outlook, brief: Brief, start: float, state: State, targets: Mapping[str, State]
) -> Despin:
    """The quickest smooth stop within the limits, for a servicer that has just latched.

    The linear momentum is left alone, so the base needs torque only. A base without actuators
    cannot take the spin out; the arms then stop, and all turn as one. Where several grippers hold
    one target, each is rated for its whole load.
    """
    surveyor, belief, mode = outlook.surveyor, outlook.belief, brief.stabilise
    loaded = belief.loaded_servicer(state, targets, brief.holds)
    leads: dict[str, str] = {}
    loads, loops = {}, []
    for gripper, target, _ in brief.holds:
        held = targets[target]
        load = held.world_from_root.act(belief.targets[target].locked_inertia(held))
        loads[gripper] = surveyor.frames.moving(state, gripper).pose.actInv(load)
        if leads.setdefault(target, gripper) != gripper:
            loops.append((leads[target], gripper))

    axes = steerable_axes(mode)
    coasting: BaseMode = "fixed" if mode == "fixed" else "free_floating"
    efforts = loaded.joints.effort[loaded.joints.effort > 0]
    torque = EFFORT_SHARE * min(loaded.base_limits[3], efforts.min(initial=np.inf))
    fading = PEAK_BRAKING * norm(momentum(loaded, state).angular) / torque if axes else 0.0

    stopping, before = _QUICKEST_STOP, math.inf
    for _ in range(6):
        end = start + surveyor.whole_periods(max(stopping, fading))
        x, v = state.joints, state.joint_velocities
        posture = come_to_rest(start, x, v, stopping, np.zeros_like(x), stopping)
        left = JointTrajectory([start, end], [[0.0], [(end - start) / 2]], [[1.0], [0.0]])
        fade = (lambda time, left=left: left.at(time)[1, 0]) if axes else None
        rehearsal = Rehearsal(loaded, {}, Reference(coasting, (), posture), state, fade, loops)
        path = replace(rehearsal.play(start, end, longest_step=stopping / 24), mode=mode)
        peaks = [path.wrist_loads(gripper, load) for gripper, load in loads.items()]
        load_share = float(np.max(np.divide(peaks, brief.load_limits))) / _LOAD_SHARE
        excess = max(path.effort_share / EFFORT_SHARE, load_share)
        if excess < _ENOUGH or excess > 0.97 * before:  # Slowness cannot cure every load.
            break
        stopping, before = stopping * min(excess, 4.0), excess
    poses = (path.base(axes),) if axes else ()
    leg = Leg("stabilise", start, end, Reference(mode, poses, _at_rest(path.posture())))
    return Despin(leg, path, load_share < _ENOUGH)


def _at_rest(posture: JointTrajectory) -> JointTrajectory:
    """`posture` with no rate left at its end, however small, since that rate would go on."""
    rates = np.vstack((posture.velocities[:-1], 0 * posture.velocities[-1]))
    return JointTrajectory(posture.times, posture.positions, rates, posture.accelerations)
