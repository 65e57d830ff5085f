import shutil
import sys

import pytest
import yaml
from support.runs import TETRAHEDRON, contents, write_scenario
from support.urdfs import ball, joint, link, shape

import orbitarm
from orbitarm.results.standalone import resolved_scenario

BRIEF = {"duration": 0.1, "mission.type": "drift"}


def parameters(setup, name):
    return setup.catalogue.parameters(name, setup.belief, setup.period)


def test_every_default_is_filled_in():
    setup = orbitarm.load_scenario("tumbling_capture", {"servicer.end_effectors": None})
    resolved = resolved_scenario(setup)
    servicer = resolved["servicer"]
    assert resolved["control_rate"] == 200
    assert list(servicer["base_mode"].values()) == ["free_flying", "free_floating", "free_flying"]
    assert min(servicer["base_limits"].values()) > 0
    assert [port["link"] for port in servicer["end_effectors"]] == ["tool"]
    assert len(servicer["joints"]) == 7
    assert resolved["controller"] == {"type": "model_based"}
    assert set(resolved["controllers"]["model_based"]["kd"]) == {"base", "posture", "tool"}
    assert resolved["mission"]["grasps"] == {"tool": "client/grapple"}


def test_tunings_keep_their_gains_and_the_controller_can_still_be_changed(tmp_path):
    tunings = {"stiff": {"type": "model_based", "kp": 400}, "soft": {"type": "stiff", "kp": 25}}
    changes = {**BRIEF, "controllers": tunings, "controller.singularity": 0.1}
    first = orbitarm.load_scenario("tumbling_capture", changes)
    orbitarm.run(first, tmp_path, bag=False)
    second = orbitarm.load_scenario(tmp_path, {"controller.type": "joint_pd"})
    for name in ("model_based", "stiff", "soft", "joint_pd"):
        assert parameters(second, name) == parameters(first, name)
    assert parameters(second, "soft").kd["tool"] == 10  # Critical damping for kp = 25.


def test_the_folder_never_passes_through_xacro_again(tmp_path, monkeypatch):
    changes = {**BRIEF, "targets.0.xacro_args.mass": 450}
    orbitarm.run("tumbling_capture", tmp_path, changes, bag=False)
    monkeypatch.setitem(sys.modules, "xacro", None)
    assert orbitarm.load_scenario(tmp_path).scene.targets["client"].mass == pytest.approx(450)
    assert orbitarm.__version__ in (tmp_path / "scenario.yaml").read_text().splitlines()[0]


def test_names_that_look_like_numbers_stay_names(tmp_path):
    parts = link("010", 50, 10), link("no"), joint("1e3", "010", "no")
    orbitarm.run(write_scenario(tmp_path, *parts), tmp_path / "out", bag=False)
    assert list(orbitarm.load_scenario(tmp_path / "out").scenario.servicer.joints) == ["1e3"]


@pytest.fixture
def meshed(tmp_path):
    """The folder of a run with two meshes of one name and a missing one, whose sources are gone."""
    source = tmp_path / "source"
    for folder, corner in (("a", "v 1 0 0"), ("b é", "v 3 0 0")):
        (source / folder).mkdir(parents=True)
        (source / folder / "hull.obj").write_text(TETRAHEDRON.replace("v 1 0 0", corner))
    hulls = (
        shape('<mesh filename="package://absent/gone.obj"/>', (9, 0, 0))
        + shape('<mesh filename="a/hull.obj"/>', (0.5, 0, 0))
        + shape('<mesh filename="package://parts/hull.obj" scale="0.5 1 1"/>', (1, 0, 0))
    )
    (source / "ball.urdf").write_text(f"<robot>{link('ball', shapes=ball(0.5))}</robot>")
    scenario = write_scenario(
        source,
        link("bus", 100, shapes=hulls),
        servicer={"packages": {"parts": "b é"}},
        targets=[{"urdf": "ball.urdf", "position": [4, 0, 0]}],
    )
    orbitarm.run(scenario, tmp_path / "first", bag=False)
    shutil.rmtree(source)
    return (tmp_path / "first").rename(tmp_path / "moved")


def test_a_moved_folder_has_its_meshes(meshed):
    summary = orbitarm.run(meshed)
    # The longer hull ends at 1 + 3 / 2, and the ball begins at 4 - 0.5.
    assert summary["min_clearance"] == pytest.approx(1.0, abs=1e-6)
    assert any("cannot be found" in warning for warning in summary["warnings"])


def test_a_folder_can_be_run_again_in_place(meshed):
    descriptions, scenario = contents(meshed / "descriptions"), meshed / "scenario.yaml"
    before = yaml.safe_load(scenario.read_text())
    orbitarm.run(meshed, meshed, overwrite=True, bag=False)
    assert contents(meshed / "descriptions") == descriptions
    assert yaml.safe_load(scenario.read_text()) == before


def test_a_folder_keeps_its_scenarios_name(tmp_path):
    orbitarm.run("tumbling_capture", tmp_path, BRIEF, bag=False)
    assert orbitarm.run(tmp_path)["scenario"] == "tumbling_capture"
    with pytest.raises(orbitarm.InputError, match="name"):
        orbitarm.load_scenario(tmp_path, {"name": "../elsewhere"})
