"""The three topics between the emulator and a ground robot, and their messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from orbitarm.errors import InputError
from orbitarm.hybrid.rig import Rig
from orbitarm.linalg import Array
from orbitarm.results.cdr import BLANK, BLANK_STAMP, Stencil, build, decode, header
from orbitarm.results.messages import joint_state, vector
from orbitarm.results.topics import JOINT_STATE, WRENCH, Topic
from orbitarm.simulation.setup import Setup

JOINT_STATES = Topic("ground_robot/joint_states", JOINT_STATE)
TIP_WRENCH = Topic("ground_robot/wrench", WRENCH)
EFFORTS = Topic("ground_robot/joint_commands", JOINT_STATE)


def sampled_rig(setup: Setup) -> Rig:
    """The rig of a scenario whose ground robot can be on topics, or else an `InputError`."""
    if setup.rig is None:
        raise InputError("is required for a graph with a ground robot", key="hybrid")
    if not setup.rig.period:
        raise InputError("must be in Hz for a ground robot on topics", key="hybrid.rate")
    return setup.rig


def joint_stencil(names: Sequence[str], *arrays: str) -> Stencil:
    """Writes JointStates that have these arrays."""
    blanks = dict.fromkeys(arrays, np.full(len(names), BLANK))
    return Stencil(joint_state(BLANK_STAMP, names, **blanks))


def wrench_stencil(frame: str) -> Stencil:
    """Writes WrenchStampeds in a frame."""
    wrench = build("geometry_msgs/Wrench", vector([BLANK] * 3), vector([BLANK] * 3))
    return Stencil(build(WRENCH, header(BLANK_STAMP, frame), wrench))


def read_joints(data: bytes, names: Sequence[str], *arrays: str) -> list[Array]:
    """Some arrays of a JointState, in the order of `names`. It may have other joints too."""
    message: Any = decode(JOINT_STATE, data)
    given = list(message.name)
    for name in names:
        if given.count(name) != 1:
            raise InputError(f"it does not name the joint '{name}' once")
    for array in arrays:
        if len(getattr(message, array)) != len(given):
            raise InputError(f"it lacks the {array} of a joint")
    rows = [given.index(name) for name in names]
    return [getattr(message, array)[rows] for array in arrays]
