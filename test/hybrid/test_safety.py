"""The check before the run, and the stops during it."""

import numpy as np
import pytest
from support.hybrids import FREE, drive, one_link

import orbitarm
from orbitarm.errors import InputError
from orbitarm.simulation.loop import Simulation

HEAVY = {"servicer.xacro_args": {"inertia": 0.4}, "hybrid.ground.lag": 0.04}  # Q = 8
SWING = {"duration": 1.0, "mission.posture.formula.joint": "1.6 * smooth(t)"}


def stopped(setup):
    """The verdict of a run that stops, once its ground robot is seen to be at rest."""
    simulation = Simulation(setup)
    list(simulation)
    plant = simulation.plant
    assert simulation.verdict.outcome == "failed" and plant.braking.at_rest
    assert np.abs(plant.ground.plant.v).max() < 5e-3
    return simulation


def test_an_unstable_set_up_is_refused_before_anything_moves():
    simulation = Simulation(one_link(HEAVY))
    assert len(list(simulation)) == 1 and simulation.plant.ground.plant.time == 0
    assert simulation.verdict.reason_code == "predicted_unstable"
    assert "the inertia ratio is 8" in simulation.verdict.reason


def test_the_report_of_a_refused_run_draws_the_check(tmp_path):
    orbitarm.run(one_link(HEAVY), tmp_path)
    report = (tmp_path / "report.html").read_text()
    for title in ("Margin of contact stability", "Force transmissivity", "Growth rate by gain"):
        assert title in report


def test_the_suggested_gains_are_those_of_the_formula():
    forecast = one_link(HEAVY, {"hybrid.rate": "continuous"}).forecast
    assert forecast.ratios == pytest.approx(8) and not forecast.stable
    assert forecast.margins == pytest.approx(5 / 8, rel=0.01)
    assert 0.89 * 2 * 25 / 8 < forecast.stable_bandwidths[1] < 2 * 25 / 8  # The grid's ratio.


def test_an_unstable_set_up_can_be_run_with_a_warning():
    summary = orbitarm.run(one_link(HEAVY, {"hybrid.if_unstable": "warn", "duration": 0.02}))
    assert summary["outcome"] == "completed" and not summary["hybrid"]["check"]["stable"]
    assert "predicted to be unstable" in summary["warnings"][-1]
    assert summary["events"][0] == {"time": 0, "kind": "check", "text": summary["warnings"][-1]}


def test_a_start_in_motion_gets_a_warning():
    setup = one_link(FREE, {"servicer.joint_velocities": {"joint": 0.5}, "duration": 0.01})
    assert "starts at 0.15 m/s" in Simulation(setup).trial.warnings[0]


def test_a_light_space_robot_on_an_undamped_wall_is_unstable_as_predicted():
    changes = {"servicer.xacro_args": {"inertia": 0.02}, "hybrid.ground.lag": 0.01}
    for damping, stable in ((10, False), (300, True)):
        setup = one_link(changes, {"contact.damping": damping, "contact.stiffness": 2e4})
        plant, forces = setup.new_plant(), []
        drive(plant, 0.4, 3.0)
        for _ in range(40):
            drive(plant, 0.001, 3.0)
            forces.append(plant.wrenches["ball"][2])
        assert setup.forecast.stable == stable == (not plant.stop and np.ptp(forces) < 1)


def test_a_force_beyond_the_limit_stops_the_robot():
    simulation = stopped(one_link({"hybrid.limits.force": 1}))
    assert simulation.verdict.reason_code == "force_limit"
    assert abs(simulation.plant.ground.read().wrench[2]) < 1


def test_a_silent_force_sensor_stops_the_robot():
    simulation = stopped(one_link(FREE, {"hybrid.ground.sensor_dropout": 0.05}))
    assert simulation.verdict.reason_code == "stale_sensor"
    assert simulation.time == pytest.approx(0.075)
    assert 0 < simulation.plant.braking.distance < 0.02


def test_a_singularity_is_foreseen_and_stops_the_robot():
    simulation = stopped(one_link(FREE, SWING, {"hybrid.limits.singularity": 0.9}))
    assert simulation.verdict.reason_code == "workspace_edge"
    assert simulation.plant.q[7] == pytest.approx(np.arccos(0.9), abs=0.01)
    assert "leaves the ground robot's workspace" in simulation.trial.warnings[0]


@pytest.mark.parametrize(
    ("joint", "angle", "edge"),
    [("waist", "168 deg", "'waist' is within 0.05 of its stop"), ("wrist", 0, "a singularity")],
)
def test_a_start_at_the_workspaces_edge_is_refused(joint, angle, edge):
    with pytest.raises(InputError, match=f"hybrid.ground.joints: .*{edge}"):
        orbitarm.load_scenario("hybrid_docking", {f"hybrid.ground.joints.{joint}": angle})


def test_a_robot_that_cannot_carry_itself_is_refused():
    with pytest.raises(InputError, match="'shoulder' is too weak for its weight"):
        orbitarm.load_scenario("hybrid_docking", {"hybrid.ground.gravity": [0, 0, -100]})


def test_a_robot_that_sags_is_stopped():
    changes = {"hybrid.ground.model_error": -0.1, "hybrid.limits.drift": "1 mm"}
    assert stopped(one_link(FREE, changes)).verdict.reason_code == "drift_limit"


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda reading: reading._replace(wrench=np.full(6, np.nan)), "bad_reading"),
        (lambda r: r._replace(time=r.time + 1, wrench_time=r.time + 1), "stale_sensor"),
    ],
)
def test_a_damaged_reading_never_reaches_the_efforts(damage, code):
    plant = one_link(FREE).new_plant()
    drive(plant, 0.02, 0.1)
    read = plant.ground.read
    plant.ground.read = lambda: damage(read())
    drive(plant, 0.02, 0.1)
    assert plant.stop[0] == code and plant.braking.at_rest and np.isfinite(plant.v).all()
