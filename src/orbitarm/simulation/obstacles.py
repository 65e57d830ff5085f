"""Obstacles: single shapes that stand still or drift. In a scene each is a target with one link."""

from __future__ import annotations

from pydantic import Field, model_validator

from orbitarm.errors import InputError
from orbitarm.model.robot import Robot
from orbitarm.model.urdf import parse_description
from orbitarm.settings import Angle, Length, Positive, Settings, Speed, Triple
from orbitarm.simulation.body_settings import BodyName

LINK = "shape"


class RoundShape(Settings):
    """A cylinder or a capsule along z."""

    radius: Positive[Length]
    length: Positive[Length]


class ObstacleSettings(Settings):
    """One shape, centred on `position`. Its link is `<name>/shape`."""

    name: BodyName
    box: Triple[Positive[Length]] | None = Field(None, description="Its edges.")
    sphere: Positive[Length] | None = Field(None, description="Its radius.")
    cylinder: RoundShape | None = None
    capsule: RoundShape | None = None
    position: Triple[Length] = (0.0, 0.0, 0.0)
    rpy: Triple[Angle] = (0.0, 0.0, 0.0)
    linear_velocity: Triple[Speed] = (0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _check_shape(self) -> ObstacleSettings:
        if [self.box, self.sphere, self.cylinder, self.capsule].count(None) != 3:
            raise InputError("give exactly one of box, sphere, cylinder and capsule")
        return self

    def robot(self) -> Robot:
        """The obstacle as a robot. Its mass is a token, since nothing can move an obstacle."""
        if self.box:
            shape = '<box size="{!r} {!r} {!r}"/>'.format(*self.box)
        elif size := self.cylinder or self.capsule:
            tag = "cylinder" if self.cylinder else "capsule"
            shape = f'<{tag} radius="{size.radius!r}" length="{size.length!r}"/>'
        else:
            shape = f'<sphere radius="{self.sphere!r}"/>'
        urdf = f"""<robot name="{self.name}"><link name="{LINK}">
          <inertial>
            <mass value="1e-3"/><inertia ixx="1e-3" iyy="1e-3" izz="1e-3" ixy="0" ixz="0" iyz="0"/>
          </inertial>
          <visual>
            <geometry>{shape}</geometry>
            <material name="obstacle"><color rgba="0.75 0.3 0.3 1"/></material>
          </visual>
          <collision><geometry>{shape}</geometry></collision>
        </link></robot>"""
        return Robot(parse_description(urdf))
