import json
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path
from urllib.parse import unquote

import pytest
from support.others import OTHERS
from support.runs import read_summary
from support.urdfs import ball, joint, link, shape, urdf

from orbitarm import load_scenario
from orbitarm.cli.main import main


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def shell(line):
    """Run an orbitarm command as a shell would, with its redirection."""
    command, _, file = line.partition(" > ")
    program, *words = shlex.split(command)
    assert program == "orbitarm"
    with Path(file or "printed.txt").open("w", encoding="utf-8") as out, redirect_stdout(out):
        return main(words)


def init_and_run(robot, *options):
    assert shell(f"orbitarm init {shlex.join([str(robot), *options])} > first.yaml") == 0
    assert shell("orbitarm run first.yaml --out run") == 0
    summary = read_summary(Path("run"))
    assert summary["collisions"] == summary["limit_violations"] == []
    return summary


def factory_arm():
    """Six joints fixed to the world, with a mesh that is missing and no tool frame."""
    lengths = 0.15, 0.2, 0.6, 0.3, 0.3, 0.15, 0.1
    parts = [link("world", 0), joint("anchor", "world", "link0", "fixed")]
    for index, length in enumerate(lengths):
        mass, mesh = 25 * length, shape(f'<mesh filename="meshes/link{index}.stl"/>')
        across = mass * (3 * 0.04**2 + length**2) / 12
        moments = across, across, mass * 0.04**2 / 2
        parts.append(link(f"link{index}", mass, moments, (0, 0, length / 2), shapes=mesh))
    for index, axis in enumerate("zyyzyz"):
        place = {"xyz": (0, 0, lengths[index]), "axis": (0, axis == "y", axis == "z")}
        bounds = {"lower": -2.6, "upper": 2.6, "effort": 40, "velocity": 1}
        parts.append(joint(f"j{index}", f"link{index}", f"link{index + 1}", **place, **bounds))
    return urdf(*parts)


def test_the_tutorial_leads_from_a_urdf_to_a_capture_report():
    tutorial = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", tutorial, re.DOTALL)).splitlines()
    assert 2 <= len(commands) <= 5
    Path("my_robot.urdf").write_text(factory_arm())
    assert [shell(command) for command in commands] == [0] * len(commands)
    report = Path(re.search(r"`(\S+/report\.html)`", tutorial)[1])
    assert report.is_file()
    assert read_summary(report.parent)["outcome"] == "captured"


def test_a_base_too_light_to_float_holds_still(monkeypatch):
    monkeypatch.setattr("orbitarm.starter.draft._TRIALS", 1)
    parts = [link("link0", 40, 0.1)]  # Beside an arm of 48 kg, it has almost no inertia.
    for index, (axis, length) in enumerate(
        zip("zyyzyz", (0.2, 0.6, 0.3, 0.3, 0.1, 0.1), strict=True)
    ):
        before = (0.05, 0.2, 0.6, 0.3, 0.3, 0.1)[index]
        place = {"xyz": (0, 0, before), "axis": (0, axis == "y", axis == "z")}
        bounds = {"lower": -2.6, "upper": 2.6, "effort": 40, "velocity": 1}
        parts.append(link(f"link{index + 1}", 30 * length, 0.3 * length, (0, 0, length / 2)))
        parts.append(joint(f"j{index}", f"link{index}", f"link{index + 1}", **place, **bounds))
    Path("light.urdf").write_text(urdf(*parts))
    assert init_and_run("light.urdf")["outcome"] == "captured"
    assert "base_mode: free_flying" in Path("first.yaml").read_text()


def test_awkward_names_survive_and_editors_find_the_schema():
    robot = Path("mes modèles #2") / "bus: new.urdf"
    robot.parent.mkdir()
    parts = link("no", 50, 10), link("1e3", xyz=(0, 0, 0.3))
    robot.write_text(urdf(*parts, joint("a, b", "no", "1e3", xyz=(0, 0, 1), axis=(1, 0, 0))))
    assert shell(f"orbitarm init {shlex.quote(str(robot))} > first.yaml") == 0
    setup = load_scenario("first.yaml")
    assert list(setup.scenario.servicer.joints) == ["a, b"]
    assert setup.scenario.servicer.end_effectors[0].link == "1e3"
    first_line = Path("first.yaml").read_text().splitlines()[0]
    schema = Path(unquote(first_line.removeprefix("# yaml-language-server: $schema=file://")))
    assert "servicer" in json.loads(schema.read_text())["properties"]


def test_a_robot_that_cannot_capture_moves_its_arm_and_says_why():
    parts = link("bus", 50, 10, shapes=ball(3)), link("arm", xyz=(0.5, 0, 0))  # All inside the bus.
    Path("bus.urdf").write_text(urdf(*parts, joint("hinge", "bus", "arm", xyz=(0.5, 0, 0))))
    assert init_and_run("bus.urdf")["outcome"] == "completed"
    assert "No trial of a capture succeeded" in Path("first.yaml").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_other_peoples_robots_get_scenarios_that_run(robots, name):
    file, arguments = OTHERS[name]
    summary = init_and_run(robots / file, *(f"--arg={k}:={v}" for k, v in arguments.items()))
    assert summary["outcome"] == ("completed" if name == "point_masses" else "captured")
