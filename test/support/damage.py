"""Damages scenarios, key by key."""

import copy
import itertools
from contextlib import suppress

import orbitarm
from orbitarm import InputError, bundled
from orbitarm.control.registry import controller_types
from orbitarm.mission.registry import mission_types
from orbitarm.results.standalone import write_scenario
from orbitarm.results.summary import summarise
from orbitarm.textfiles import parse_yaml

NUMBERS = (
    0,
    -1,
    1e-300,
    1e12,
    -1e12,
    1e308,
    10**9,
    2**70,
    float("nan"),
    float("inf"),
    0.5,
    True,
    2,
    1e-6,
    1e4,
)
TEXTS = "", "x", "1,5", "3 kg", "a/b", "/", "\0", "~nobody", "é" * 300, "package://", "base", "1/0"
SHAPES = None, [], {}, [[]], [None], [1, 2], [0, 0, 0], ["x"], {"x": 1}, {1: 2}, {None: None}, [{}]
VALUES = *NUMBERS, *TEXTS, *SHAPES


def sound_scenarios(folder):
    """Scenarios with all their keys written out, which between them use every law and mission."""
    setups = [orbitarm.load_scenario(name) for name in bundled.scenarios()]
    for key, names in (("controller", controller_types()), ("mission", mission_types())):
        for name in set(names) - {getattr(setup.scenario, key).type for setup in setups}:
            with suppress(InputError):  # One that needs keys of its own needs a bundled scenario.
                setups.append(orbitarm.load_scenario("tumbling_capture", {key: name}))
    setups.sort(
        key=lambda s: (
            s.scene.model.nv,
            s.name,
            s.scenario.controller.type,
            s.scenario.mission.type,
        )
    )
    for index, setup in enumerate(setups):
        home = folder / str(index)
        home.mkdir()
        write_scenario(setup, home)
        data = parse_yaml((home / "scenario.yaml").read_text(encoding="utf-8"))
        for body in (data["servicer"], *data["targets"]):
            body["urdf"] = str(home / body["urdf"])
        yield _with_absent_keys(data, setup.scenario.model_dump(mode="json"))


def _with_absent_keys(data, full):
    if isinstance(data, list) and isinstance(full, list):
        return [_with_absent_keys(*pair) for pair in zip(data, full, strict=True)]
    if isinstance(data, dict) and isinstance(full, dict):
        absent = {key: value for key, value in full.items() if not value and "type" not in full}
        return {**absent, **{k: _with_absent_keys(v, full.get(k)) for k, v in data.items()}}
    return data


def places(scenarios):
    """Each key once, as (scenario, path), in the smallest scenario that has it."""
    found = {}
    for data in scenarios:
        for path in _paths(data):
            owner = data["mission"]["type"] if path[0] == "mission" else ""
            named = itertools.pairwise((None, *path))
            kind = tuple("*" if isinstance(k, int) or "joint" in str(up) else k for up, k in named)
            found.setdefault((owner, kind), (data, path))
    return list(found.values())


def _paths(node):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield (key,)
            yield from ((key, *rest) for rest in _paths(child))


def damaged(data, path, value):
    """A copy of the scenario with one value replaced."""
    node = data = copy.deepcopy(data)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return data


def attempt(scenario):
    """Load a scenario and run its first ticks. Gives "refused" or "ran"; all else is raised."""
    try:
        simulation = orbitarm.Simulation(orbitarm.load_scenario(scenario))
    except InputError:
        return "refused"
    for _ in itertools.islice(simulation, 2):
        pass
    if simulation.verdict is not None:
        assert summarise(simulation)["reason_code"] != "internal_error", simulation.verdict.reason
    return "ran"
