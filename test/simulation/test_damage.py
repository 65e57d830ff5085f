"""However a scenario or its robot is damaged, it runs or is refused: there is no traceback."""

import random
import re
from collections import Counter

import pytest
from support.damage import NUMBERS, VALUES, attempt, damaged, places, sound_scenarios
from support.trees import random_urdf
from support.urdfs import ball, shape

from orbitarm.control.registry import controller_types
from orbitarm.mission.registry import mission_types

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SCENARIO = b"""format: 1
duration: 1 s
servicer:
  urdf: robot.urdf
  arms: [{urdf: robot.urdf, prefix: a_, link: link1, rpy: [0, 90 deg, 0]}]
  end_effectors: [{name: tip, link: link3, xyz: [0, 0, 1e-1]}]
  joints: &joints {joint1: 0.1}
targets:
  - {urdf: robot.urdf, position: [5, 0, 0], joints: *joints, orientation: {x: 0, y: 0, z: 0, w: 1}}
controller: {type: joint_pd, kp: 3}
"""
SCRAPS = (
    b"",
    b"\0",
    b"\xe9",
    b"\t",
    b"\n",
    b"[",
    b"{",
    b"&",
    b"*",
    b"!!",
    b'"',
    b":",
    b",",
    b"<",
    b"-",
)
WORDS = (
    "",
    "0",
    "-1",
    "nan",
    "1e999",
    "1e14",
    "1e-320",
    "0 0 0",
    "world",
    "link0",
    "fixed",
    "floating",
)


def robot():
    extras = ball(0.1) + shape('<mesh filename="gone.stl"/>') + "</link>"
    return random_urdf(0, joints=3, damping=0.1).replace("</link>", extras)


def saved(folder, content):
    (folder / "damaged.yaml").write_bytes(content)
    return folder / "damaged.yaml"


def outcome(scenario, damage):
    try:
        return attempt(scenario)
    except Exception as error:
        raise AssertionError(f"this damage ends in a traceback: {damage}") from error


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    return list(sound_scenarios(tmp_path_factory.mktemp("sound")))


@pytest.mark.slow
def test_the_sound_scenarios_run_and_have_every_controller_and_mission(scenarios):
    assert {data["mission"]["type"] for data in scenarios} == set(mission_types())
    laws = {tuning["type"] for data in scenarios for tuning in data["controllers"].values()}
    assert laws == set(controller_types())
    for data in scenarios:
        assert attempt(data) == "ran", data["description"]


@pytest.mark.slow
@pytest.mark.parametrize("section", ["controllers", "mission", "the rest"])
def test_a_wrong_value_under_each_key(scenarios, section):
    outcomes = Counter()
    for data, path in places(scenarios):
        if section == (path[0] if path[0] in ("controllers", "mission") else "the rest"):
            value = random.Random(str(path)).choice(NUMBERS + VALUES)  # Each key has its own seed.
            outcomes[outcome(damaged(data, path, value), (path, value))] += 1
    assert min(outcomes["ran"], outcomes["refused"]) > 3


def test_damaged_bytes(tmp_path):
    (tmp_path / "robot.urdf").write_text(robot())
    rng, outcomes = random.Random(0), Counter()
    assert attempt(saved(tmp_path, SCENARIO)) == "ran"
    for _ in range(300):
        start = rng.randrange(len(SCENARIO))
        content = SCENARIO[:start] + rng.choice(SCRAPS) + SCENARIO[start + rng.choice((0, 1, 9)) :]
        outcomes[outcome(saved(tmp_path, content), content)] += 1
    assert min(outcomes["ran"], outcomes["refused"]) > 3


def test_damaged_descriptions(tmp_path):
    text, rng, outcomes = robot(), random.Random(0), Counter()
    spans = [match.span() for match in re.finditer(r'(?<==")[^"]*|<\w+ [^>]*/>', text)]
    spans += [match.span() for match in re.finditer(r'(?<==")[^"]*', text)]
    for _ in range(100):
        (start, end), word = rng.choice(spans), rng.choice(WORDS)
        (tmp_path / "robot.urdf").write_text(text[:start] + word + text[end:])
        outcomes[outcome(saved(tmp_path, SCENARIO), (text[start - 20 : end], word))] += 1
    assert min(outcomes["ran"], outcomes["refused"]) > 10
