"""The keys of a `capture` mission."""

from __future__ import annotations

import math

from pydantic import Field, StrictInt

from orbitarm.errors import InputError, unknown
from orbitarm.estimation.belief import Belief
from orbitarm.settings import AngularSpeed, Force, Length, Positive, Settings, Torque


class LoadLimits(Settings):
    """What a wrist may carry while the spin is stopped, at the end effector's origin."""

    force: Positive[Force] | None = None
    torque: Positive[Torque] | None = None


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
        defaults = {
            "grasps": grasps,
            "standoff": self.standoff or round(min(max(0.07 * reach, 0.03), 0.5), 4),
            "clearance": self.clearance or round(min(0.015 * reach, 0.1), 4),
        }
        return self.model_copy(update=defaults)
