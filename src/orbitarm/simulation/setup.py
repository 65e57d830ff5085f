"""Loads a scenario into everything that a run starts from."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from orbitarm import bundled, limits
from orbitarm.control.base import Controller
from orbitarm.control.catalogue import Catalogue
from orbitarm.errors import InputError, located
from orbitarm.estimation.belief import Belief
from orbitarm.hybrid.arm import Arm
from orbitarm.hybrid.continuous import ContinuousPlant
from orbitarm.hybrid.forecast import Forecast, forecast
from orbitarm.hybrid.ground import GroundRobot, SimulatedGround
from orbitarm.hybrid.plants import SampledPlant
from orbitarm.hybrid.rehearsal import Rehearsal, rehearse
from orbitarm.hybrid.rig import Rig, build_rig
from orbitarm.mission.base import MISSION_PERIOD, BaseModes, Briefing, Mission
from orbitarm.mission.registry import mission_class
from orbitarm.model.pairs import PairFilter
from orbitarm.model.perturb import perturbed
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER, Scene
from orbitarm.model.state import State
from orbitarm.plant.orbit import OrbitField
from orbitarm.plant.plant import Physics, Plant
from orbitarm.settings import validate
from orbitarm.simulation.actuation import equipped
from orbitarm.simulation.bodies import describe, first_state, make_ports
from orbitarm.simulation.flexibility import springs_of, with_motors
from orbitarm.simulation.overrides import apply_overrides
from orbitarm.simulation.perception import check_sensors
from orbitarm.simulation.physics import pairs_of, physics_of, start_warnings
from orbitarm.simulation.port_settings import PortSettings
from orbitarm.simulation.scenario import CONTINUOUS, Choice, Scenario
from orbitarm.textfiles import find_file, parse_yaml, read_text

_IS_A_CAMPAIGN = "is a campaign; run it with 'orbitarm campaign'"


@dataclass(frozen=True)
class Setup:
    """A checked scenario with its robots loaded. It does not change, so runs can share it.

    `scene` and `states` are the truth, and `belief` is all that controllers and the mission get.
    A hybrid scenario has a `rig`, and each of its plants gets its ground robot from `new_ground`.
    """

    name: str
    scenario: Scenario
    scene: Scene
    states: Mapping[str, State]
    pairs: PairFilter
    belief: Belief
    catalogue: Catalogue
    period: float
    warnings: tuple[str, ...]
    physics: Physics
    rig: Rig | None = None
    new_ground: Callable[[Rig], GroundRobot] = SimulatedGround

    @property
    def continuous(self) -> bool:
        """Whether the control law is evaluated at every integrator stage."""
        return self.scenario.control_rate == CONTINUOUS

    @property
    def last_tick(self) -> int:
        """The index of the control period at whose start the duration is over."""
        return math.ceil(self.scenario.duration / self.period - 1e-6)

    def time_of(self, tick: int) -> float:
        """When a control period starts, in s. It is a whole number of nanoseconds."""
        return min(round(tick * self.period * 1e9), round(self.scenario.duration * 1e9)) / 1e9

    def ticks_in(self, interval: float) -> int:
        """The whole number of control periods, one at least, that is nearest to `interval`."""
        return max(1, round(interval / self.period))

    @property
    def base_modes(self) -> BaseModes:
        """The base modes, with the mission's defaults where the scenario gives none."""
        given = self.scenario.servicer.base_mode.model_dump(exclude_none=True)
        return mission_class(self.scenario.mission.type).default_base_modes._replace(**given)

    @cached_property
    def rehearsal(self) -> Rehearsal:
        """A hybrid scenario's task without the ground robot. It is simulated on first use."""
        from orbitarm.simulation.loop import Simulation

        assert self.rig
        return rehearse(Simulation(replace(self, rig=None)), self.rig.end_effector)

    @cached_property
    def forecast(self) -> Forecast:
        """A hybrid scenario's check before the run."""
        assert self.rig
        return forecast(self.rig, self.rehearsal.stations)

    def new_plant(self) -> Plant:
        """The scenario's plant at its beginning, with the base floating."""
        rig, step = self.rig, self.scenario.step
        if rig and rig.period:
            return SampledPlant(self.scene, self.states.values(), rig, self.new_ground(rig))
        if rig:
            return ContinuousPlant(self.scene, self.states, rig)
        plant = Plant(self.scene, self.states.values(), "free_floating", step, self.physics)
        if orbit := self.belief.orbit:
            plant.elements.append(OrbitField(self.scene, orbit, self.scene.obstacles))
        return plant

    def new_mission(self) -> Mission:
        """The scenario's mission, at its beginning."""
        with located("mission.type"):
            kind = mission_class(self.scenario.mission.type)
        period = self.ticks_in(MISSION_PERIOD) * self.period
        end = self.time_of(self.last_tick)
        briefing = Briefing(self.belief, self.base_modes, period, end, self.scenario.seed)
        with located("mission"):
            parameters = validate(kind.Parameters, self.scenario.mission.options)
            return kind(briefing, kind.tune(parameters, self.belief))


