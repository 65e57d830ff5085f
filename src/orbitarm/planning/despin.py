"""After the grasp: the arm comes to rest, while the base takes the angular momentum out."""

from __future__ import annotations

import numpy as np

from orbitarm.linalg import norm
from orbitarm.model.dynamics import momentum
from orbitarm.model.robot import BaseMode, Robot
from orbitarm.model.state import State
from orbitarm.planning.moves import EFFORT_SHARE
from orbitarm.planning.outlook import Leg, Outlook
from orbitarm.planning.reference import Reference, steerable_axes
from orbitarm.planning.rehearsal import Path, Rehearsal
from orbitarm.planning.trajectory import JointTrajectory, come_to_rest

_QUICKEST_STOP = 2.0  # s
_PEAK_FADING = 1.5  # A smooth fade in a time T falls at most by this over T.


def plan_despin(
    outlook: Outlook, loaded: Robot, start: float, state: State, mode: BaseMode
) -> tuple[Leg, Path]:
    """The leg that stabilises the servicer, `loaded` with what it holds, and its rehearsal.

    The linear momentum is left alone, so the base needs torque only. A base without actuators
    cannot take the spin out; the arm then stops, and the pair turns as one.
    """
    axes = steerable_axes(mode)
    coasting: BaseMode = "fixed" if mode == "fixed" else "free_floating"
    efforts = loaded.joints.effort[loaded.joints.effort > 0]
    torque = EFFORT_SHARE * min(loaded.base_limits[3], efforts.min(initial=np.inf))
    shortest_fade = _PEAK_FADING * norm(momentum(loaded, state).angular) / torque if axes else 0.0

    stopping, before = _QUICKEST_STOP, np.inf
    for _ in range(4):
        end = start + outlook.surveyor.whole_periods(max(stopping, shortest_fade))
        x, v = state.joints, state.joint_velocities
        posture = come_to_rest(start, x, v, stopping, np.zeros_like(x), stopping)
        left = JointTrajectory([start, end], [[0.0], [(end - start) / 2]], [[1.0], [0.0]])
        fade = (lambda time, left=left: left.at(time)[1, 0]) if axes else None
        play = Rehearsal(loaded, {}, Reference(coasting, (), posture), state, fade).play
        path = play(start, end, longest_step=stopping / 8)
        if path.effort_share < 1.3 * EFFORT_SHARE or path.effort_share > 0.9 * before:
            break
        stopping, before = stopping * path.effort_share / EFFORT_SHARE, path.effort_share
    poses = (path.base(axes),) if axes else ()
    return Leg("stabilise", start, end, Reference(mode, poses, posture)), path
