import gc
import signal
import subprocess
import sys

import numpy as np
import pytest
from support.browser import chromium
from support.consoles import console_page, value_of
from support.runs import write_scenario

from orbitarm.cli.main import main
from orbitarm.results.bag_reader import Bag
from orbitarm.viewer.player import Player

RATE = 0.1  # rad/s, at which the arm coasts about its own centre.

WITHOUT_ROS = """
import sys
sys.modules["rclpy"] = None
from orbitarm.cli.main import main
sys.exit(main())
"""


def record(folder, duration):
    servicer = {"joint_velocities": {"hinge": RATE}}
    keys = {"duration": duration, "control_rate": 20, "step": 0.05, "controller": "none"}
    scenario = write_scenario(folder, servicer=servicer, **keys)
    assert main(["run", str(scenario), "--out", str(folder / "run")]) == 0
    return folder / "run"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return record(tmp_path_factory.mktemp("short"), 10)


def shown_time(server):
    """From the angle at which the arm is drawn."""
    w, _, _, z = server.scene.get_handle_by_name("/bodies/2").wxyz
    return 2 * np.arctan2(z, w) / RATE


def test_it_plays_and_seeks_both_ways(server, run):
    player = Player(server, Bag(run))
    for _ in range(3):
        player.step(0.51)
    assert shown_time(server) == pytest.approx(1.5)
    for sought, state in ((8.02, 8), (8.5, 8.5), (8.4, 8.4), (0.3, 0.3), (-5, 0), (99, 10)):
        player.seek(sought)
        player.step(0.03)
        player.step(1.0)
        assert shown_time(server) == pytest.approx(state, abs=1e-6)


def test_it_stops_at_the_end(server, run):
    player = Player(server, Bag(run))
    for _ in range(3):
        player.step(7.0)
    assert (player.playing, shown_time(server)) == (False, pytest.approx(10))


def test_playing_on_does_not_add_to_its_memory(server, tmp_path, monkeypatch):
    monkeypatch.setattr("orbitarm.viewer.player._POINTS", 12)
    player = Player(server, Bag(record(tmp_path, 60)))
    for _ in range(3):
        player.step(1.0)  # Until the plots have all their points.

    def kept_after(steps):
        for _ in range(steps):
            player.step(1.0)
        gc.collect()
        return sys.getallocatedblocks()

    early, late = kept_after(3), kept_after(45)
    assert late - early < 1800  # Two objects for each of those 900 states, which have a dozen.


def test_what_is_no_bag_is_refused(tmp_path, capsys):
    assert main(["view", str(tmp_path)]) == 2
    assert str(tmp_path) in capsys.readouterr().err


@pytest.mark.browser
def test_the_command_shows_a_run_without_ros(run):
    command = [sys.executable, "-c", WITHOUT_ROS, "view", str(run), "--port", "0"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        url = process.stdout.readline().split()[1]
        assert url.startswith("http://127.0.0.1:")
        with chromium() as browser, console_page(browser, url) as page:
            page.get_by_role("button", name="Rewind").click()
            value_of(page, "Time", "0.0 s").wait_for()
            page.get_by_role("slider").press("End")
            value_of(page, "Time", "10.0 s").wait_for()
            page.get_by_text("completed: ").wait_for()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")
        assert process.returncode == 0
    finally:
        process.kill()
        process.wait()
