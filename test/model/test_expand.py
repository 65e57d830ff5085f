import pytest
from support.urdfs import link, urdf, xacro

from orbitarm import InputError, load_robot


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


def test_xacro_prints_nothing_and_a_files_own_warning_is_kept(tmp_path, capfd):
    style = '<xacro:property name="pi" value="3"/>'
    (tmp_path / "bus.xacro").write_text(xacro(style, link("bus"), "${xacro.warning('a draft')}"))
    assert load_robot(tmp_path / "bus.xacro").description.warnings == ("xacro: a draft",)
    assert capfd.readouterr() == ("", "")


def test_included_files_are_read_as_people_save_them(tmp_path):
    folder = tmp_path / "mes modèles"
    folder.mkdir()
    (folder / "masses.yaml").write_bytes("# ±1 %\r\nbus: 7.5\r\n".encode("utf-16"))
    part = link("bus", 99).replace("99.0", "${xacro.load_yaml('masses.yaml')['bus']}")
    (folder / "part.xacro").write_bytes(xacro(part).encode("utf-32"))
    includes = (
        '<xacro:include filename="part.xacro"/><xacro:include filename="no" optional="true"/>'
    )
    (folder / "bus.xacro").write_text(xacro(includes))
    assert load_robot(folder / "bus.xacro").mass == 7.5


def test_a_package_that_encloses_the_file_is_found_by_its_manifest(tmp_path):
    (tmp_path / "package.xml").write_text("<package><name>parts</name></package>")
    (tmp_path / "part.xacro").write_text(xacro(link("bus", 3)))
    (tmp_path / "urdf").mkdir()
    path = tmp_path / "urdf" / "bus.xacro"
    path.write_text(xacro('<xacro:include filename="$(find parts)/part.xacro"/>'))
    assert load_robot(path).mass == 3
