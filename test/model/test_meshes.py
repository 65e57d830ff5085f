"""Meshes in each format, and the capsules that stand in for missing ones."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.urdfs import ball, joint, link, robot_of, shape, urdf

import orbitarm

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]], float)
FACES = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
LOST = shape('<mesh filename="package://absent/hull.stl"/>')


def spaced(values):
    return " ".join(f"{x:g}" for x in np.ravel(values))


def obj():
    lines = [f"v {spaced(x)}" for x in CORNERS] + [f"f {spaced(face + 1)}" for face in FACES]
    return "\n".join([*lines, ""]).encode()


def text_stl():
    loops = ("".join(f"vertex {spaced(x)}\n" for x in CORNERS[face]) for face in FACES)
    facets = (f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid hull\n{''.join(facets)}endsolid hull\n".encode()


def binary_stl():
    facets = (struct.pack("<12fH", 0, 0, 0, *CORNERS[face].ravel(), 0) for face in FACES)
    return bytes(80) + struct.pack("<I", len(FACES)) + b"".join(facets)


def dae(metres, up):
    return f"""<?xml version="1.0"?>
    <COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
    <asset><unit name="any" meter="{metres}"/><up_axis>{up}</up_axis></asset>
    <library_geometries><geometry id="g"><mesh>
      <source id="p"><float_array id="a" count="12">{spaced(CORNERS / metres)}</float_array>
        <technique_common><accessor source="#a" count="4" stride="3">
          <param name="X" type="float"/><param name="Y" type="float"/><param name="Z" type="float"/>
        </accessor></technique_common></source>
      <vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
      <triangles count="4"><input semantic="VERTEX" source="#v" offset="0"/>
        <p>{spaced(FACES)}</p></triangles>
    </mesh></geometry></library_geometries>
    <library_visual_scenes><visual_scene id="s">
      <node id="n"><instance_geometry url="#g"/></node>
    </visual_scene></library_visual_scenes>
    <scene><instance_visual_scene url="#s"/></scene></COLLADA>""".encode()


@pytest.mark.parametrize(
    ("name", "address", "content"),
    [
        ("hull.obj", "hull.obj", obj()),
        ("hull.stl", "package://parts/hull.stl", text_stl()),
        ("côté b.STL", "côté%20b.STL", binary_stl()),
        ("hull.dae", ".\\hull.dae", dae(1, "Z_UP")),
        ("hull.dae", "hull.dae", dae(0.001, "Z_UP")),
        ("hull.dae", "hull.dae", dae(0.0254, "Y_UP")),
    ],
    ids=["obj", "stl", "binary stl", "dae", "dae in mm", "dae in inches"],
)
def test_every_format_gives_the_same_clearance(tmp_path, name, address, content):
    (tmp_path / name).write_bytes(content)
    hull = shape(f'<mesh filename="{address}" scale="1 1 0.5"/>')
    (tmp_path / "bus.urdf").write_text(urdf(link("bus", shapes=hull)), encoding="utf-8")
    servicer = {"urdf": str(tmp_path / "bus.urdf"), "packages": {"parts": str(tmp_path)}}
    rock = {"name": "rock", "sphere": 0.5, "position": [0, 0, 4]}
    summary = orbitarm.run(
        {"format": 1, "duration": 0.01, "servicer": servicer, "obstacles": [rock]}
    )
    assert summary["min_clearance"] == pytest.approx(4 - 0.5 - 1.5, abs=1e-4)
    assert summary["warnings"] == []


def ends(capsule):
    half = np.array([0, 0, capsule.size[1] / 2])
    return np.array(sorted((capsule.link_from_shape.act(x) for x in (-half, half)), key=tuple))


def test_a_missing_mesh_gives_way_to_the_tube_that_the_inertia_implies():
    mass, radius, length = 20, 0.05, 2
    across = mass * (3 * radius**2 + length**2) / 12
    tube = link("arm", mass, (mass * radius**2 / 2, across, across), (1, 0, 0.1), shapes=2 * LOST)
    wrist = joint("wrist", "arm", "hand", xyz=(2, 0, 0))
    description = robot_of(
        link("bus"), tube, link("hand"), joint("j", "bus", "arm"), wrist
    ).description
    (capsule,) = description.links["arm"].collisions
    assert capsule.size[0] == pytest.approx(radius)
    assert_allclose(ends(capsule), [[0, 0, 0.1], [length - 2 * radius, 0, 0.1]], atol=1e-12)
    (warning,) = description.warnings
    assert "cannot be found" in warning and warning.endswith("capsule for each link: arm")


@pytest.mark.parametrize("moment", [1e-9, 100])
def test_a_placeholder_inertia_still_gives_a_capsule_of_a_credible_density(moment):
    parts = link("arm", 5, moment, (0.5, 0, 0), shapes=LOST), link("hand")
    joints = joint("j", "bus", "arm"), joint("wrist", "arm", "hand", xyz=(1, 0, 0))
    (capsule,) = robot_of(link("bus"), *parts, *joints).description.links["arm"].collisions
    assert 99 < 5 / (np.pi * capsule.size[0] ** 2) < 8001


def test_the_capsule_encloses_a_visual_mesh_and_other_shapes_stay(tmp_path):
    (tmp_path / "hull.obj").write_bytes(obj())
    seen = shape(f'<mesh filename="{tmp_path}/hull.obj"/>', (5, 0, 0)).replace(
        "collision", "visual"
    )
    kept, capsule = (
        robot_of(link("bus", shapes=seen + LOST + ball(1))).description.links["bus"].collisions
    )
    local = np.array([capsule.link_from_shape.actInv(x) for x in CORNERS + np.array([5, 0, 0])])
    local[:, 2] -= local[:, 2].clip(-capsule.size[1] / 2, capsule.size[1] / 2)
    assert np.linalg.norm(local, axis=1).max() == pytest.approx(capsule.size[0])
    assert kept.kind == "sphere"