def load_scenario(
    scenario: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    controllers: Mapping[str, type[Controller]] | None = None,
) -> Setup:
    """Load a bundled name, a file, or a map with a file's keys. Bad input raises `InputError`.

    `overrides` maps dotted keys to values, as `--set` does. `controllers` adds controller types
    by name, beside those that are built in or come from an entry point.
    """
    if isinstance(scenario, Mapping):
        data = apply_overrides(dict(scenario), overrides or {})
        return _build("scenario", validate(Scenario, data), Path.cwd(), controllers)
    path = find_scenario(scenario)
    text = read_text(path)
    with located(file=path):
        if text.lstrip().startswith(("<?xml", "<robot", "<!--")):
            raise InputError("is XML; 'orbitarm init' writes a scenario for a robot's description")
        data = parse_yaml(text)
        if isinstance(data, dict) and "scenario" in data and {"vary", "cases"} & data.keys():
            raise InputError(_IS_A_CAMPAIGN)
        data = apply_overrides(data, overrides or {})
        return _build(path.stem, validate(Scenario, data), path.resolve().parent, controllers)


def find_scenario(name: str | Path) -> Path:
    """The file of a path, a bundled name or a run's folder."""
    try:
        return find_file(name, "scenario", bundled.scenarios())
    except InputError:
        if str(name) in bundled.campaigns():
            raise InputError(f"'{name}' {_IS_A_CAMPAIGN}") from None
        raise


def _build(
    name: str,
    scenario: Scenario,
    folder: Path,
    controllers: Mapping[str, type[Controller]] | None,
) -> Setup:
    title = scenario.name or name.encode(errors="replace").decode()  # A path can have any bytes.
    robots, states = _load_robots(scenario, folder)
    targets = {name: robot for name, robot in robots.items() if name != SERVICER}
    scene = Scene(robots[SERVICER], targets, (obstacle.name for obstacle in scenario.obstacles))
    q, v = scene.join(states.values())
    pairs = pairs_of(scenario, scene, q)
    with located("flexibility"):
        springs = springs_of(scenario.flexibility, scene)
    physics = physics_of(scenario, scene, pairs)._replace(springs=springs)
    believed = _believed(robots, scenario)
    servicer = with_motors(believed.pop(SERVICER), springs)
    actuators, encoders = scenario.actuators, scenario.sensors and scenario.sensors.encoders
    belief = Belief(
        servicer,
        believed,
        pairs,
        states[SERVICER].joints.copy(),
        scenario.orbit.orbit() if scenario.orbit else None,
        actuators.cycle if actuators and actuators.thrusters else 0.0,
        encoders.noise if encoders else 0.0,
    )

    tunings = {name: choice.model_dump() for name, choice in scenario.controllers.items()}
    active = scenario.controller.type
    catalogue = Catalogue(tunings, controllers)
    with located("controller.type"):
        rate = scenario.control_rate or catalogue.class_of(active).default_rate
    period = scenario.step if rate == CONTINUOUS else 1 / rate
    if scenario.duration / min(period, scenario.step) > limits.STEPS:
        raise InputError(f"would take more than {limits.STEPS:,} steps", key="duration")
    check_sensors(scenario, scene, period)
    for tuning in tunings:
        with located(f"controllers.{tuning}"):
            catalogue.parameters(tuning, belief, period)
    if scenario.controller.options:
        catalogue.tunings[active] = {"type": active, **tunings.get(active, {})}
        catalogue.tunings[active].update(scenario.controller.options)
    with located("controller"):
        cautions = catalogue.build(active, belief, period).cautions(rate == CONTINUOUS)

    warnings = [f"{n}: {text}" for n, r in robots.items() for text in r.description.warnings]
    warnings += [f"{active}: {text}" for text in cautions]
    warnings += start_warnings(scene, physics, q, v)
    overlaps = [" and ".join(e.links) for e in pairs.exempt if e.reason == "overlap_at_start"]
    if overlaps:
        warnings.append(f"links that overlap at the start are not checked: {'; '.join(overlaps)}")
    scenario = scenario.model_copy(
        update={"control_rate": rate, "mission": _anchored(scenario.mission, folder)}
    )
    setup = Setup(
        title, scenario, scene, states, pairs, belief, catalogue, period, tuple(warnings), physics
    )
    setup.new_mission()  # Its faults belong to loading too.
    return _with_rig(setup, folder) if scenario.hybrid else setup


