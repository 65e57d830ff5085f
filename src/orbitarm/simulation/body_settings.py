"""The keys of the servicer and of a target."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from orbitarm import limits
from orbitarm.errors import InputError
from orbitarm.model.robot import BASE_MODES, BaseMode
from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Force,
    Length,
    Number,
    Positive,
    Settings,
    Speed,
    Torque,
    Triple,
    one_of,
)
from orbitarm.simulation.port_settings import PortSettings

_ZERO = (0.0, 0.0, 0.0)
_ATTITUDE_FORMS = "write orientation: {x: 0, y: 0, z: 0, w: 1} or rpy: [roll, pitch, yaw]"


class Quaternion(Settings):
    """An attitude with named components, so that nobody has to guess their order."""

    x: Number
    y: Number
    z: Number
    w: Number

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise InputError(
                f"a bare list leaves the order of x, y, z and w open; {_ATTITUDE_FORMS}"
            )
        return data

    @model_validator(mode="after")
    def _check_length(self) -> Quaternion:
        if math.hypot(self.x, self.y, self.z, self.w) < 1e-6:
            raise InputError(f"a zero quaternion is no attitude; {_ATTITUDE_FORMS}")
        return self


def _scalar(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise InputError(f"expected a text, a number, true or false, not {value!r}")
    return value


class SourceSettings(Settings):
    """Where a description comes from."""

    urdf: str = Field(description="A path, a bundled name or a package:// address.")
    xacro_args: dict[str, Annotated[str | bool | int | float, BeforeValidator(_scalar)]] = Field(
        {}, description="The xacro file's arguments, by name."
    )
    packages: dict[str, str] = Field({}, description="The folders of packages, by name.")


class ArmSettings(SourceSettings):
    """An arm with a description of its own, bolted to the body."""

    prefix: str = Field("", description="Goes before the name of each of its links and joints.")
    link: str | None = Field(None, description="The link that it stands on. By default the root.")
    xyz: Triple[Length] = Field(_ZERO, description="Of the arm's root, in that link's frame.")
    rpy: Triple[Angle] = Field(_ZERO, description="Of the arm's root, in that link's frame.")


class BodySettings(SourceSettings):
    """A robot's description and its state at the start."""

    arms: list[ArmSettings] = Field([], description="Arms to mount.", max_length=limits.BODIES)
    position: Triple[Length] = Field(_ZERO, description="Of the root link's origin, in the world.")
    rpy: Triple[Angle] | None = None
    orientation: Quaternion | None = None
    linear_velocity: Triple[Speed] = Field(_ZERO, description="Of that origin, in world axes.")
    angular_velocity: Triple[AngularSpeed] = Field(_ZERO, description="In the root link's axes.")
    joints: dict[str, Any] = Field({}, description="Positions by joint name.")
    joint_velocities: dict[str, Any] = Field({}, description="Rates by joint name.")

    @model_validator(mode="after")
    def _check_attitude(self) -> BodySettings:
        if self.rpy is not None and self.orientation is not None:
            raise InputError("give rpy or orientation, not both", key="rpy")
        return self


Mode = Annotated[BaseMode, one_of("base mode", *BASE_MODES)]


class BaseModeSettings(Settings):
    """The base mode of each part of a mission. One name stands for all until the grasp."""

    transfer: Mode | None = None
    reach: Mode | None = None
    stabilise: Mode | None = None

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if isinstance(data, str):
            one_of("base mode", *BASE_MODES).func(data)  # type: ignore[call-arg]
            return {"transfer": data, "reach": data, "stabilise": data if data == "fixed" else None}
        return data


class BaseLimits(Settings):
    """Bounds on the base's ideal actuators, along each axis of the root link."""

    force: Positive[Force] | None = None
    torque: Positive[Torque] | None = None


class ServicerSettings(BodySettings):
    """The robot that is controlled."""

    base_mode: BaseModeSettings = Field(default_factory=BaseModeSettings)
    base_limits: BaseLimits = Field(default_factory=BaseLimits)
    end_effectors: list[PortSettings] | None = Field(
        None, description="By default, the last link of each arm."
    )


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or name in ("servicer", "world"):
        raise InputError(
            f"'{name}' cannot be part of a topic; use letters, digits and single underscores, "
            "beginning with a letter, and neither 'servicer' nor 'world'"
        )
    return name


BodyName = Annotated[str, AfterValidator(_check_name)]


class TargetSettings(BodySettings):
    """A passive body, which may have joints."""

    name: BodyName = "target"
    grasp_frames: list[PortSettings] = []
