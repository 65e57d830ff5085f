"""Default gains for springs in task space: as stiff as the period allows in every pose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.control.gains import POSTURE, bandwidths, spread_poses, stable_damping
from orbitarm.estimation.belief import Belief
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot
from orbitarm.model.state import State
from orbitarm.planning.trajectory import BASE

_POSES = 24
_UNEVENNESS = 5.0  # How much more damping one of an arm's joints may have than its lightest.
_OVERDAMPING = 4.0  # Times critical damping. Without feedforward, only high gains keep errors low.
_THRUST_DECAY = 0.4  # The share of the base's velocity that one cycle of late thrust may take out.


class Mobilities(NamedTuple):
    """Inverse inertias over many poses, along the axes of the base, some frames, and the joints.

    `tasks` names each row's task. Each pose occurs twice: with the frames' whole Jacobians, and
    with those of a floating base, through which the joints alone act.
    """

    tasks: list[str]
    matrices: Array

    @classmethod
    def of(cls, robot: Robot, home: Array, frames: Sequence[str]) -> Mobilities:
        """Sample the home pose, the neutral pose, and poses spread over the joints' ranges."""
        model, data, matrices = robot.model, robot.model.createData(), []
        identity = np.eye(model.nv)
        start = State.of(pin.SE3.Identity(), joints=home)
        for q, _ in (start, robot.neutral(), *spread_poses(robot, _POSES)):
            rows = [identity[:6]]
            for frame in map(robot.frame, frames):
                jacobian = pin.computeFrameJacobian(model, data, q, frame, pin.LOCAL)
                jacobian[:3] = pin.updateFramePlacement(model, data, frame).rotation @ jacobian[:3]
                rows.append(jacobian)
            whole = np.vstack((*rows, identity[6:]))
            inertia = pin.crba(model, data, q)
            floating = whole.copy()
            floating[6:] -= whole[6:, :6] @ np.linalg.solve(inertia[:6, :6], inertia[:6])
            matrices += [each @ np.linalg.solve(inertia, each.T) for each in (whole, floating)]
        tasks = [name for name in (BASE, *frames) for _ in range(6)]
        return cls(tasks + [POSTURE] * len(home), np.array(matrices))

    def split(self, stacked: Array) -> dict[str, Array]:
        """A vector with an entry for each row, by task."""
        return {task: stacked[np.array(self.tasks) == task] for task in (*self.tasks, POSTURE)}

    def stack(self, gain: dict[str, Array]) -> Array:
        """Undoes `split`."""
        return np.concatenate([gain[task] for task in dict.fromkeys(self.tasks)])


def spring_gains(
    robot: Robot, belief: Belief, period: float, links: Sequence[str] = ()
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Stiffness and damping for the base, the end effectors, further `links`, and the posture.

    `robot` is the believed servicer, with or without a payload.
    """
    home, frames = belief.home, [*robot.ports, *links]
    sampled = Mobilities.of(robot, home, frames)
    rate, tasks = bandwidths(robot, period), np.array(sampled.tasks)
    whole = robot.locked_inertia(State.of(pin.SE3.Identity(), joints=home))
    inertia = {BASE: np.concatenate((np.full(3, whole.mass), whole.inertia.diagonal()))}
    for task in (*frames, POSTURE):
        rows = np.flatnonzero(tasks == task)
        blocks = np.linalg.inv(sampled.matrices[::2, rows[:, None], rows])
        inertia[task] = np.median(blocks.diagonal(0, 1, 2), 0)
    for frame in frames:
        inertia[frame][:3] = np.median(inertia[frame][:3])
    rates = {task: rate.get(task, rate[POSTURE]) for task in inertia}
    wanted = {task: 2 * _OVERDAMPING * rates[task] * inertia[task] for task in inertia}
    if belief.thrust_cycle:
        wanted[BASE] = np.minimum(wanted[BASE], _THRUST_DECAY / belief.thrust_cycle * inertia[BASE])
    alone = sampled.split(1 / (period * sampled.matrices.diagonal(0, 1, 2).max(0)))
    for frame in frames:
        wanted[frame][:3] = min(wanted[frame][0], alone[frame][:3].min())
    for port in robot.ports.values():
        # The end effector's spring holds the arm, and joint springs steer what freedom is left.
        # If some were far stiffer than the rest, the soft ones would make all of every move.
        path = robot.description.path_to(port.link)
        if hinges := [robot.joint(j.name) for j in path if j.kind == "revolute"]:
            ceiling = _UNEVENNESS * alone[POSTURE][hinges].min()
            wanted[POSTURE][hinges] = np.minimum(wanted[POSTURE][hinges], ceiling)
    kd = sampled.split(stable_damping(sampled.stack(wanted), sampled.matrices, period))
    for frame in frames:  # Linear axes are the world's, and the servicer may face any way.
        kd[frame][:3] = kd[frame][:3].min()
    # An error decays at kp/kd, which is as quick as leaves the typical inertia half damped.
    decay = {t: np.minimum(rates[t] / 2, kd[t] / inertia[t]) for t in kd}
    decay[POSTURE] = np.full(len(home), rates[POSTURE] / 4)
    return {task: decay[task] * kd[task] for task in kd}, kd
