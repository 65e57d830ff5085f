import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.actuators import gpio, thruster, wheel
from support.runs import write_scenario
from support.urdfs import joint, link, urdf

import orbitarm
from orbitarm.cli.main import main
from orbitarm.errors import InputError
from orbitarm.model.urdf import parse_description

BODY = (
    link("bus", 50, 10),
    link("pod", 0),
    link("arm"),
    joint("strut", "bus", "pod", "fixed", xyz=(1, 0, 0), rpy=(0, 0, np.pi / 2)),
    joint("hinge", "bus", "arm"),
)


def test_actuators_come_out_in_the_roots_frame_and_are_no_joints():
    jet = thruster("jet", (0.5, 0, 2), (3, 0, 0), link="pod", thrust="1 kN")
    spinner = wheel("spinner", (0, 2, 0), link="pod")
    description = parse_description(urdf(*BODY, jet, spinner, gpio("lamp", colour="red")))
    (jet,), (spinner,) = description.thrusters, description.wheels
    assert_allclose([jet.position, jet.direction], [(1, 0.5, 2), (0, 1, 0)], atol=1e-15)
    assert (jet.thrust, jet.minimum_pulse, spinner.momentum_limit) == (1000, 0.02, 10)
    assert_allclose(spinner.axis, (-1, 0, 0), atol=1e-15)
    assert [(j.name, len(j.interfaces)) for j in description.moving_joints] == [("hinge", 3)]
    assert not description.warnings


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        (thruster("jet", thrust=None), "'jet'.thrust: is required"),
        (thruster("jet", thrust=0), "'jet'.thrust: must be greater than 0"),
        (thruster("jet", thrust="3 Nm"), "'jet'.thrust: 'Nm' is a unit of torque"),
        (thruster("jet", trust=1), "'jet': unknown parameter 'trust'; the nearest is 'thrust'"),
        (thruster("jet", direction=(0, 0, 0)), "'jet': its direction is zero"),
        (thruster("jet", xyz="1 nan 0"), "'jet': xyz=.* must be 3 finite numbers"),
        (thruster("jet", link="arm"), "'jet': must be fixed to the base, but 'hinge' moves 'arm'"),
        (thruster("jet", actuator="truster"), "'jet': unknown kind of actuator"),
        (wheel("spinner", link="pad"), "'spinner': unknown link 'pad'"),
        (wheel("twin") + thruster("twin"), "two actuators are named 'twin'"),
        (wheel(""), "has no name"),
    ],
)
def test_a_bad_declaration_is_refused_by_name(declaration, message):
    with pytest.raises(InputError, match=message):
        parse_description(urdf(*BODY, declaration))


def test_mounted_actuators_get_prefixes_and_places_and_survive_model_error(tmp_path):
    (tmp_path / "pod.urdf").write_text(urdf(link("can"), thruster("jet"), wheel("w", link="can")))
    pods = [
        {"urdf": "pod.urdf", "prefix": "a_", "xyz": [0, 1, 0], "rpy": [0, "90 deg", 0]},
        {"urdf": "pod.urdf", "prefix": "b_", "xyz": [0, -1, 0]},
    ]
    path = write_scenario(tmp_path, *BODY, wheel("own"), servicer={"arms": pods}, model_error=0.1)
    believed = orbitarm.load_scenario(path).belief.servicer.description
    assert [each.name for each in believed.wheels] == ["own", "a_w", "b_w"]
    assert_allclose(believed.wheels[1].axis, (1, 0, 0), atol=1e-7)
    places = [(*each.position, *each.direction) for each in believed.thrusters]
    assert_allclose(places, [(0, 1, 0, 0, 0, -1), (0, -1, 0, 1, 0, 0)], atol=1e-7)


def test_inspect_shows_them(tmp_path, capsys):
    path = tmp_path / "robot.urdf"
    path.write_text(urdf(*BODY, thruster("jet", link="pod"), wheel("spinner")))
    assert main(["inspect", str(path)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"jet 1 0 0 m 0 1 0 10 N 20 ms 200 s", "spinner 0 0 1 2 Nm 10 Nms"} <= set(lines)
    assert main(["inspect", str(path), "--json"]) == 0
    limits = {"torque_limit": 2, "momentum_limit": 10}
    facts = json.loads(capsys.readouterr().out)
    assert facts["wheels"] == [{"name": "spinner", "axis": [0, 0, 1], **limits}]
