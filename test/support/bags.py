"""Reads a bag with mcap and mcap-ros2-support, and simulates it again."""

from collections import defaultdict

import numpy as np
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from orbitarm.control.base import Command
from orbitarm.control.interfaces import CommandInterfaces
from orbitarm.estimation.observation import Observation
from orbitarm.plant.plant import Plant


def read_bag(path):
    """For each topic, its messages with the times at which they are stored."""
    topics = defaultdict(list)
    with (path / "bag.mcap").open("rb") as stream:
        reader = make_reader(stream, decoder_factories=[DecoderFactory()])
        for _, channel, stored, message in reader.iter_decoded_messages():
            topics[channel.topic].append((stored.log_time / 1e9, message))
    return topics


def seconds(stamp):
    return (stamp.sec * 10**9 + stamp.nanosec) / 1e9


def parts(*vectors):
    return np.array([getattr(v, axis) for v in vectors for axis in "xyzw" if hasattr(v, axis)])


def assert_commands_reproduce_states(setup, bag):
    """Drive a bare plant with the bag's commands, and compare it with every stored state."""
    plant = Plant(setup.scene, setup.states.values(), "free_floating", setup.scenario.step)
    interfaces = CommandInterfaces(setup.belief, setup.period)
    at = defaultdict(dict, {topic: dict(messages) for topic, messages in bag.items()})
    times = [*at["/joint_commands"], bag["/status"][-1][0]]
    closed, compared = (), 0
    for time, end in zip(times, [*times[1:], None], strict=True):
        states = plant.states()
        if time in at["/joint_states"]:
            _compare(states, {topic: at[topic].get(time) for topic in at})
            compared += 1
        if end is None:
            break
        if status := at["/status"].get(time):
            mode = {pair.key: pair.value for pair in status.status[0].values}["base_mode"]
        if grippers := at["/gripper_commands"].get(time):
            closed = [name for name, on in zip(grippers.name, grippers.position, strict=True) if on]
        observation = Observation(time, states.pop("servicer"), states, plant.holds, plant.wrenches)
        command = _command(at["/joint_commands"][time], at["/base_wrench"].get(time))
        forces = interfaces.forces(command, observation, mode)
        if mode != plant.base_mode:
            plant.base_mode = mode
        plant.command_grippers(closed, time)
        plant.advance(end - time, forces)
    assert compared == len(bag["/joint_states"]) > 1


def _command(joints, wrench):
    kinds = [kind for kind in ("effort", "position", "velocity") if getattr(joints, kind)]
    arrays = {k: np.array(getattr(joints, k)) for k in kinds or joints.header.frame_id.split()}
    return Command(
        base_wrench=wrench and parts(wrench.wrench.force, wrench.wrench.torque),
        joints=tuple(joints.name) if arrays else None,
        **arrays,
    )


def _compare(states, stored):
    for name, (q, v) in states.items():
        odometry = stored["/servicer/odom" if name == "servicer" else f"/targets/{name}/odom"]
        pose, twist = odometry.pose.pose, odometry.twist.twist
        assert np.abs(parts(pose.position, pose.orientation) - q[:7]).max() < 1e-9
        assert np.abs(parts(twist.linear, twist.angular) - v[:6]).max() < 1e-9
    joints, servicer = stored["/joint_states"], states["servicer"]
    assert np.abs(joints.position - servicer.joints).max() < 1e-9
    assert np.abs(joints.velocity - servicer.joint_velocities).max() < 1e-9
