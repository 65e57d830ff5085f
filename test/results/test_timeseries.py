import numpy as np
import pytest
from support.runs import read_cells, read_series, write_scenario
from support.urdfs import joint, link

import orbitarm


def test_columns_follow_the_closed_form_of_a_steady_drift(tmp_path):
    # Every centre of mass lies on the axis of spin, so all rates stay as they are.
    parts = (
        *(link("bus", 50, 10), link("rod", 2, 1), link("wheel", 1, 3)),
        *(joint("lift", "bus", "rod", "prismatic"), joint("spin", "rod", "wheel")),
    )
    servicer = {
        "rpy": [0, 0, "90 deg"],
        "linear_velocity": [0.1, 0, 0],
        "angular_velocity": [0, 0, 0.2],
        "joint_velocities": {"lift": 0.3, "spin": 0.4},
    }
    target = {"name": "rock", "urdf": "robot.urdf", "position": [0, 5, 0], "grasp_frames": ["bus"]}
    scenario = write_scenario(
        tmp_path, *parts, servicer=servicer, targets=[target], controller="none"
    )
    orbitarm.run(scenario, tmp_path / "out", bag=False)
    series, t = read_series(tmp_path / "out"), np.arange(11) / 20
    expected = {
        "time [s]": t,
        "servicer.position.x [m]": 0.1 * t,
        "servicer.orientation.z [1]": np.sin(np.pi / 4 + 0.1 * t),
        "servicer.orientation.w [1]": np.cos(np.pi / 4 + 0.1 * t),
        "servicer.linear_velocity.x [m/s]": 0.1,
        "servicer.linear_velocity.y [m/s]": 0,
        "servicer.angular_velocity.z [rad/s]": 0.2,
        "servicer.joints.lift [m]": 0.3 * t,
        "servicer.joint_velocities.spin [rad/s]": 0.4,
        "targets.rock.position.y [m]": 5,
        "effort.lift [N]": 0,
        "grasp_error.wheel.position [m]": np.sqrt(25 + (0.1 * t) ** 2 + (0.3 * t) ** 2),
        "grasp_error.wheel.angular_speed [rad/s]": 0.6,
        "momentum.linear.x [N s]": 53 * 0.1,
        "momentum.linear.z [N s]": 3 * 0.3,
        "momentum.angular.z [N m s]": 11 * 0.2 + 3 * 0.6,
        "impulse.angular.z [N m s]": 0,
    }
    for name, values in expected.items():
        assert series[name] == pytest.approx(values, abs=1e-9), name
    assert read_cells(tmp_path / "out")[1][-1] == ""  # There is no clearance without shapes.


def test_no_name_becomes_a_formula(tmp_path):
    name, tuning = "=1+1,'x';=2", '@SUM(1,"2")'
    parts = link("bus", 50, 10), link("-arm"), joint(name, "bus", "-arm")
    scenario = write_scenario(tmp_path, *parts, controller=tuning, controllers={tuning: "none"})
    orbitarm.run(scenario, tmp_path / "out", bag=False)
    header, *rows = read_cells(tmp_path / "out")
    assert f"effort.{name} [N m]" in header
    assert all(cell[0].isalpha() for cell in header)
    assert {len(row) for row in rows} == {len(header)}
    assert {row[2] for row in rows} == {f"'{tuning}"}


def test_a_controllers_own_signals_have_columns(tmp_path):
    class Clock(orbitarm.Controller):
        signals = {"twice": "s"}

        def evaluate(self, observation, reference):
            self.telemetry["twice"] = 2 * observation.time
            return orbitarm.Command()

    scenario = write_scenario(tmp_path, controller="clock")
    orbitarm.run(orbitarm.load_scenario(scenario, controllers={"clock": Clock}), tmp_path / "out")
    series = read_series(tmp_path / "out")
    assert series["controller.twice [s]"][:-1] == pytest.approx(2 * series["time [s]"][:-1])
