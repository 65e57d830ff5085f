"""Two balls, for which every reading has a closed form."""

import math
import re

import numpy as np
import pytest
from support.runs import write_scenario
from support.urdfs import ball, link, urdf

from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario
from orbitarm.viewer import readouts
from orbitarm.viewer.instruments import Instruments

NAME = "<b>*{1+1}*&amp;"


def read(folder, position, grasp_frame="", **state):
    """The gripper is at the origin, turned a quarter about z. Both radii are 0.1 m."""
    (folder / "ball.urdf").write_text(urdf(link("shell", shapes=ball(0.1))))
    frames = [{"name": NAME, "link": "shell"}, {"name": "far", "link": "shell", "xyz": [0, 0, 9]}]
    target = {"name": "ball", "urdf": "ball.urdf", "grasp_frames": frames, "position": position}
    servicer = {"end_effectors": ["<i>"], "rpy": [0, 0, "90 deg"]}
    hull = link("&lt;i&gt;", shapes=ball(0.1))
    setup = load_scenario(write_scenario(folder, hull, servicer=servicer, targets=[target | state]))
    instruments = Instruments(setup.scene, setup.pairs)
    return instruments.read(Simulation(setup).observe(), grasp_frame=grasp_frame)


def test_range_alignment_and_closing_speed(tmp_path):
    reading = read(tmp_path, [3, 0, 4], rpy=[0, 0, "60 deg"], linear_velocity=[0, 7, -0.05])
    sight = reading.sight
    assert sight.grasp_frame == f"ball/{NAME}"
    assert sight.mismatch.position == pytest.approx(5)
    assert math.degrees(sight.mismatch.angle) == pytest.approx(30)
    assert sight.closing_speed == pytest.approx(0.04)
    np.testing.assert_allclose(sight.seen.position, [0, -3, 4], atol=1e-12)
    assert (reading.clearance, reading.near) == (pytest.approx(4.8), [])
    shown = readouts.gripper(reading)
    for figure in ("5.00 m", "30.0°", "40.0 mm/s", "0.000, −3.000, 4.000 m", "0.0, 0.0, −30.0°"):
        assert f'class="">{figure}<' in shown
    assert "translate(-66.0 " in shown  # On the outer ring, towards −y.


def test_the_missions_grasp_frame_outranks_the_nearest(tmp_path):
    assert read(tmp_path, [0, 0, 1], "ball/far").sight.mismatch.position == pytest.approx(10)


@pytest.mark.parametrize(("x", "words"), [(0.21, "is 10 mm from"), (0.19, "touches")])
def test_a_warning_names_the_links(tmp_path, x, words):
    assert f">&lt;i&gt; {words} ball/shell<" in readouts.clearance(read(tmp_path, [x, 0, 0]))


def test_what_would_latch_is_green_and_names_stay_text(tmp_path):
    shown = readouts.gripper(read(tmp_path, [0, 0, 0.015], rpy=[0, 0, "93 deg"]))
    assert re.findall(r'<span>([\w ]+)</span><b class="good"', shown) == [
        "Range",
        "Closing speed",
        "Relative spin",
    ]
    assert ">ball/&lt;b&gt;*{1+1}*&amp;amp;<" in shown
