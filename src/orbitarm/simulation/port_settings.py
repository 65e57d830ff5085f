"""The keys of an end effector or a grasp frame."""

from __future__ import annotations

from typing import Any

from orbitarm.model.robot import DEFAULT_LATCH
from orbitarm.settings import (
    Angle,
    AngularSpeed,
    Length,
    Positive,
    Settings,
    Speed,
    Triple,
)
from orbitarm.simulation.contact_settings import GraspSettings

_ZERO = (0.0, 0.0, 0.0)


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
    grasp: GraspSettings | None = None  # An end effector's kind of grasp. By default it is rigid.
    holding: str | None = None  # The <target>/<grasp frame> that an end effector starts with.

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if isinstance(data, str):
            return {"name": data, "link": data}
        if isinstance(data, dict) and (either := data.get("name", data.get("link"))):
            return {"name": either, "link": either, **data}
        return data
