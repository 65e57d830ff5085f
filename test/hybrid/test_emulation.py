"""The emulation against the direct simulation, and the simulated ground robot."""

import json

import numpy as np
import pytest
from support.hybrids import FREE, LENGTH, TOUCH, drive, one_link
from support.others import source_of

import orbitarm
from orbitarm.errors import InputError
from orbitarm.hybrid.ground import SimulatedGround
from orbitarm.results.bag_reader import Bag
from orbitarm.simulation.verify import verify

SCHEMES = ["unconstrained", "constrained"]
FLEXIBLE = {"flexibility.joints": {"*": {"motor_inertia": 0.5, "stiffness": 3e3, "damping": 5}}}


def assert_faithful(summary, least_force):
    hybrid = summary["hybrid"]
    assert summary["outcome"] == "completed", summary["reason"]
    assert hybrid["tip_error"]["position"] < 1e-3 and hybrid["braking"]["at_rest"]
    assert hybrid["peak_force"]["direct"] > least_force
    assert hybrid["peak_force"]["measured"] == pytest.approx(hybrid["peak_force"]["direct"], 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_docking_follows_the_direct_simulation(scheme):
    assert_faithful(orbitarm.run("hybrid_docking", None, {"hybrid.scheme": scheme}), 15)


@pytest.mark.slow
def test_the_docking_runs_on_a_ur5e(robots):
    joints = {"shoulder_lift_joint": -1.2, "elbow_joint": 1.6, "wrist_1_joint": -0.4}
    ground = {**source_of(robots, "ur5e"), "joints": {**joints, "wrist_2_joint": 1.57}}
    changes = {"hybrid.ground": {**ground, "tip": "tool0"}}
    assert_faithful(orbitarm.run("hybrid_docking", None, changes), 15)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_redundant_ground_robot_emulates_a_floating_flexible_one(scheme):
    joints = {"joint2": 0.5, "joint4": 1.2, "joint6": -0.7}
    ground = {"urdf": "light_servicer", "xacro_args": {"effort": 300}, "joints": joints}
    ground["gravity"] = [0, 0, -1.62]  # Its wrist is too weak for the Earth.
    changes = {**TOUCH, **FLEXIBLE, "hybrid.ground": ground, "hybrid.scheme": scheme}
    assert_faithful(orbitarm.run("hybrid_docking", None, changes), 2)


def test_lag_shows_in_the_error():
    ideal, lagging = (
        orbitarm.run(one_link(FREE, {"hybrid.ground.lag": lag}))["hybrid"]["tip_error"]["position"]
        for lag in (0, 0.02)
    )
    assert ideal < 1e-4 and lagging > 1e-3


@pytest.mark.parametrize("rate", [1000, "continuous"])
def test_force_feedback_shapes_the_error_as_appendix_a_says(rate):
    """A wrong weight is a steady d, so (1 + Gf Mc) e'' + Gv e' + Gp e = d / Mc of the ground."""
    mass, kf, error = 0.05 / LENGTH**2, 1.5, -1e-3
    changes = {"hybrid.kf": kf, "hybrid.force_filter": 500, "hybrid.ground.model_error": error}
    plant = one_link(FREE, changes, {"hybrid.rate": rate}).new_plant()
    drive(plant, 0.15)
    a, b = np.roots([1 + kf * mass, 20, 100])
    response = 1 + (b * np.exp(a * 0.15) - a * np.exp(b * 0.15)) / (a - b)
    expected = response.real * error * 0.5 / LENGTH / mass / 100
    assert plant.ground_tip.translation[2] == pytest.approx(expected, rel=0.02)


def test_the_ground_robot_has_weight_delay_and_lag():
    changes = {"hybrid.ground.lag": 0.02, "hybrid.ground.delay": 0.01}
    ground = SimulatedGround(one_link(FREE, changes, {"hybrid.ground.xacro_args.damping": 0}).rig)
    for _ in range(40):
        ground.send(np.zeros(1))
    fallen = 0.03 - 0.02 * (1 - np.exp(-0.03 / 0.02))
    assert ground.read().rates[0] == pytest.approx(-0.5 / 0.05 * fallen, rel=1e-4)


def test_the_sensors_noise_follows_the_seed():
    def forces(seed):
        ground = SimulatedGround(one_link(FREE, {"hybrid.ground.force_noise": 2, "seed": seed}).rig)
        return np.array([ground.send(np.array([0.5])) or ground.read().wrench for _ in range(200)])

    first = forces(1)
    assert first[:, :3].std() == pytest.approx(2, rel=0.1) and not first[:, 3:].any()
    assert (first == forces(1)).all() and (first != forces(2)).any()


def test_a_hybrid_run_stands_alone_and_is_verified_from_its_bag(tmp_path):
    folder = tmp_path / "run"
    summary = orbitarm.run(one_link({"hybrid.ground.force_noise": 0.1}), folder)
    assert "aghili_link.urdf" not in (folder / "scenario.yaml").read_text()
    assert orbitarm.run(folder)["final"] == summary["final"]
    result = verify(Bag(folder / "bag"))
    assert result.complete and result.divergence is None
    assert json.loads((folder / "summary.json").read_text())["hybrid"]["check"]["stable"]
    assert "probe_force.measured [N]" in (folder / "timeseries.csv").read_text()
    report = (folder / "report.html").read_text()
    assert "Ground tip error" in report and "Inertia ratio along the task" in report


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contact.damping": None}, "hybrid: needs contact.stiffness and contact.damping"),
        ({"hybrid.axes": ["x", "z"]}, "1 joints cannot emulate 2 axes"),
        ({"hybrid.axes": ["z", "z"]}, "none twice"),
        ({"hybrid.contact_axes": ["x"]}, "not among the emulated"),
        ({"hybrid.mockup": ["wal"]}, "hybrid.mockup: .* nearest is 'wall'"),
        ({"hybrid.end_effector": "bal"}, "nearest is 'ball'"),
        ({"hybrid.ground.tip": "bal"}, "hybrid.ground.tip: unknown link"),
        ({"hybrid.ground.joints": {"knee": 1}}, "hybrid.ground.joints.knee: unknown joint"),
        ({"hybrid.ground.urdf": "<robot"}, "hybrid.ground.urdf"),
        ({"hybrid.rate": 300}, "whole multiple of the control rate"),
        ({"hybrid.rate": None}, "hybrid.rate: must be"),
        ({"hybrid.ground.delay": 0.0015}, "whole number of periods"),
        ({"hybrid.rate": "continuous", "hybrid.ground.force_noise": 1}, "needs a rate in Hz"),
        ({"hybrid.correction_gain": 10}, "is for the constrained scheme"),
    ],
)
def test_a_bad_rig_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        one_link(changes)
