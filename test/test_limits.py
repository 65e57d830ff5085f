"""Runaway files are refused by name, and large honest ones load."""

from pathlib import Path

import pytest
from support.urdfs import joint, link, urdf, xacro

from orbitarm import InputError, limits, load_robot, load_scenario
from orbitarm.textfiles import parse_yaml, read_text

LAUGHS = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
RECURSIVE = """<xacro:macro name="chain" params="n">
  <xacro:if value="${n}"><xacro:chain n="${n - 1}"/></xacro:if></xacro:macro>"""


def with_entities(declarations, body):
    return f"<!DOCTYPE robot [{declarations}]>{urdf(body)}"


def chain(joints, kind="revolute"):
    parts = (
        link(f"l{i + 1}", 0) + joint(f"j{i}", f"l{i}", f"l{i + 1}", kind) for i in range(joints)
    )
    return urdf(link("l0"), *parts)


REFUSED = {
    "refers to a file or to other entities": with_entities(f'<!ENTITY e0 "ha">{LAUGHS}', "&e9;"),
    "'part' refers to a file": with_entities('<!ENTITY part SYSTEM "part.xml">', "&part;"),
    "entities expand to more than": with_entities(f'<!ENTITY e "{"a" * 9999}">', "&e;" * 9999),
    "nested more than 100 levels": urdf("<a>" * 100, "</a>" * 100),
    "more than 500 moving joints": chain(limits.MOVING_JOINTS + 1),
    "more than 5,000 links": chain(limits.LINKS, "fixed"),
    "nest over 250 deep": xacro(RECURSIVE, '<xacro:chain n="-1"/>'),
    "or without end": xacro('<xacro:include filename="robot.urdf"/>'),
    "over 20,000 elements": xacro(
        f'<xacro:macro name="m0"><b>{"<a/>" * 500}</b></xacro:macro>',
        *(f'<xacro:macro name="m{i + 1}">{f"<xacro:m{i}/>" * 9}</xacro:macro>' for i in range(9)),
        "<xacro:m9/>",
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_runaway_description_is_refused(tmp_path, message):
    (tmp_path / "robot.urdf").write_text(REFUSED[message])
    with pytest.raises(InputError, match=message):
        load_robot(tmp_path / "robot.urdf")


@pytest.mark.parametrize(
    "text",
    [
        with_entities('<!ENTITY mass "3">', link("bus", 9).replace("9.0", "&mass;")),
        xacro(RECURSIVE, '<xacro:chain n="100"/>', link("bus", 3)),
    ],
    ids=["entity", "recursion"],
)
def test_honest_use_loads(tmp_path, text):
    (tmp_path / "robot.urdf").write_text(text)
    assert load_robot(tmp_path / "robot.urdf").mass == 3


def aliases(levels, width):
    rows = (f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * width)}]" for i in range(levels))
    return "\n".join(["a0: &a0 1", *rows])


RUNAWAY_YAML = {
    "line 7: aliases expand to more than 1,000,000 values": aliases(9, 10),
    "line 1: is nested more than 100 levels": "[" * 200 + "]" * 200,
    "line 100: is nested more than 100 levels": aliases(200, 1),
    "an alias refers to what contains it": "&a [*a]",
    "longer than 2,000,000 characters": "#" * (limits.YAML_CHARACTERS + 1),
}


@pytest.mark.parametrize("message", RUNAWAY_YAML)
def test_runaway_yaml_is_refused(message):
    with pytest.raises(InputError, match=message):
        parse_yaml(RUNAWAY_YAML[message])


def test_aliases_and_merges_work():
    assert parse_yaml("a: &x {b: 1}\nc: {<<: *x, d: *x}")["c"] == {"b": 1, "d": {"b": 1}}


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "file").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 32,000,000 bytes"):
        read_text(tmp_path / "file")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"duration": 1e7}, "duration: would take more than 1,000,000,000 steps"),
        ({"duration": 1e5, "step": 1e-5}, "duration: would take more"),
        ({"duration": 1e5, "control_rate": 1e5}, "duration: would take more"),
        ({"duration": 1, "targets": [{"urdf": "client"}] * 1001}, "targets: .* at most 1000"),
    ],
)
def test_a_runaway_scenario_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"format": 1, "servicer": {"urdf": "microsat"}, **keys})


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[1] / "docs" / "robots.md").read_text(encoding="utf-8")
    bounds = [value for name, value in vars(limits).items() if name.isupper()]
    spelled = (f"{x:,}" if isinstance(x, int) else f"{x:.0e}".replace("+", "") for x in bounds)
    assert [text for text in spelled if f"| {text} " not in manual] == []