def _anchored(mission: Choice, folder: Path) -> Choice:
    """`mission` with the whole path of each file that it names in the scenario's `folder`."""
    with located("mission.type"):
        keys = mission_class(mission.type).path_keys
    named = {k: folder / v for k, v in mission.options.items() if k in keys and isinstance(v, str)}
    return mission.model_copy(update={k: str(p) for k, p in named.items() if os.path.lexists(p)})


def _with_rig(setup: Setup, folder: Path) -> Setup:
    for key in ("orbit", "actuators", "sensors"):
        if getattr(setup.scenario, key):
            raise InputError("the hybrid simulator does not emulate this; leave it out", key=key)
    with located("hybrid"):
        rig = build_rig(setup.scenario, setup.scene, setup.states, setup.physics, folder)
        updates = setup.period / (rig.period or setup.period)
        if abs(updates - round(updates)) > 1e-6:
            problem = f"must be a whole multiple of the control rate, {1 / setup.period:g} Hz"
            raise InputError(problem, key="rate")
        if fault := Arm(rig).start_problem():
            raise InputError(f"the ground robot cannot start here: {fault}", key="ground.joints")
    scenario = setup.scenario.model_copy(update={"hybrid": rig.settings})
    return replace(setup, scenario=scenario, rig=rig)


def _load_robots(scenario: Scenario, folder: Path) -> tuple[dict[str, Robot], dict[str, State]]:
    with located(SERVICER):
        entry = scenario.servicer
        description = describe(entry, folder)
        ends = entry.end_effectors
        if ends is None:
            ends = [PortSettings(name=tip, link=tip) for tip in description.tips()]
        with located("end_effectors"):
            ports = make_ports(ends, description)
        with located("urdf"):
            robots = {SERVICER: Robot(description, ports, *entry.base_limits.model_dump().values())}
        states = {SERVICER: first_state(entry, robots[SERVICER])}
    robots[SERVICER] = equipped(robots[SERVICER], scenario)
    for index, target in enumerate(scenario.targets):
        with located(f"targets.{index}"):
            if target.name in robots:
                raise InputError(f"two targets are named '{target.name}'", key="name")
            description = describe(target, folder)
            with located("grasp_frames"):
                ports = make_ports(target.grasp_frames, description)
            with located("urdf"):
                robots[target.name] = Robot(description, ports)
            states[target.name] = first_state(target, robots[target.name])
    for index, obstacle in enumerate(scenario.obstacles):
        if obstacle.name in robots:
            raise InputError(f"the name '{obstacle.name}' is taken", key=f"obstacles.{index}.name")
        robots[obstacle.name] = obstacle.robot()
        pose = pin.SE3(pin.rpy.rpyToMatrix(*obstacle.rpy), np.array(obstacle.position))
        states[obstacle.name] = State.of(pose, obstacle.linear_velocity)
    return robots, states


def _believed(robots: Mapping[str, Robot], scenario: Scenario) -> dict[str, Robot]:
    """The robots with the scenario's model error."""
    settings, believed = scenario.model_error, dict(robots)
    for index, (name, robot) in enumerate(robots.items()):
        if error := settings.servicer if name == SERVICER else settings.targets:
            rng = (
                np.random.default_rng([scenario.seed, index])
                if settings.pattern == "random"
                else None
            )
            description = perturbed(robot.description, error, rng)
            believed[name] = Robot(description, list(robot.ports.values()), *robot.base_limits[2:4])
    return believed
