"""The keys of a `capture` mission."""

from __future__ import annotations

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from orbitarm.errors import InputError, unknown
from orbitarm.estimation.belief import Belief
from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Force,
    Length,
    NonNegative,
    Number,
    Positive,
    Settings,
    Speed,
    Time,
    Torque,
    Triple,
)


class LoadLimits(Settings):
    """What a wrist may carry while the spin is stopped, at the end effector's origin."""

    force: Positive[Force] | None = None
    torque: Positive[Torque] | None = None


class RendezvousSettings(Settings):
    """The closing approach that comes before the capture. `true` stands for the defaults."""

    hold_point: Positive[Length] | None = Field(
        None, description="Its distance from the target's centre of mass. Twice the arm's reach."
    )
    hold_time: NonNegative[Time] = Field(10.0, description="The least stay at the hold point.")
    axis: Triple[Number] | None = Field(
        None, description="The corridor's direction from the target. By default, the servicer's."
    )
    corridor: Positive[Angle] = Field(
        math.radians(10), description="The half-angle of its cone.", le=math.pi / 2
    )
    speed: Speed = Field(1.0, description="The greatest closing speed.", ge=1e-4)

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {} if data is True else data

    @model_validator(mode="after")
    def _check_axis(self) -> RendezvousSettings:
        if self.axis and math.hypot(*self.axis) < 1e-9:
            raise InputError("a zero vector has no direction", key="axis")
        return self


def _none_if_false(data: Any) -> Any:
    return None if data is False else data


class CaptureParameters(Settings):
    """What to grasp, and with which margins."""

    grasps: dict[str, str] | None = Field(
        None,
        description="For each end effector, its <target>/<grasp frame>. By default they pair off "
        "in the order in which the scenario lists them.",
    )
    autostart: bool = Field(True, description="Whether to begin without a 'start' request.")
    standoff: Positive[Length] | None = Field(
        None, description="How far behind the grasp frame the gripper lines up. 7 % of the reach."
    )
    clearance: Positive[Length] | None = Field(
        None, description="The gap that plans keep between links. 1.5 % of the reach."
    )
    unplanned: list[str] = Field(
        [], description="Links that plans ignore, and leave to a controller that avoids them."
    )
    load_limits: LoadLimits = Field(default_factory=LoadLimits)
    attempts: StrictInt = Field(3, ge=1, description="How many approaches may be tried.")
    rest_rate: Positive[AngularSpeed] = Field(
        math.radians(0.01), description="The spin below which the target counts as stopped."
    )
    rendezvous: Annotated[RendezvousSettings | None, BeforeValidator(_none_if_false)] = None
    forecast_error: Positive[Length] = Field(
        0.02, description="How well a filter must foresee the fixture 10 s ahead, for an approach."
    )
    lost_after: Positive[Time] = Field(
        3.0, description="The age of its newest measurement at which a target counts as lost."
    )
    patience: NonNegative[Time] = Field(30.0, description="How long a lost target is waited for.")
    weigh: bool = Field(True, description="Whether an estimated target is moved to find its mass.")

    def filled(self, belief: Belief) -> CaptureParameters:
        """These parameters checked against the robots, with the defaults that depend on them."""
        grippers, reach = belief.servicer.ports, belief.servicer.reach
        fixtures = [
            f"{name}/{port}" for name, robot in belief.targets.items() for port in robot.ports
        ]
        if not grippers:
            raise InputError("a capture needs an arm; see servicer.end_effectors")
        if not fixtures:
            raise InputError("a capture needs a target with a frame listed under grasp_frames")
        grasps = self.grasps or dict(zip(grippers, fixtures, strict=False))
        for gripper, fixture in grasps.items():
            if gripper not in grippers:
                raise unknown("end effector", gripper, grippers, key=f"grasps.{gripper}")
            if fixture not in fixtures:
                raise unknown("grasp frame", fixture, fixtures, key=f"grasps.{gripper}")
        links = list(belief.servicer.description.links)
        links += [f"{n}/{link}" for n, r in belief.targets.items() for link in r.description.links]
        for index, link in enumerate(self.unplanned):
            if link not in links:
                raise unknown("link", link, links, key=f"unplanned.{index}")
        rendezvous = self.rendezvous
        if rendezvous and not rendezvous.hold_point:
            rendezvous = rendezvous.model_copy(update={"hold_point": round(2 * reach, 4)})
        defaults = {
            "rendezvous": rendezvous,
            "grasps": grasps,
            "standoff": self.standoff or round(min(max(0.07 * reach, 0.03), 0.5), 4),
            "clearance": self.clearance or round(min(0.015 * reach, 0.1), 4),
        }
        return self.model_copy(update=defaults)
