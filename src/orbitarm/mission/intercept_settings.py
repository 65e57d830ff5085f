"""The keys of an `intercept` mission."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
import pinocchio as pin
from pydantic import Field

from orbitarm.directions import Direction, unit
from orbitarm.errors import InputError, unknown
from orbitarm.estimation.belief import Belief, Frames
from orbitarm.linalg import norm
from orbitarm.mission.capture_settings import CaptureParameters
from orbitarm.model.kinematics import arm_to
from orbitarm.model.state import State
from orbitarm.planning.trajectory import AXES
from orbitarm.settings import (
    Length,
    NonNegative,
    Number,
    Positive,
    Settings,
    Time,
    measured_as,
    one_of,
)

Acceleration = Positive[Annotated[float, measured_as("acceleration")]]
AngularAcceleration = Positive[Annotated[float, measured_as("angular acceleration")]]
Axes = Annotated[list[Annotated[str, one_of("axis", *AXES)]], Field(min_length=1)]

_EFFORT_SHARE = 0.4  # Of the base's limits. All three axes at once then need 70 % along any one.
_DEXTEROUS = 0.6  # Of an arm's length, at which it grasps by default.


class InterceptParameters(Settings):
    """When and how the base meets the target, and what the arms do."""

    grasps: dict[str, str] | None = Field(
        None,
        description="For each end effector, its <target>/<grasp frame>. By default those that are "
        "not pointing pair off in the order in which the scenario lists them.",
    )
    axes: Axes | None = Field(
        None, description="Those that a gripper matches. All six, or x, y and z on a short arm."
    )
    pointing: dict[str, Axes] = Field(
        {}, description="End effectors, such as an antenna, and the axes they hold in the world."
    )
    arrival: Positive[Time] | None = Field(None, description="80 % of the duration by default.")
    standoff: NonNegative[Length] | None = Field(
        None, description="From the root link's origin to the middle of the grasp frames."
    )
    facing: Direction | None = Field(
        None, description="The base's axis that ends up on the target. By default its grippers'."
    )
    acceleration: Acceleration | None = Field(None, description="40 % of what the base can do.")
    deceleration: Acceleration | None = Field(None, description="A fifth of the acceleration.")
    angular_acceleration: AngularAcceleration | None = Field(None, description="As above.")
    angular_deceleration: AngularAcceleration | None = Field(None, description="Half of that.")
    turn_share: Positive[Number] = Field(0.7, le=1, description="Of the flight, spent turning.")
    tolerance: Positive[Length] | None = Field(
        None, description="By which the meeting point may move before a new plan. 1 % of the reach."
    )

    def filled(self, belief: Belief) -> InterceptParameters:
        """These parameters checked against the robots, with the defaults that depend on them."""
        robot, grasps = belief.servicer, self._checked_grasps(belief)
        home = State.of(pin.SE3.Identity(), joints=belief.home)
        whole = robot.locked_inertia(home)
        middle = np.mean([Frames(robot).moving(home, name).position for name in grasps], 0)
        if self.facing is None and norm(middle) < 1e-6:
            raise InputError("is required, as the grippers surround the base", key="facing")
        facing = self.facing or tuple(unit(middle).round(9).tolist())
        arms = [arm_to(robot, name) for name in grasps]
        standoff = min(arm.shoulder.dot(unit(facing)) + _DEXTEROUS * arm.length for arm in arms)

        # Thrust that misses the centre of mass needs torque too, so the two share that limit.
        force, torque = _EFFORT_SHARE * robot.base_limits[2:4]
        linear = self.acceleration or min(force, torque / (norm(whole.lever) + 1e-9)) / whole.mass
        heaviest = np.linalg.eigvalsh(whole.matrix()[3:, 3:])[-1]
        angular = self.angular_acceleration or torque / heaviest / 2
        defaults: dict[str, Any] = {
            "standoff": max(standoff, 0.0),
            "acceleration": linear,
            "deceleration": linear / 5,
            "angular_acceleration": angular,
            "angular_deceleration": angular / 2,
            "tolerance": 0.01 * robot.reach,
        }
        unset = {k: float(f"{x:.4g}") for k, x in defaults.items() if getattr(self, k) is None}
        return self.model_copy(update={**unset, "grasps": grasps, "facing": facing})

    def _checked_grasps(self, belief: Belief) -> dict[str, str]:
        ports = belief.servicer.ports
        for name in self.pointing:
            if name not in ports:
                raise unknown("end effector", name, ports, key=f"pointing.{name}")
        grippers = [name for name in ports if name not in self.pointing]
        fixtures = [f"{n}/{port}" for n, robot in belief.targets.items() for port in robot.ports]
        given = self.grasps or dict(zip(grippers, fixtures, strict=False))
        grasps = CaptureParameters.model_validate({"grasps": given}).filled(belief).grasps or {}
        for name in self.pointing.keys() & grasps.keys():
            raise InputError("cannot both point and grasp", key=f"pointing.{name}")
        if len({fixture.split("/")[0] for fixture in grasps.values()}) > 1:
            raise InputError("the base can fly to one target only", key="grasps")
        return grasps
