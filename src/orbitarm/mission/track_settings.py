"""The keys of a `track` mission."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from orbitarm.errors import InputError
from orbitarm.planning.formula import Formula
from orbitarm.planning.trajectory import AXES, WORLD
from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Length,
    NonNegative,
    Settings,
    Speed,
    Time,
    Triple,
    one_of,
)

COORDINATES = ("x", "y", "z", "roll", "pitch", "yaw")


def _in_order(waypoints: list[Any]) -> list[Any]:
    for index, (before, after) in enumerate(pairwise(waypoints), 1):
        if after.time <= before.time:
            raise InputError("must be later than the waypoint before", key=f"{index}.time")
    return waypoints


FormulaText = Annotated[str, BeforeValidator(lambda text: Formula(text).text)]


class Waypoint(Settings):
    """A pose at a time. What it leaves out stays as it was. By default the frame halts there."""

    time: NonNegative[Time]
    position: Triple[Length] | None = None
    rpy: Triple[Angle] | None = None
    linear_velocity: Triple[Speed] = (0.0, 0.0, 0.0)
    angular_velocity: Triple[AngularSpeed] = (0.0, 0.0, 0.0)


class JointWaypoint(Settings):
    """Joint positions at a time, and their rates, which are zero by default."""

    time: NonNegative[Time]
    joints: dict[str, Any] = {}
    joint_velocities: dict[str, Any] = {}


class _EitherForm(Settings):
    @model_validator(mode="after")
    def _check_form(self) -> _EitherForm:
        if getattr(self, "formula") and getattr(self, "waypoints"):  # noqa: B009
            raise InputError("give formula or waypoints, not both")
        return self


class PosePath(_EitherForm):
    """One frame's path. With neither a formula nor waypoints, the frame holds its pose."""

    formula: dict[Annotated[str, one_of("coordinate", *COORDINATES)], FormulaText] = {}
    waypoints: Annotated[list[Waypoint], AfterValidator(_in_order)] = []
    frame: str = Field(WORLD, description="In which the path is given: world or <target>/<frame>.")
    relative: bool = Field(False, description="Whether it counts from the pose at the start.")
    axes: list[Annotated[str, one_of("axis", *AXES)]] | None = Field(
        None, description="Those that are controlled. By default, those that the path gives."
    )

    @property
    def controlled(self) -> list[str]:
        """The axes that are controlled."""
        if self.axes is not None:
            return self.axes
        if self.formula:
            turns = any(name in self.formula for name in COORDINATES[3:])
            return [axis for axis in AXES[:3] if axis in self.formula] + list(AXES[3:]) * turns
        moves = any(point.position for point in self.waypoints)
        turns = any(point.rpy for point in self.waypoints)
        return list(AXES[:3]) * moves + list(AXES[3:]) * turns or list(AXES)


class PosturePath(_EitherForm):
    """The joints' path. A joint that it does not name stays where it began."""

    formula: dict[str, FormulaText] = {}
    waypoints: Annotated[list[JointWaypoint], AfterValidator(_in_order)] = []


class TrackParameters(Settings):
    """The paths to follow. The posture takes the freedom that the poses leave."""

    paths: dict[str, PosePath] = Field({}, description="By end effector, or 'base'.")
    posture: PosturePath | None = Field(
        default_factory=PosturePath, description="With null, spare joints are only damped."
    )
