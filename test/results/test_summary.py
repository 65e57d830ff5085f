import math

import pytest
from support.runs import read_summary, write_scenario
from support.urdfs import ball, joint, link

import orbitarm
from orbitarm.results.figures import amount
from orbitarm.results.key_figures import key_figures


def test_the_final_state_can_start_the_next_run(tmp_path):
    start = {
        "rpy": [0.3, -0.5, 1.0],
        "linear_velocity": [0.1, 0.2, 0],
        "angular_velocity": [0.3, 0, 0.2],
        "joint_velocities": {"hinge": 0.4},
    }
    scenario = write_scenario(tmp_path, servicer=start, controller="none")
    half = orbitarm.run(scenario)["final"]["servicer"]
    rest = orbitarm.run(scenario, overrides={f"servicer.{key}": half[key] for key in half})
    whole = orbitarm.run(scenario, overrides={"duration": 1.0})
    assert len(half) == 6
    for key, value in whole["final"]["servicer"].items():
        assert rest["final"]["servicer"][key] == pytest.approx(value, abs=1e-12)


def test_a_collision_and_a_violation_reach_the_file_and_the_figures(tmp_path):
    parts = link("bus", shapes=ball(0.5)), link("arm"), joint("hinge", "bus", "arm", velocity=0.5)
    target = {"urdf": "robot.urdf", "position": [1.2, 0, 0], "linear_velocity": [-1, 0, 0]}
    servicer = {"joint_velocities": {"hinge": 0.8}}
    scenario = write_scenario(
        tmp_path, *parts, servicer=servicer, targets=[target], controller="none"
    )
    summary = orbitarm.run(scenario, tmp_path / "out", bag=False)
    assert read_summary(tmp_path / "out") == summary
    (collision,), (violation,) = summary["collisions"], summary["limit_violations"]
    assert collision["links"] == ["bus", "target/bus"]
    assert collision["time"] == pytest.approx(0.2, abs=0.011)
    assert (violation["joint"], violation["value"]) == ("hinge", pytest.approx(0.8))
    alarms = [figure.note for figure in key_figures(summary) if figure.alarming]
    assert alarms == ["bus hit target/bus at 0.2 s", "first the velocity of hinge, at 0.0 s"]


def test_a_run_that_diverges_leaves_strict_json_and_a_report(tmp_path):
    scenario = write_scenario(tmp_path, servicer={"joint_velocities": {"hinge": 1e14}})
    orbitarm.run(scenario, tmp_path / "out", {"controller": "none"}, bag=False)
    assert read_summary(tmp_path / "out")["reason_code"] == "diverged"
    assert (tmp_path / "out" / "report.html").is_file()


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0 N"), (math.pi, "3.14 N"), (2692.2, "2692 N"), (-4e-7, "-4e-07 N"), (None, "n/a")],
)
def test_amounts(value, text):
    assert amount(value, "N") == text
