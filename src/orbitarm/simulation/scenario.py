"""The keys of a scenario file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    PlainValidator,
    StrictInt,
)

from orbitarm import limits
from orbitarm.errors import InputError
from orbitarm.settings import (
    Frequency,
    Number,
    Positive,
    Settings,
    Time,
    one_of,
)
from orbitarm.simulation.actuator_settings import ActuatorSettings
from orbitarm.simulation.body_settings import ServicerSettings, TargetSettings
from orbitarm.simulation.contact_settings import CollisionSettings, ContactSettings, ImpactSettings
from orbitarm.simulation.flexibility import FlexibilitySettings
from orbitarm.simulation.hybrid_settings import HybridSettings
from orbitarm.simulation.obstacles import ObstacleSettings
from orbitarm.simulation.orbit_settings import OrbitSettings
from orbitarm.simulation.rates import CONTINUOUS as CONTINUOUS
from orbitarm.simulation.rates import rate_or_continuous
from orbitarm.simulation.sensor_settings import SensorSettings

FORMAT = 1
_SWITCHED = ("orbit", "actuators", "sensors")  # False turns them off, as null does.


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


class ModelError(Settings):
    """By which share the believed masses and inertias are off. One number stands for both keys."""

    servicer: Number = Field(default=0.0, gt=-1, lt=1)
    targets: Number = Field(default=0.0, gt=-1, lt=1)
    pattern: Annotated[str, one_of("pattern", "random", "scale")] = Field(
        default="random",
        description="Each link off by a seeded share within ± the error, or all by the error.",
    )

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"servicer": data, "targets": data}


class Scenario(Settings):
    """One run, as a file describes it."""

    format: Literal[1]
    name: str | None = Field(
        None,
        description="For the report and the run's folder. By default the file's.",
        pattern=r"^[^/\x00]+$",
    )
    description: str = Field("", description="One line for 'orbitarm list' and the report.")
    duration: Positive[Time] = Field(description="An upper bound on the simulated time.", le=1e8)
    seed: StrictInt = Field(0, ge=0)
    control_rate: Annotated[Any, PlainValidator(rate_or_continuous)] = None
    step: Positive[Time] = Field(
        0.005, description="The longest integration step.", ge=1e-5, le=0.05
    )
    log_rate: Positive[Frequency] = Field(20.0, description="Of the time series and bagged states.")
    servicer: ServicerSettings
    targets: list[TargetSettings] = Field([], max_length=limits.BODIES)
    obstacles: list[ObstacleSettings] = Field([], max_length=limits.BODIES)
    flexibility: FlexibilitySettings = Field(default_factory=FlexibilitySettings)
    orbit: OrbitSettings | None = None
    actuators: ActuatorSettings | None = None
    sensors: SensorSettings | None = None
    model_error: ModelError = Field(default_factory=ModelError)
    collisions: CollisionSettings = Field(default_factory=CollisionSettings)
    contact: ContactSettings = Field(default_factory=ContactSettings)
    impact: ImpactSettings = Field(default_factory=ImpactSettings)
    controller: Choice = Field(default_factory=lambda: Choice(type="model_based"))
    controllers: dict[str, Choice] = {}
    mission: Choice = Field(default_factory=lambda: Choice(type="drift"))
    hybrid: HybridSettings | None = None

    @classmethod
    def _spell_out(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = {
            k: None if k in _SWITCHED and value is False else value for k, value in data.items()
        }
        version = data.get("format")
        if version == str(FORMAT):  # Other numbers may be quoted too.
            return {**data, "format": FORMAT}
        if isinstance(version, int) and version > FORMAT:
            problem = f"{version} is newer than this orbitarm, which reads {FORMAT}"
            raise InputError(problem, key="format")
        return data
