"""A recording process is ended from outside."""

import signal
import subprocess
import sys
import time

import pytest
import yaml
from support.bags import read_bag
from support.runs import contents, read_summary, write_scenario

from orbitarm.results.bag_reader import Bag
from orbitarm.simulation.verify import verify

# The run gets stuck after 0.25 s, and says so one second later.
_STUCK = """
import sys, time, orbitarm
def stick(tick):
    if tick.number == 50:
        time.sleep(1)
        print(flush=True)
        time.sleep(120)
orbitarm.run(sys.argv[1], sys.argv[2], on_tick=stick)
"""


@pytest.fixture
def start():
    processes = []

    def start(*words):
        processes.append(subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def test_sigterm_leaves_a_complete_bag(tmp_path, start):
    path, file = tmp_path / "run" / "bag", tmp_path / "run" / "bag" / "bag.mcap"
    scenario = write_scenario(tmp_path, duration=1e5)
    process = start("-m", "orbitarm", "run", scenario, "--out", path.parent)
    while not (file.exists() and b"joint_states" in file.read_bytes()):
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGTERM)
    assert process.wait(120) == 130
    end = read_summary(path.parent)["sim_time"]
    info = yaml.safe_load((path / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert info["message_count"] == sum(map(len, read_bag(path).values()))
    found = verify(Bag(path))
    assert (found.time, found.complete, found.divergence) == (end, True, None)


def test_sigkill_loses_nothing_that_is_a_second_old_even_in_a_stuck_run(tmp_path, start):
    process = start("-c", _STUCK, write_scenario(tmp_path), tmp_path / "run")
    assert process.stdout.readline()
    process.kill()
    process.wait()
    before, bag = contents(tmp_path), Bag(tmp_path / "run")
    assert bag.warnings == ["bag.mcap has no end; what it holds was recovered"]
    assert bag.counts["joint_commands"] == 51
    assert verify(bag) == (6, 0.25, 0.0, False, None)
    assert contents(tmp_path) == before
