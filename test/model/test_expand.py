import pytest
from support.urdfs import link, urdf

from orbitarm import InputError, load_robot


def xacro(*parts):
    return urdf(*parts).replace("<robot", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"')


def test_arguments_reach_xacro():
    assert load_robot("client", {"mass": 512}).mass == pytest.approx(512)
    assert load_robot("client").mass == pytest.approx(300)


def test_a_misspelt_argument_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="unknown xacro argument 'mas'; the nearest is 'mass'"):
        load_robot("client", {"mas": 512})


def test_an_argument_of_a_branch_that_is_not_taken_is_accepted(tmp_path):
    unused = '<xacro:if value="false"><link name="$(arg extra)"/></xacro:if>'
    (tmp_path / "bus.xacro").write_text(xacro(link("bus", 3), unused))
    assert load_robot(tmp_path / "bus.xacro", {"extra": "boom"}).mass == 3


def test_a_missing_argument_is_named(tmp_path):
    (tmp_path / "bus.xacro").write_text(xacro('<link name="$(arg colour)"/>'))
    with pytest.raises(InputError, match=r"bus\.xacro: .*colour"):
        load_robot(tmp_path / "bus.xacro")


def test_packages_are_found_as_given_or_in_the_ament_index(tmp_path, monkeypatch):
    for folder, mass in ((tmp_path / "given", 3), (tmp_path / "ros" / "share" / "parts", 5)):
        folder.mkdir(parents=True)
        (folder / "part.xacro").write_text(xacro(link("bus", mass)))
    path = tmp_path / "bus.xacro"
    path.write_text(xacro('<xacro:include filename="$(find parts)/part.xacro"/>'))
    with pytest.raises(InputError, match="cannot find the package 'parts'"):
        load_robot(path)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ros"))
    assert load_robot(path).mass == load_robot("package://parts/part.xacro").mass == 5
    assert load_robot(path, packages={"parts": tmp_path / "given"}).mass == 3


def test_an_undecodable_file_is_named_once(tmp_path):
    (tmp_path / "bus.urdf").write_bytes(urdf(link("büs")).encode("cp1252"))
    with pytest.raises(InputError, match="line 2 is not valid utf-8") as caught:
        load_robot(tmp_path / "bus.urdf")
    assert str(caught.value).count("bus.urdf") == 1
