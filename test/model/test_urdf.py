import math
import re

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.trees import random_state, random_urdf
from support.urdfs import joint, link, robot_of, shape, urdf

from orbitarm import InputError, load_robot
from orbitarm.model.robot import Robot
from orbitarm.model.urdf import parse_description

BODIES = link("bus"), link("arm")
HINGE = joint("hinge", "bus", "arm")


def assert_pinocchio_reads_the_same(text):
    robot = Robot(parse_description(text))
    ours, theirs = robot.model, pin.buildModelFromXML(text, pin.JointModelFreeFlyer())
    state = random_state(robot, 0)
    joints = [theirs.joints[theirs.getJointId(name)] for name in robot.joint_names]
    order = [*range(6), *(each.idx_v for each in joints)]
    travel = np.zeros(theirs.nv)
    travel[order[6:]] = state.joints
    q = pin.integrate(theirs, pin.neutral(theirs), travel)  # A continuous joint has two slots.
    q[:7] = state.q[:7]
    our_data, their_data = ours.createData(), theirs.createData()
    inertia = pin.crba(theirs, their_data, q)[np.ix_(order, order)]
    assert_allclose(pin.crba(ours, our_data, state.q), inertia, atol=1e-9)
    pin.framesForwardKinematics(ours, our_data, state.q)
    pin.framesForwardKinematics(theirs, their_data, q)
    for name, index in robot.frames.items():
        pose = their_data.oMf[theirs.getFrameId(name, pin.FrameType.BODY)]
        assert_allclose(our_data.oMf[index].homogeneous, pose.homogeneous, atol=1e-12)
    assert_allclose(robot.joints.effort, theirs.effortLimit[order[6:]])
    assert_allclose(robot.joints.velocity, theirs.velocityLimit[order[6:]])
    assert_allclose(robot.joints.damping, theirs.damping[order[6:]])
    for each, lower, upper in zip(joints, robot.joints.lower, robot.joints.upper, strict=True):
        stops = theirs.lowerPositionLimit[each.idx_q], theirs.upperPositionLimit[each.idx_q]
        assert (lower, upper) == (stops if each.nq == 1 else (-math.inf, math.inf))


@pytest.mark.parametrize("seed", range(8))
def test_random_trees_are_read_as_pinocchio_reads_them(seed):
    assert_pinocchio_reads_the_same(random_urdf(seed, joints=12, damping=1.0))


@pytest.mark.parametrize("name", ["servicer", "client"])
def test_bundled_robots_are_read_as_pinocchio_reads_them(name):
    description = load_robot(name).description
    assert description.warnings == ()
    assert_pinocchio_reads_the_same(description.urdf)


@pytest.mark.parametrize("anchor", ["fixed", "floating"])
def test_a_robot_on_a_world_link_floats(anchor):
    robot = robot_of(link("world", 0), joint("anchor", "world", "bus", anchor), *BODIES, HINGE)
    assert (robot.description.root, robot.model.nv) == ("bus", 7)
    (warning,) = robot.description.warnings
    assert warning.endswith("the base floats: world")


def test_a_bare_root_with_a_floating_joint_stands_for_the_world_too():
    robot = robot_of(link("odom", 0), joint("anchor", "odom", "bus", "floating"), *BODIES, HINGE)
    assert (robot.description.root, robot.model.nv) == ("bus", 7)


def test_bodies_that_are_all_fixed_to_the_world_stay_together():
    bolts = (joint(f"to_{name}", "world", name, "fixed") for name in ("bus", "arm"))
    robot = robot_of(link("world", 0), *BODIES, *bolts)
    assert (robot.description.root, robot.model.nv, robot.mass) == ("world_link", 6, 2)
    assert len(robot.description.warnings) == 1


def test_a_revolute_joint_without_limits_is_unlimited_with_a_warning():
    bare = '<joint name="hinge" type="revolute"><parent link="bus"/><child link="arm"/></joint>'
    robot = robot_of(*BODIES, bare)
    assert np.ravel(robot.joints).tolist() == [-math.inf, math.inf, math.inf, math.inf, 0, 0]
    assert [warning.endswith(": hinge") for warning in robot.description.warnings] == [True, True]


def mimic(name, leader, attributes="", kind="revolute"):
    text = joint(name, "arm", f"{name}_link", kind, xyz=(1, 0, 0))
    return link(f"{name}_link") + text.replace(
        "<axis", f'<mimic joint="{leader}" {attributes}/><axis'
    )


