import base64

import numpy as np
import pytest
from support.actuators import HOP, flight
from support.runs import write_scenario
from support.urdfs import joint, link, shape

import orbitarm
from orbitarm.results.page import Page, Plot, Section, Series
from orbitarm.results.report import Report
from orbitarm.results.timeseries import Columns


class Kick(orbitarm.Controller):
    """30 N m for one period that lies between two samples."""

    def evaluate(self, observation, reference):
        return orbitarm.Command(effort=np.array([30.0 * (observation.time == 0.015)]))


def page_of(setup):
    columns = Columns(setup.scene)
    report = Report(setup, columns)

    def record(tick):
        report.record(tick, tick.sample and columns.row(tick, tick.sample))

    return report.page(orbitarm.run(setup, on_tick=record))


def curves(page):
    plots = (item for section in page.sections for item in section.items if isinstance(item, Plot))
    return {(plot.title, series.label): series for plot in plots for series in plot.series}


def test_a_brief_peak_survives_in_a_long_run(tmp_path):
    parts = link("bus", 50, 10), link("arm", 1, 2), joint("hinge", "bus", "arm", effort=40)
    scenario = write_scenario(tmp_path, *parts, controller="kick", duration=30)
    shown = curves(page_of(orbitarm.load_scenario(scenario, controllers={"kick": Kick})))
    effort = shown["Joint efforts", "hinge"]
    assert len(effort.y) < 30 * 200 / 2
    assert effort.y.max() == 30
    assert shown["Efforts against their limits", "hinge"].y.max() == 75
    # The kick's impulse, 0.15 N m s, turns the bus back at 0.015 rad/s from its middle onwards.
    turn = shown["Base rotation", "z"].y[-1]
    assert turn == pytest.approx(np.degrees(-0.015 * (30 - 0.0175)))
    assert shown["Base angular velocity", "z"].y[-1] == pytest.approx(np.degrees(-0.015))
    assert ("Clearance", "nearest pair of links") not in shown


@pytest.mark.parametrize("thrusters", [True, False])
def test_pulses_are_not_set_against_the_limits_of_their_mean(thrusters):
    shown = curves(page_of(flight(thrusters, HOP, duration=1)))
    assert ("Base force", "x") in shown
    assert ("Efforts against their limits", "elbow") in shown
    assert (("Efforts against their limits", "base force") in shown) != thrusters


def test_momentum_is_set_against_the_external_wrench():
    soon = {"targets.0.rpy": [0, "60 deg", "-130 deg"]}
    shown = curves(page_of(orbitarm.load_scenario("tumbling_capture", soon)))
    for half in ("linear", "angular"):
        momentum, expected = (shown[f"Total {half} momentum", name].y for name in ("x", "∫ x"))
        assert np.ptp(momentum) > 0.01
        assert momentum == pytest.approx(expected, abs=1e-7)
        assert shown[f"Unexplained {half} momentum", "magnitude"].y.max() < 1e-7


def test_a_fine_mesh_is_coarsened_and_an_unreadable_one_gives_way(tmp_path):
    side = 180
    grid = [f"v {i / side} {j / side} 0" for i in range(side + 1) for j in range(side + 1)]
    corners = (i * (side + 1) + j + 1 for i in range(side) for j in range(side))
    faces = [f"f {c} {c + 1} {c + side + 2} {c + side + 1}" for c in corners]
    (tmp_path / "sheet.obj").write_text("\n".join(grid + faces))
    (tmp_path / "broken.stl").write_text("no mesh")
    sheet, broken = (
        f'<visual><geometry><mesh filename="{name}"/></geometry></visual>'
        for name in ("sheet.obj", "broken.stl")
    )
    arm = link("arm", shapes=broken + shape('<sphere radius="0.1"/>'))
    scenario = write_scenario(tmp_path, link("bus", shapes=sheet), arm, joint("j", "bus", "arm"))
    playback = page_of(orbitarm.load_scenario(scenario)).playback
    assert [node["shapes"][0]["kind"] for node in playback["nodes"][:2]] == ["mesh", "sphere"]
    mesh = {key: base64.b64decode(text) for key, text in playback["meshes"][0].items()}
    vertices = np.frombuffer(mesh["vertices"], "<f4").reshape(-1, 3)
    a, b, c = vertices[np.frombuffer(mesh["triangles"], "<u4").reshape(-1, 3).T]
    assert len(a) <= 50_000 < 2 * side**2
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(1, rel=0.03)


def test_a_bus_without_shapes_is_shown_as_the_box_of_its_inertia(tmp_path):
    scenario = write_scenario(tmp_path, link("bus", 12, (13, 10, 5)))  # A box of 1 by 2 by 3 m.
    (box,) = page_of(orbitarm.load_scenario(scenario)).playback["nodes"][0]["shapes"]
    axes = np.reshape(box["pose"], (4, 4)).T[:3, :3]
    assert np.abs(axes) @ box["size"] == pytest.approx([1, 2, 3])


def test_a_series_with_unequal_lengths_is_refused():
    plot = Plot("title", "m", [Series("odd", [1, 2], [1])])
    with pytest.raises(ValueError, match="odd"):
        Page("page", [Section("section", [plot])]).html()
