import json

import pytest
from support.urdfs import ball, joint, link, urdf, xacro

from orbitarm.cli.main import main


@pytest.fixture
def wheel(tmp_path):
    """The command for a bus of 6 kg m² with a coaxial wheel of 2 kg m² from another package."""
    (tmp_path / "parts").mkdir()
    part = link("wheel", 99, 2, shapes=ball(1)).replace("99.0", "$(arg mass)")
    (tmp_path / "parts" / "wheel.xacro").write_text(xacro(part))
    include = '<xacro:include filename="$(find wheels)/wheel.xacro"/>'
    spin = joint("spin", "bus", "wheel", "continuous", effort=0, velocity=2)
    (tmp_path / "bus.xacro").write_text(xacro(link("bus", 10, 6), include, spin))
    options = "--arg", "mass:=4", "--package", f"wheels={tmp_path / 'parts'}"
    return ["inspect", str(tmp_path / "bus.xacro"), *options]


def test_json_has_the_mass_the_limits_and_the_bases_reaction(wheel, capsys):
    assert main([*wheel, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (facts["mass"], facts["base_mass"], len(facts["warnings"])) == (14, 10, 1)
    (spin,) = facts["joints"]
    assert [spin[key] for key in ("name", "lower", "velocity", "effort")] == ["spin", None, 2, None]
    assert spin["base_coupling"] == pytest.approx(2 / (6 + 2))  # The momentum stays zero.


def test_the_text_has_the_tree_the_joints_and_the_warnings(wheel, capsys):
    assert main(wheel) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "wheel 4 kg spin sphere" in lines
    assert "spin any 114.6 deg/s any 0.25 deg/deg effort, position, velocity" in lines
    assert lines[-1].startswith("warning: effort and speed limits")


def test_fingers_are_no_part_of_an_arm(tmp_path, capsys):
    parts = [link(name) for name in ("bus", "upper", "hand", "left", "right")]
    parts += [joint("a", "bus", "upper"), joint("b", "upper", "hand", xyz=(2, 0, 0))]
    parts += [joint(n, "hand", n, xyz=(0.5, y, 0)) for n, y in (("left", 0.1), ("right", -0.1))]
    (tmp_path / "bus.urdf").write_text(urdf(*parts))
    assert main(["inspect", str(tmp_path / "bus.urdf"), "--json"]) == 0
    (arm,) = json.loads(capsys.readouterr().out)["arms"]
    assert (arm["joints"], arm["reach"], arm["tool"]["xyz"]) == (["a", "b"], 2.5, [0.5, 0, 0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda words: [*words, "--arg", "mass"], "--arg takes NAME:=VALUE, not 'mass'"),
        (lambda words: words[:4], "cannot find the package 'wheels'"),
        (lambda words: [*words[:2], *words[4:]], "the argument 'mass' needs a value"),
        (lambda words: [*words, "--package", "wheels=nowhere"], "which is no folder"),
    ],
)
def test_bad_arguments_end_with_one_line(wheel, capsys, change, message):
    assert main(change(wheel)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and "<class" not in line