def test_mimic_joints_are_locked_where_their_leader_puts_them_and_say_so():
    robot = robot_of(
        *BODIES,
        joint("hinge", "bus", "arm", lower=0.2, upper=1),
        mimic("first", "hinge", 'multiplier="-2" offset="0.1"'),
        mimic("second", "first", 'multiplier="3"', "prismatic"),
    )
    assert robot.joint_names == ("hinge",)
    (warning,) = robot.description.warnings
    assert re.fullmatch("mimic joints are locked.*: first, second", warning)
    for description in (robot.description, parse_description(robot.description.urdf)):
        _, first, second = (each.parent_from_child for each in description.joints)
        assert_allclose(pin.log3(first.rotation), [0, 0, -0.3], atol=1e-12)
        assert_allclose(second.translation, [1, 0, -0.9], atol=1e-12)


def test_a_foreign_driver_is_named_and_its_joints_take_effort():
    block = (
        '<ros2_control name="arm"><hardware><plugin>acme/Driver</plugin></hardware>'
        '<joint name="hinge"><command_interface name="velocity"/></joint></ros2_control>'
    )
    description = robot_of(*BODIES, HINGE, block).description
    assert description.joints[0].interfaces == ("effort", "velocity")
    (warning,) = description.warnings
    assert re.search("never loaded.*: acme/Driver$", warning)


def test_a_control_block_gives_the_interfaces_and_leaves_other_joints_passive():
    block = (
        '<ros2_control name="arm"><joint name="hinge"><command_interface name="position"/>'
        "</joint></ros2_control>"
    )
    robot = robot_of(*BODIES, link("flap"), HINGE, joint("loose", "bus", "flap"), block)
    assert [j.interfaces for j in robot.description.joints] == [("effort", "position"), ()]
    assert robot.joints.effort.tolist() == [1000, 0]
    (warning,) = robot.description.warnings
    assert warning.endswith("passive: loose")


def test_other_tools_elements_are_ignored():
    gazebo = "<gazebo><material><color>grey</color></material></gazebo>"
    assert robot_of(*BODIES, HINGE, gazebo).mass == 2


def test_a_default_namespace_is_ignored():
    text = urdf(*BODIES, HINGE).replace("<robot", '<robot xmlns="http://www.ros.org"')
    assert list(parse_description(text).links) == ["bus", "arm"]


def test_a_massless_tool_frame_is_the_arms_tip():
    robot = robot_of(*BODIES, HINGE, link("tool", 0), joint("m", "arm", "tool", "fixed", (3, 4, 0)))
    assert (robot.description.tips(), robot.reach) == (["tool"], 5)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ((link("bus"), link("arm", 0), HINGE), "move but have no mass: arm"),
        (
            (link("bus"), link("arm", 0), link("hand"), HINGE, joint("twin", "arm", "hand")),
            "'(arm|hand)' can move without inertia",
        ),
        ((*BODIES, HINGE, mimic("copy", "hing")), "'copy': unknown joint to mimic 'hing'"),
        ((*BODIES, HINGE, mimic("a", "b"), mimic("b", "a")), "'a': it mimics itself"),
        ((*BODIES, joint("hinge", "bus", "arm", "planar")), "'hinge': a planar joint"),
        ((link("bus", 1e300),), "is too large"),
        ((link("bus", -1),), "link 'bus': its mass or a principal moment"),
        ((link("bus"), link("bus")), "2 links are named 'bus'"),
        (BODIES, "one root link, but has: bus, arm"),
        ((*BODIES, joint("hinge", "bus", "am")), "unknown link 'am'; the nearest is 'arm'"),
        ((*BODIES, HINGE, joint("again", "bus", "arm")), "'arm' has two parents"),
        ((*BODIES, joint("hinge", "arm", "arm")), "form a loop: hinge"),
        ((*BODIES, joint("hinge", "bus", "arm", "revolut")), "the nearest is 'revolute'"),
        ((*BODIES, joint("hinge", "bus", "arm", axis=(0, 0, 0))), "'hinge': its axis is zero"),
        ((*BODIES, joint("hinge", "bus", "arm", lower=1, upper=-1)), "lower limit is above"),
        ((*BODIES, joint("hinge", "bus", "arm", damping=-1)), "damping or friction is negative"),
        ((*BODIES, joint("hinge", "bus", "arm", effort="1,5")), "write decimals with a point"),
        ((link("bus", math.nan),), 'value="nan" must be a finite number'),
        ((link("bus", shapes=shape('<box size="1 1"/>')),), "must be 3 finite numbers"),
        (("<link",), "not well-formed XML.*line 3"),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(parts, message):
    with pytest.raises(InputError, match=message):
        robot_of(*parts)
