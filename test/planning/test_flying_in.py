"""A servicer whose arm has too few joints captures with its base."""

import numpy as np
import pytest
from support.captures import COARSE, assert_captured, assert_unharmed, fly, phases
from support.runs import write_scenario
from support.urdfs import ball, joint, link


@pytest.fixture
def scenario(tmp_path):
    parts = (
        link("bus", 80, 8, shapes=ball(0.4)),
        link("boom", 3, 0.2, (0, 0, 0.4), shapes=ball(0.05, (0, 0, 0.7))),
        link("tip", 0),
        joint("hinge", "bus", "boom", xyz=(0, 0, 0.45), axis=(1, 0, 0), lower=-1, upper=1),
        joint("mount", "boom", "tip", "fixed", (0, 0, 0.8)),
    )
    motion = {"position": [0.5, 0, 2.8], "angular_velocity": ["0.5 deg/s", 0, "1 deg/s"]}
    targets = [{"urdf": "box_satellite", "grasp_frames": ["grapple"], **motion}]
    keys = {"targets": targets, "mission": "capture", "duration": 200}
    return write_scenario(tmp_path, *parts, servicer={"base_mode": "free_flying"}, **keys)


def test_one_joint_is_enough_and_it_stays_still(scenario):
    angles = []

    def watch(tick):
        if tick.orders.phase in ("approach", "track"):
            angles.append(tick.observation.servicer.joints[0])

    assert_captured(fly(scenario, COARSE, watch=watch))
    assert np.ptp(angles) < 1e-3


def test_an_abort_in_the_approach_flies_out_again(scenario):
    simulation = fly(scenario, COARSE, [("track", 2.0, "abort")])
    assert phases(simulation)[-2:] == ["retreat", "aborted"]
    assert_unharmed(simulation)
