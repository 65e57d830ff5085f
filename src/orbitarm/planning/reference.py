"""What the mission asks the controller to follow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from orbitarm.estimation.belief import TargetFrames
from orbitarm.model.robot import BaseMode
from orbitarm.model.state import FrameState, State
from orbitarm.planning.trajectory import AXES, WORLD, JointTrajectory, PoseTrajectory


@dataclass(frozen=True, eq=False)
class Reference:
    """The `poses` come first, and `posture` takes whatever freedom they leave.

    With neither, nothing is commanded. The base follows its pose only along the axes that
    `base_mode` actuates.
    """

    base_mode: BaseMode
    poses: tuple[PoseTrajectory, ...] = ()
    posture: JointTrajectory | None = None

    @property
    def empty(self) -> bool:
        """Whether there is nothing to follow."""
        return not self.poses and self.posture is None


def desired_motion(
    trajectory: PoseTrajectory, time: float, frames: TargetFrames, targets: Mapping[str, State]
) -> FrameState:
    """Where `trajectory` wants its frame in the world, given the targets' newest states."""
    relative = trajectory.at(time)
    if trajectory.parent == WORLD:
        return relative
    return frames.at(trajectory.parent, targets).carry(relative)


def steerable_axes(mode: BaseMode) -> tuple[str, ...]:
    """The axes along which the base can follow a pose in this mode."""
    return {"free_flying": AXES, "attitude": AXES[3:]}.get(mode, ())
