"""Flexible joints and sprung hinges, against conservation laws and closed forms."""

import numpy as np
import pytest
from support.plants import advance, energy_of, momentum_of

import orbitarm
from orbitarm.errors import InputError
from orbitarm.results.bag_reader import Bag
from orbitarm.simulation.verify import verify

_INERTIA = '<inertia ixx="{0}" iyy="{0}" izz="{0}" ixy="0" ixz="0" iyz="0"/>'
BASE, LINK, MOTOR, STIFFNESS = 0.4, 0.05, 0.1, 3.0


@pytest.fixture
def wheel(tmp_path):
    """Two bodies on one axis through both centres of mass."""
    links = "".join(
        f'<link name="{n}"><inertial><mass value="1"/>{_INERTIA.format(i)}</inertial></link>'
        for n, i in (("hub", BASE), ("wheel", LINK))
    )
    path = tmp_path / "wheel.urdf"
    path.write_text(
        f'<robot name="r">{links}<joint name="axle" type="continuous"><parent link="hub"/>'
        '<child link="wheel"/><axis xyz="0 0 1"/></joint></robot>'
    )
    return {"urdf": str(path), "joint_velocities": {"axle": 0.0}}


def plant_of(servicer, flexibility, **more):
    scenario = {"format": 1, "duration": 60, "controller": "none", "contact": False, **more}
    scenario.update(servicer=servicer, flexibility=flexibility)
    return orbitarm.load_scenario(scenario).new_plant()


def ringing_pole(plant, duration=1.5):
    """The pole of the deflection, from the recurrence that a damped sinusoid obeys."""
    samples = []
    for _ in range(round(duration / 0.05)):
        advance(plant, 0.05)
        samples.append(plant.flexibility.deflections(plant.q)[0])
    past = np.column_stack((samples[1:-1], samples[:-2]))
    weights = np.linalg.lstsq(past, samples[2:], rcond=None)[0]
    return max(np.log(np.roots([1, *-weights])) / 0.05, key=lambda pole: pole.imag)


def total_energy(plant):
    flexibility = plant.flexibility
    _, stiffness, _, inertia, _ = zip(*flexibility.springs, strict=True)
    motors = np.nan_to_num(inertia, posinf=0.0) * flexibility.state[len(inertia) :] ** 2
    elastic = stiffness * flexibility.deflections(plant.q) ** 2
    return energy_of(plant) + (motors.sum() + elastic.sum()) / 2


@pytest.mark.parametrize("damping", [0.0, 0.1])
@pytest.mark.parametrize(("mode", "hub"), [("fixed", np.inf), ("free_floating", BASE)])
def test_a_joints_mode_matches_the_closed_form(wheel, mode, hub, damping):
    joint = {"motor_inertia": MOTOR, "stiffness": STIFFNESS, "damping": damping}
    plant = plant_of(wheel, {"joints": {"axle": joint}})
    plant.base_mode = mode
    advance(plant, 0.1, efforts=0.1)
    mobility = 1 / LINK + 1 / MOTOR + 1 / hub
    expected = np.roots([1, mobility * damping, mobility * STIFFNESS])[0]
    assert ringing_pole(plant) == pytest.approx(expected, rel=1e-5)


def test_a_hinge_swings_about_its_rest(wheel):
    hinges = {"panel/axle": {"stiffness": STIFFNESS, "rest": "10 deg"}}
    plant = plant_of(wheel, {"hinges": hinges}, targets=[{"name": "panel", **wheel}])
    assert plant.flexibility.deflections(plant.q) == pytest.approx(-np.radians(10))
    expected = 1j * np.sqrt(STIFFNESS * (1 / LINK + 1 / BASE))
    assert ringing_pole(plant) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("duration", [1.0, pytest.param(60.0, marks=pytest.mark.slow)])
def test_undamped_springs_keep_energy_and_momentum(duration):
    bent = {"shoulder_pitch": -0.6, "elbow": 1.3, "wrist_pitch": 0.7}
    servicer = {"urdf": "servicer", "joints": bent, "angular_velocity": [0.01, -0.02, 0.015]}
    client = {"name": "client", "urdf": "hinged_client", "position": [8, 1, 0]}
    client.update(angular_velocity=[0.02, 0.03, 0.05], joint_velocities={"left_hinge": 0.1})
    flexibility = {
        "joints": {
            "*": {"motor_inertia": 0.5, "stiffness": 5},
            "shoulder_*": {"motor_inertia": 2, "stiffness": 100},
        },
        "hinges": {"client/*": {"stiffness": 25}},
    }
    plant = plant_of(servicer, flexibility, targets=[client])
    plant.flexibility.state[:7] += [0.01, -0.01, 0.005, 0.02, -0.02, 0.01, 0.01]
    energy, momentum = total_energy(plant), momentum_of(plant)
    kinetic = []
    for _ in range(10):
        advance(plant, duration / 10)
        kinetic.append(energy_of(plant))
        assert total_energy(plant) == pytest.approx(energy, rel=1e-6)
        assert np.linalg.norm(momentum_of(plant) - momentum) < 1e-6 * np.linalg.norm(momentum)
    assert np.ptp(kinetic) > 1e-3 * energy


def test_a_flexible_run_stands_alone_and_is_verified_from_its_bag(tmp_path):
    summary = orbitarm.run("flexible_capture", tmp_path / "run", {"duration": 0.5})
    assert orbitarm.run(tmp_path / "run")["final"] == summary["final"]
    header, *rows = (tmp_path / "run/timeseries.csv").read_text().splitlines()
    last = dict(zip(header.split(","), rows[-1].split(","), strict=True))
    hinge = summary["final"]["targets"]["client"]["joints"]["left_hinge"]
    assert float(last["deflection.client/left_hinge [rad]"]) == pytest.approx(hinge)
    assert "Deflection" in (tmp_path / "run/report.html").read_text()
    result = verify(Bag(tmp_path / "run/bag"))
    assert result.complete and result.divergence is None


@pytest.mark.slow
def test_the_bundled_capture_succeeds_with_flexible_joints_and_panels():
    summary = orbitarm.run("flexible_capture")
    assert summary["outcome"] == "captured" and not summary["limit_violations"]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("joints", {"elbwo": {"stiffness": 1, "motor_inertia": 1}}, "nearest is 'elbow'"),
        ("joints", {"elbow": {"stiffness": 1}}, "elbow.motor_inertia: is required"),
        ("joints", {"client/left_hinge": {"stiffness": 1, "motor_inertia": 1}}, "under 'hinges'"),
        ("hinges", {"elbow": {"stiffness": 1}}, "under 'joints'"),
        ("hinges", {"client/*": {"stiffness": 1, "rest": "1 mm"}}, r"client/\*.rest: 'mm' is a"),
    ],
)
def test_a_bad_spring_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        orbitarm.load_scenario("flexible_capture", {f"flexibility.{key}": value})
