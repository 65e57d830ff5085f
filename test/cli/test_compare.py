import json
import math
import signal

import pytest
from support.browser import chromium, opened
from support.runs import contents, read_summary, write_scenario
from support.urdfs import joint, link, urdf

from orbitarm.cli.main import main
from orbitarm.control.laws.joint_pd import JointPD
from orbitarm.results.comparison import folder_names

# A wheel of 2 kg m² on a bus of 10 kg m² turns by 0.5 rad in 1 s, about their common centre.
WHEEL = link("bus", 50, 10), link("wheel", 1, 2), joint("axle", "bus", "wheel", axis=(0, 0, 1))
TURN = {"type": "track", "posture": {"waypoints": [{"time": 1, "joints": {"axle": 0.5}}]}}


@pytest.fixture
def compare(tmp_path):
    tunings = {"soft": {"type": "joint_pd", "kp": 1, "kd": 1}}
    own = {"type": "model_based", "singularity": 0.01}  # No other controller has this key.
    path = write_scenario(
        tmp_path, *WHEEL, duration=1, mission=TURN, controllers=tunings, controller=own
    )
    out = tmp_path / "out"
    return lambda names, *more: main(
        ["compare", str(path), "--controllers", names, "--out", str(out), *more]
    )


def rows(folder):
    stored = json.loads((folder / "out" / "comparison.json").read_text())
    assert stored["format"] == 1
    return {row["controller"]: row for row in stored["rows"]}


def test_the_table_has_the_figures_of_the_closed_form(compare, tmp_path, capsys):
    assert compare("model_based,soft") == 0
    exact, soft = rows(tmp_path).values()
    reduced = 2 * 10 / (2 + 10)
    assert exact["base_disturbance"] == pytest.approx(0.5 * 2 / 12, rel=0.01)
    assert exact["energy"] == pytest.approx(reduced * (0.5 * 15 / 8) ** 2, rel=0.01)
    assert exact["peak_effort"] == pytest.approx(reduced * 0.5 * 10 / math.sqrt(3), rel=0.02)
    assert exact["base_impulse"] == 0 and exact["peak_position_error"] is None
    assert soft["energy"] < exact["energy"] / 2
    assert read_summary(tmp_path / "out" / soft["folder"])["controller"]["type"] == "soft"
    lines = capsys.readouterr().out.splitlines()
    assert any(line.split()[:2] == ["soft", "completed"] for line in lines)


def test_the_error_is_that_of_the_path(compare, tmp_path):
    assert compare("none") == 0
    assert rows(tmp_path)["none"]["peak_joint_error"] == pytest.approx(0.5)
    path = "mission.paths.wheel={relative: true, formula: {x: 0.003*t}}"
    assert compare("none", "--set", path, "--overwrite") == 0
    assert rows(tmp_path)["none"]["peak_position_error"] == pytest.approx(0.003)
    assert rows(tmp_path)["none"]["rms_position_error"] == pytest.approx(0.003 / 3**0.5, rel=0.02)


@pytest.mark.parametrize(
    ("method", "code"), [("evaluate", "controller_fault"), ("__init__", "internal_error")]
)
def test_a_controller_that_raises_is_a_row(compare, tmp_path, monkeypatch, capsys, method, code):
    monkeypatch.setattr(JointPD, method, lambda *_: 1 / 0)
    assert compare("joint_pd,model_based") == 1
    broken, sound = rows(tmp_path).values()
    assert (broken["reason_code"], sound["outcome"]) == (code, "completed")
    assert "ZeroDivisionError" in capsys.readouterr().out


def test_a_controller_that_diverges_is_a_row(compare, tmp_path):
    strong = joint("axle", "bus", "wheel", effort=1e15, velocity=1e15, lower=-1e15, upper=1e15)
    (tmp_path / "robot.urdf").write_text(urdf(*WHEEL[:2], strong))
    wild = "controllers.wild={type: joint_pd, kp: 1e9, kd: 1e9}"
    assert compare("wild,model_based", "--set", wild) == 1
    assert [row["reason_code"] for row in rows(tmp_path).values()] == ["diverged", "completed"]


def test_an_interrupt_keeps_what_has_run(compare, tmp_path, monkeypatch):
    monkeypatch.setattr(JointPD, "activate", lambda *_: signal.raise_signal(signal.SIGINT))
    assert compare("none,joint_pd,model_based") == 130
    assert [row["reason_code"] for row in rows(tmp_path).values()] == ["completed", "interrupted"]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("none,sofft", "--controllers: unknown controller 'sofft'; the nearest is 'soft'"),
        ("none,none", "given twice"),
        (",", "at least one"),
        ("none,external", "orbitarm launch"),
    ],
)
def test_wrong_names_are_refused_before_anything_runs(compare, tmp_path, capsys, names, message):
    assert compare(names) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_comparison_is_replaced_only_when_asked_and_other_files_never(compare, tmp_path):
    assert compare("none") == 0
    before = contents(tmp_path / "out")
    assert compare("soft") == 2
    assert contents(tmp_path / "out") == before
    assert compare("soft,none", "--overwrite") == 0
    assert list(rows(tmp_path)) == ["soft", "none"]
    (tmp_path / "out" / "comparison.json").write_text("my notes")
    assert compare("none", "--overwrite") == 2
    assert (tmp_path / "out" / "comparison.json").read_text() == "my notes"


def test_a_name_cannot_lead_out_of_the_folder():
    assert folder_names(["../a", "tj", "TJ", "___a"]) == ["___a", "tj", "TJ_", "___a_"]


@pytest.mark.browser
def test_the_page_overlays_the_runs(compare, tmp_path):
    assert compare("model_based,soft") == 0
    with chromium() as browser, opened(browser, tmp_path / "out" / "report.html") as page:
        plots = page.locator("figure.plot").all_inner_texts()
    assert len(plots) == 6 and all("model_based" in text and "soft" in text for text in plots)
