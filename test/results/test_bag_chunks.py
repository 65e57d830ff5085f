import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from support.bags import read_bag
from support.runs import write_scenario

import orbitarm
from orbitarm.results.bag_chunks import Chunks
from orbitarm.results.cdr import TYPES


def test_the_files_are_those_of_rosbags_to_the_byte(tmp_path):
    rng = np.random.default_rng(0)
    rows = [(i % 3 // 2, 1000 + 7 * i - 20 * (i % 5), rng.bytes(i % 999)) for i in range(6000)]
    for way in ("theirs", "ours"):
        with Writer(tmp_path / way / "bag", version=9, storage_plugin=StoragePlugin.MCAP) as writer:
            topics = [
                writer.add_connection(name, "std_msgs/msg/String", typestore=TYPES)
                for name in ("/a", "/b", "/silent")
            ]
            chunks = Chunks(writer)
            for topic, stamp, data in rows:
                if way == "ours":
                    chunks.add(topics[topic].id, stamp, data)
                else:
                    writer.write(topics[topic], stamp, data)
            if way == "ours":
                chunks.finish()
    assert (tmp_path / "ours/bag/bag.mcap").stat().st_size > 2**21  # Several chunks.
    for name in ("bag.mcap", "metadata.yaml"):
        ours, theirs = ((tmp_path / way / "bag" / name).read_bytes() for way in ("ours", "theirs"))
        assert ours == theirs


def test_a_law_may_use_one_array_for_all_its_commands(tmp_path):
    class Thrifty(orbitarm.Controller):
        effort = np.zeros(1)

        def evaluate(self, observation, reference):
            self.effort[0] = observation.time
            return orbitarm.Command(effort=self.effort)

    scenario = write_scenario(tmp_path, controller="thrifty", duration=0.1)
    setup = orbitarm.load_scenario(scenario, controllers={"thrifty": Thrifty})
    orbitarm.run(setup, tmp_path / "out")
    times, commands = zip(*read_bag(tmp_path / "out" / "bag")["/joint_commands"], strict=True)
    assert len(times) > 1 and [each.effort[0] for each in commands] == pytest.approx(times)
