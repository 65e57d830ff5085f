"""`orbitarm run` with its outputs written by a second process."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from rosbags.rosbag2 import Reader
from support import faults
from support.runs import read_series, read_summary, write_scenario

import orbitarm
from orbitarm.results.bag_reader import Bag
from orbitarm.simulation.verify import verify

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")


@pytest.fixture
def start(tmp_path):
    """Starts the command. Gives it and the process that writes for it."""
    processes = []
    environment = {**os.environ, **faults.install_broken_controllers(tmp_path)}

    def start(scenario, *changes, prefix=()):
        words = [*prefix, sys.executable, "-m", "orbitarm", "run", scenario]
        words += ["--out", tmp_path / "out", *(f"--set={change}" for change in changes)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        command = psutil.Popen(words, env=environment, start_new_session=True, **pipes)
        processes.append(command)
        assert "mission" in command.stdout.readline()
        processes.extend(writers := command.children())
        return command, *writers

    yield start
    for process in processes:
        if process.is_running():
            process.kill()


def with_hangups(action):
    """The words before a command that starts with this action for SIGHUP."""
    code = f"from signal import *; import os, sys; signal(SIGHUP, {action})"
    return sys.executable, "-c", f"{code}; os.execv(sys.argv[1], sys.argv[1:])"


def wait_for_ticks(out):
    end = time.monotonic() + 120
    while not (out / "timeseries.csv").stat().st_size:
        assert time.monotonic() < end
        time.sleep(0.05)


def messages(folder):
    with Reader(folder / "bag") as reader:
        return [(stamp, link.topic, bytes(data)) for link, stamp, data in reader.messages()]


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [
        ("tumbling_capture", {"duration": 3}),
        ("realistic_capture", {"duration": 2}),
        ("hybrid_docking", {"duration": 0.3}),
        ("teleop", {"duration": 0.5}),
        ("figure_eight", {"duration": 1, "controller": "resolved_rate"}),
        pytest.param("berthing", {}, marks=pytest.mark.slow),
        pytest.param("flexible_capture", {}, marks=pytest.mark.slow),
    ],
)
def test_it_writes_what_one_process_writes(tmp_path, start, scenario, changes):
    command, *_ = start(scenario, *(f"{key}={value}" for key, value in changes.items()))
    expected = orbitarm.run(scenario, tmp_path / "alone", changes)
    output, _ = command.communicate(timeout=300)
    assert expected["reason"] in output and "Traceback" not in output
    ours, theirs = read_series(tmp_path / "out"), read_series(tmp_path / "alone")
    assert list(ours) == list(theirs)
    np.testing.assert_array_equal([*ours.values()], [*theirs.values()])
    assert messages(tmp_path / "out") == messages(tmp_path / "alone")
    assert "</html>" in (tmp_path / "out" / "report.html").read_text()


def test_a_killed_writer_stops_the_arm_and_is_named(tmp_path, start):
    command, writer = start(write_scenario(tmp_path, duration=1e5, **faults.SWING))
    wait_for_ticks(tmp_path / "out")
    writer.kill()
    output, _ = command.communicate(timeout=120)
    summary = read_summary(tmp_path / "out")
    assert command.returncode == 1 and "Traceback" not in output
    assert summary["reason"] == "the process that writes the outputs has ended"
    faults.assert_at_rest(summary)


def test_the_writer_of_a_killed_run_completes_the_bag_and_ends(tmp_path, start):
    command, _ = start(write_scenario(tmp_path, duration=1e5, **faults.SWING))
    wait_for_ticks(tmp_path / "out")
    command.kill()
    output, _ = command.communicate(timeout=120)  # The writer holds the same pipe.
    assert "Traceback" not in output
    assert (tmp_path / "out" / "bag" / "metadata.yaml").exists()
    found = verify(Bag(tmp_path / "out"))
    assert found.time > 0 and found.divergence is None


@pytest.mark.parametrize("name", ["INT", "HUP"])
def test_a_signal_to_both_processes_leaves_complete_outputs(tmp_path, start, name):
    command, _ = start(write_scenario(tmp_path, duration=1e5), prefix=with_hangups("SIG_DFL"))
    wait_for_ticks(tmp_path / "out")
    os.killpg(command.pid, signal.Signals[f"SIG{name}"])
    output, _ = command.communicate(timeout=120)
    assert command.returncode == 130 and "Traceback" not in output
    end = read_summary(tmp_path / "out")["sim_time"]
    assert read_series(tmp_path / "out")["time [s]"][-1] == Bag(tmp_path / "out").end == end
    assert (tmp_path / "out" / "report.html").exists()


def test_under_nohup_a_closed_terminal_does_not_end_the_run(tmp_path, start):
    command, *_ = start(write_scenario(tmp_path, duration=30), prefix=with_hangups("SIG_IGN"))
    os.killpg(command.pid, signal.SIGHUP)
    command.communicate(timeout=120)
    assert command.returncode == 0 and Bag(tmp_path / "out").end == 30


def test_what_came_before_a_hang_reaches_the_disk_without_the_loop(tmp_path, start):
    command, writer = start(write_scenario(tmp_path, duration=20), "controller=stubborn")
    file = tmp_path / "out" / "bag" / "bag.mcap"
    while not (file.exists() and b"joint_commands" in file.read_bytes()):
        assert command.poll() is None
        time.sleep(0.05)
    time.sleep(2)
    os.killpg(command.pid, signal.SIGKILL)
    psutil.wait_procs([command, writer], timeout=1)
    assert not (tmp_path / "out" / "summary.json").exists()
    assert Bag(tmp_path / "out").counts["joint_commands"] == faults.ONSET * 200


@pytest.mark.parametrize("size", [9_000, 25_000])
def test_a_disk_that_is_full_early_or_late_leaves_a_summary_that_says_so(tmp_path, start, size):
    command, *_ = start(
        write_scenario(tmp_path, duration=0.05), prefix=faults.with_files_up_to(size)
    )
    output, _ = command.communicate(timeout=120)
    assert command.returncode == 1 and "Traceback" not in output
    assert read_summary(tmp_path / "out")["reason"].endswith("could not be written: File too large")
    assert not (tmp_path / "out" / "report.html").exists()
