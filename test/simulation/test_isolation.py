"""Neither a controller nor a mission can reach the true state."""

import ast
import gc
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, ModuleType

import numpy as np
import pytest
from support.sensing import holding, sensed

import orbitarm
from orbitarm.estimation.observation import Observation

FLIGHT = ("control", "mission", "planning", "estimation")
TRUTH = ("orbitarm.plant", "orbitarm.simulation", "orbitarm.hybrid")
ROCK = {"name": "rock", "sphere": 0.2, "position": [0, 0, 9]}
TRACK = {"type": "track", "paths": {"tool": {"frame": "client/grapple"}}}


def reachable(*roots):
    """Every object that attributes, containers, closures and the bases of arrays lead to."""
    found, pending = {}, list(roots)
    while pending:
        item = pending.pop()
        if id(item) in found or isinstance(item, type | ModuleType | BuiltinFunctionType):
            continue
        found[id(item)] = item
        if isinstance(item, FunctionType):  # Its globals are the imports' business.
            pending += [item.__closure__, item.__defaults__, item.__kwdefaults__]
        else:
            pending += gc.get_referents(item)
        if isinstance(item, np.ndarray):
            pending += [item.base, *(item.flat if item.dtype == object else ())]
    return found


def leaks(simulation, *flight):
    """What of the truth can be reached from `flight`: an object, its memory, or a copy of it."""
    setup, plant, truth = simulation.setup, simulation.plant, simulation._perception._truth
    robots = [member.robot for member in setup.scene.members.values()]
    secrets = {id(each) for each in (setup.scene, setup.states, setup.scenario, truth)}
    if setup.scenario.model_error.servicer:
        secrets |= {id(x) for r in robots for x in (r, r.model, r.description)}
    states = truth.servicer, *truth.targets.values(), *setup.states.values()
    arrays = [plant.q, plant.v, *plant.wrenches.values(), *(a for state in states for a in state)]
    filtered = simulation.observe().estimates
    positions = {s.q[0] for n in filtered for s in (truth.targets[n], setup.states[n])}
    found = []
    for item in reachable(*flight).values():
        if id(item) in secrets or type(item).__module__.startswith(TRUTH):
            found.append(item)
        elif isinstance(item, np.ndarray) and item.dtype == float:
            shared = any(np.may_share_memory(item, array) for array in arrays)
            found += [item] * (shared or any((item == x).any() for x in positions))
    return found


def running(changes, periods=60):
    simulation = sensed({"model_error": 0.1, "obstacles": [ROCK], **changes})
    ticks = [simulation.step() for _ in range(periods)]
    observation = simulation.observe()
    staged = simulation._perception.within(simulation._perception._truth)
    given = observation, staged, *(tick.observation for tick in ticks)
    return simulation, (
        simulation.manager,
        simulation.mission,
        simulation._perception.estimator,
        given,
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"orbit": "500 km", "actuators": {}},
        {"model_error": 0},
        {"sensors.encoders": None, "sensors.navigation": None, "sensors.wrist": None},
        {"controller": "nmpc", "mission": TRACK},
        {"controller": "operational_space", "mission": TRACK, "control_rate": "continuous"},
        {"controller": "resolved_rate", "mission": "teleop"},
        {"controller": "mic", "mission": "track", "held": True},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_nothing_leads_from_the_flight_software_to_the_truth(changes):
    changes = dict(changes)
    simulation, flight = running({**(holding() if changes.pop("held", 0) else {}), **changes})
    assert not simulation.manager.fault
    assert leaks(simulation, *flight) == []


@pytest.mark.slow
def test_nor_does_it_in_any_phase_of_a_capture():
    simulation, flight = running({"mission.autostart": False}, 1500)
    simulation.request("start")
    phases = set()
    for tick in simulation:
        if tick.orders.phase not in phases:
            phases.add(tick.orders.phase)
            assert leaks(simulation, *flight, tick.observation, tick.orders) == []
    assert {"approach", "grasp", "stabilise"} <= phases


def test_the_search_finds_every_kind_of_leak():
    simulation, _ = running({}, 2)
    plant, setup = simulation.plant, simulation.setup
    for leak in (plant.advance, lambda: setup, plant.v[2:4], plant.q.copy(), setup.scene.servicer):
        assert leaks(simulation, {"deep": [Observation(0.0, leak, {}, (), {})]})


def imports_of(module):
    """The package's modules that one names as it loads, or in its functions."""
    for node in ast.walk(ast.parse(Path(find_spec(module).origin).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            package = find_spec(node.module).submodule_search_locations
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            own = package and node.module.startswith("orbitarm")
            yield from (name if own and find_spec(name) else node.module for name in names)


def test_the_flight_software_imports_nothing_of_the_truth():
    root = Path(orbitarm.__file__).parent
    paths = [path for name in (*FLIGHT, "model") for path in (root / name).rglob("*.py")]
    assert len(paths) > 100
    for path in paths:
        module = ".".join(path.relative_to(root.parent).with_suffix("").parts)
        named = list(imports_of(module.removesuffix(".__init__")))
        assert not [name for name in named if name.startswith(TRUTH) or name == "orbitarm"], module
