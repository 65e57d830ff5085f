"""Bags are read here with mcap and mcap-ros2-support, which share no code with their writer."""

from time import sleep

import numpy as np
import pinocchio as pin
import pytest
import yaml
from rosbags.rosbag2.storage_mcap import McapWriter
from support.bags import assert_commands_reproduce_states, parts, read_bag, record, seconds
from support.runs import write_scenario

from orbitarm import Simulation, load_scenario
from orbitarm.results.bag import BagRecorder
from orbitarm.results.messages import CommandMessages, ObservationMessages
from orbitarm.results.topics import BASE_WRENCH, JOINT_COMMANDS, tokens


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("capture") / "bag"
    simulation = Simulation(load_scenario("tumbling_capture", {"control_rate": 100, "log_rate": 4}))
    ticks = record(simulation, path)
    assert simulation.verdict.outcome == "captured"
    return simulation, ticks, read_bag(path), path


def test_the_metadata_has_the_simulated_time_the_counts_and_the_qos(capture):
    simulation, ticks, bag, path = capture
    info = yaml.safe_load((path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (info["version"], info["storage_identifier"]) == (9, "mcap")
    assert info["custom_data"]["orbitarm_format"] == "1"
    assert info["starting_time"]["nanoseconds_since_epoch"] == 0
    assert info["duration"]["nanoseconds"] == round(simulation.time * 1e9)
    latched = set()
    for entry in info["topics_with_message_count"]:
        topic = entry["topic_metadata"]
        assert entry["message_count"] == len(bag[topic["name"]])
        if topic["offered_qos_profiles"][0]["durability"] == "transient_local":
            latched.add(topic["name"])
    assert {"/robot_description", "/tf_static", "/mission/phase", "/scenario"} <= latched
    assert "/joint_states" not in latched
    assert len(bag["/joint_commands"]) == len(ticks) - 1
    assert np.diff([t for t, _ in bag["/joint_states"]])[:-1] == pytest.approx(1 / 4)


def test_it_holds_the_phases_the_descriptions_and_the_latch(capture):
    simulation, _, bag, _ = capture
    assert [(message.data, time) for time, message in bag["/mission/phase"]] == simulation.phases
    assert '<robot name="client"' in bag["/targets/client/robot_description"][0][1].data
    assert yaml.safe_load(bag["/scenario"][0][1].data)["control_rate"] == 100
    latched = [time for time, m in bag["/gripper_states"] if m.status[0].message == "latched"]
    assert 0 < latched[0] - simulation.latches[0].time <= 1 / 4 + 1e-9
    assert max(abs(m.wrench.force.x) for _, m in bag["/wrist_wrenches/tool"]) > 0.01


def test_the_transforms_chain_up_to_every_frame_of_the_model(capture):
    simulation, ticks, bag, _ = capture
    time, moving = bag["/tf"][40]
    edges = {t.child_frame_id: t for t in (*bag["/tf_static"][0][1].transforms, *moving.transforms)}
    assert {seconds(t.header.stamp) for t in moving.transforms} == {time}

    def in_world(frame):
        if frame == "world":
            return pin.SE3.Identity()
        edge = edges[frame]
        step = pin.XYZQUATToSE3(parts(edge.transform.translation, edge.transform.rotation))
        return in_world(edge.header.frame_id) * step

    poses = next(tick for tick in ticks if tick.time == time).sample.poses
    assert edges.keys() == simulation.setup.scene.frames.keys()
    for frame, pose in poses.items():
        assert in_world(frame).homogeneous == pytest.approx(pose.homogeneous, abs=1e-12)


def test_a_capture_can_be_simulated_again_from_its_commands(capture):
    simulation, _, bag, _ = capture
    assert_commands_reproduce_states(simulation.setup, bag)


def test_a_flush_that_fails_is_raised_to_the_run(tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(McapWriter, "close_chunk", no_space)
    simulation = Simulation(load_scenario(write_scenario(tmp_path)))
    recorder, tick = BagRecorder(tmp_path / "bag", simulation.setup), simulation.step()
    with pytest.raises(OSError, match="No space"):
        for _ in range(1200):
            recorder.record(tick)
            sleep(0.05)


def test_observations_and_commands_come_back_bit_for_bit(capture):
    simulation, ticks, _, _ = capture
    scene, tick = simulation.setup.scene, ticks[-50]
    observations, commands = ObservationMessages(scene), CommandMessages(scene)
    sent = tick.observation
    assert sent.holds
    back = observations.read(round(sent.time * 1e9), dict(observations.write(sent)))
    np.testing.assert_equal(tuple(back), tuple(sent))
    written = dict(commands.write(0, tick.command))
    command = commands.read(written[JOINT_COMMANDS], written[BASE_WRENCH])
    np.testing.assert_equal(tuple(command), tuple(tick.command))


def test_any_name_becomes_a_distinct_word_for_a_topic():
    words = tokens(["left-hand", "left.hand", "2nd", "tool"])
    assert list(words.values()) == ["left_hand", "left_hand_2", "n2nd", "tool"]
