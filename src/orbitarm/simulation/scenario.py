"""The keys of a scenario file."""

from __future__ import annotations

import math
import re
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictInt,
    field_validator,
    model_validator,
)

from orbitarm.errors import InputError
from orbitarm.model.robot import BASE_MODES, DEFAULT_LATCH, BaseMode
from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Force,
    Frequency,
    Length,
    Number,
    Positive,
    Settings,
    Speed,
    Time,
    Torque,
    Triple,
    one_of,
)
from orbitarm.units import to_si

FORMAT = 1
CONTINUOUS = "continuous"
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


class LatchSettings(Settings):
    """The envelope inside which a closing gripper latches."""

    position: Positive[Length] = DEFAULT_LATCH.position
    angle: Positive[Angle] = DEFAULT_LATCH.angle
    speed: Positive[Speed] = DEFAULT_LATCH.speed
    angular_speed: Positive[AngularSpeed] = DEFAULT_LATCH.angular_speed


class PortSettings(Settings):
    """An end effector or a grasp frame: a link's name, or a frame fixed to a link."""

    name: str
    link: str
    xyz: Triple[Length] = _ZERO
    rpy: Triple[Angle] = _ZERO
    latch: LatchSettings | None = None

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"name": data, "link": data}
        if isinstance(data, dict) and (either := data.get("name", data.get("link"))):
            return {"name": either, "link": either, **data}
        return data


def _scalar(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise InputError(f"expected a text, a number, true or false, not {value!r}")
    return value


class BodySettings(Settings):
    """A robot's description and its state at the start."""

    urdf: str = Field(description="A path, a bundled name or a package:// address.")
    xacro_args: dict[str, Annotated[str | bool | int | float, BeforeValidator(_scalar)]] = {}
    packages: dict[str, str] = Field({}, description="The folders of packages, by name.")
    position: Triple[Length] = Field(_ZERO, description="Of the root link's origin, in the world.")
    rpy: Triple[Angle] | None = None
    orientation: Quaternion | None = None
    linear_velocity: Triple[Speed] = Field(_ZERO, description="Of that origin, in world axes.")
    angular_velocity: Triple[AngularSpeed] = Field(_ZERO, description="In the root link's axes.")
    joints: dict[str, Any] = {}
    joint_velocities: dict[str, Any] = {}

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


class TargetSettings(BodySettings):
    """A passive body, which may have joints."""

    name: str = "target"
    grasp_frames: list[PortSettings] = []

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or name in ("servicer", "world"):
            raise InputError(
                f"'{name}' cannot be part of a topic; use letters, digits and single underscores, "
                "beginning with a letter, and neither 'servicer' nor 'world'"
            )
        return name


class Choice(Settings):
    """A controller's or a mission's `type`, beside the keys that this type takes."""

    model_config = ConfigDict(extra="allow")
    type: str

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    @property
    def options(self) -> dict[str, Any]:
        """The keys other than `type`."""
        return dict(self.model_extra or {})


def _two_links(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"expected two links, as in [[hand, client/body]], not {value!r}")
    return value


class CollisionSettings(Settings):
    """Adjusts the filter of collision pairs."""

    ignore: list[Annotated[tuple[str, str], BeforeValidator(_two_links)]] = Field(
        default=[], description="Pairs of links that may touch."
    )


def _control_rate(value: object) -> float | str | None:
    if value is None or value == CONTINUOUS:
        return value
    try:
        rate = to_si(value, "frequency")
    except InputError as error:
        raise InputError(f"{error.problem}; it can also be '{CONTINUOUS}'") from None
    if not 1 <= rate <= 1e5:
        raise InputError(f"must be from 1 Hz to 100 kHz, or '{CONTINUOUS}'")
    return rate


class Scenario(Settings):
    """One run, as a file describes it."""

    format: Literal[1]
    description: str = Field("", description="One line for 'orbitarm list' and the report.")
    duration: Positive[Time] = Field(description="An upper bound on the simulated time.", le=1e8)
    seed: StrictInt = Field(0, ge=0)
    control_rate: Annotated[Any, PlainValidator(_control_rate)] = None
    step: Positive[Time] = Field(
        0.005, description="The longest integration step.", ge=1e-5, le=0.05
    )
    log_rate: Positive[Frequency] = Field(20.0, description="Of the time series and bagged states.")
    servicer: ServicerSettings
    targets: list[TargetSettings] = []
    collisions: CollisionSettings = Field(default_factory=CollisionSettings)
    controller: Choice = Field(default_factory=lambda: Choice(type="model_based"))
    controllers: dict[str, Choice] = {}
    mission: Choice = Field(default_factory=lambda: Choice(type="drift"))

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        version = data.get("format") if isinstance(data, dict) else None
        if version == str(FORMAT):  # Other numbers may be quoted too.
            return {**data, "format": FORMAT}
        if isinstance(version, int) and version > FORMAT:
            problem = f"{version} is newer than this orbitarm, which reads {FORMAT}"
            raise InputError(problem, key="format")
        return data
