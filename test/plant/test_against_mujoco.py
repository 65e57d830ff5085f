"""Ten seconds in both engines. `pytest -s` prints the differences."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.mujoco_twin import MujocoTwin
from support.plants import advance, plant_of
from support.trees import random_robot, random_state

from orbitarm.model.robot import Robot
from orbitarm.model.urdf import parse_description, read_source

HOLD = 0.05  # s for which each effort is held.
motions = pytest.mark.parametrize("driven", [False, True], ids=["drift", "swing"])
dampings = pytest.mark.parametrize("damping", [0.0, 1.0], ids=["undamped", "damped"])


def assert_engines_agree(robot, start, amplitudes):
    plant, twin = plant_of(robot, start), MujocoTwin(robot, start, step=0.0005)
    frequencies = np.linspace(1.0, 2.5, len(robot.joint_names))
    for time in np.arange(0, 10, HOLD):
        efforts = amplitudes * np.cos(frequencies * time)
        ours = advance(plant, HOLD, efforts)
        twin.advance(HOLD, efforts)
    theirs = twin.state()
    turn = Rotation.from_quat(ours.q[3:7]).inv() * Rotation.from_quat(theirs.q[3:7])
    gaps = (ours.q[:3] - theirs.q[:3], turn.as_rotvec(), ours.joints - theirs.joints)
    difference = np.abs(np.concatenate((*gaps, ours.v - theirs.v))).max()
    print(f"difference {difference:.1e}")
    assert np.abs(ours.joints - start.joints).max() > 0.1
    assert difference < 1e-6


@motions
@dampings
@pytest.mark.parametrize("seed", range(5))
def test_random_trees(seed, damping, driven):
    robot = random_robot(seed, damping=damping)
    assert_engines_agree(robot, random_state(robot, seed, speed=0.2), 0.5 * driven)


@motions
@dampings
def test_ets_vii(robots, damping, driven):
    tree = ET.fromstring(read_source(robots / "ets_vii" / "ets_vii.xacro").text)
    valid = {"ixx": "0.26", "iyy": "0.24", "izz": "0.16", "ixy": "0", "ixz": "0", "iyz": "0"}
    tree.find("link[@name='link_5']/inertial/inertia").attrib = valid
    for joint in tree.findall("joint[@type='revolute']"):
        joint.set("type", "continuous")  # The engines model stops differently.
        for dynamics in joint.findall("dynamics"):
            joint.remove(dynamics)
        ET.SubElement(joint, "dynamics", damping=str(damping))
    robot = Robot(parse_description(ET.tostring(tree, encoding="unicode")))
    amplitudes = driven * np.array([4.0, 4.0, 2.0, 0.5, 0.2, 0.05])
    assert_engines_agree(robot, random_state(robot, 0, speed=0.1), amplitudes)
