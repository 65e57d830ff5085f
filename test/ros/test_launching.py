"""The launch file under the real `ros2 launch`, and the graph's arguments."""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support.urdfs import joint, link

from orbitarm import load_scenario
from orbitarm.bundled import share_directory
from orbitarm.cli.launch import add_arguments
from orbitarm.errors import InputError
from orbitarm.results.topics import Topics
from orbitarm.ros.graph import Graph

LAUNCH = "ros2", "launch", "orbitarm", "capture.launch.py"
needs_launch = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="needs launch_ros and the ros2 command, with this package built by colcon",
)


def test_a_role_is_told_the_whole_graph():
    switches = *[True] * 4, "localhost", 8123
    graph = Graph("a b.yaml", ("seed=1", "x=[1, 2]"), Path("out"), True, 0.1, "a/b", *switches)
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    args = parser.parse_args([*graph.arguments("recorder"), "--ros-args", "-r", "a:=b"])
    assert (Graph.of(args), args.only, args.ros_args) == (graph, "recorder", ["-r", "a:=b"])


def test_the_console_joins_only_when_asked_and_stays_on_this_computer():
    assert "console" not in Graph("teleop").roles
    assert "--viewer-host=127.0.0.1" in Graph("teleop", viewer=True).arguments("console")
    assert "console" in Graph("teleop", viewer=True).roles
    for wrong, word in (({"viewer_host": ""}, "host"), ({"viewer_port": 65536}, "port")):
        with pytest.raises(InputError, match=word):
            Graph("teleop", **wrong)


@pytest.mark.parametrize(
    "field", [{"speed": -1.0}, {"speed": float("nan")}, {"namespace": "2 b"}, {"namespace": "a//b"}]
)
def test_a_bad_graph_is_refused(field):
    with pytest.raises(InputError, match=next(iter(field))):
        Graph("tumbling_capture", **field)


def test_rviz_shows_topics_and_frames_of_the_bundled_capture():
    scene = load_scenario("tumbling_capture").scene
    told = {topic.name for topic in Topics(scene).told}
    config = yaml.safe_load((share_directory() / "config/rviz/capture.rviz").read_text())
    displays = config["Visualization Manager"]["Displays"]
    shown = [d[key]["Value"] for d in displays for key in d if key.endswith("Topic")]
    assert len(shown) == 3 and set(shown) <= told
    assert [d["TF Prefix"] for d in displays if "TF Prefix" in d] == list(scene.targets)


def test_without_ros_the_command_says_what_to_do(tmp_path):
    code = (
        "import sys; sys.modules['rclpy'] = None; from orbitarm.ros.main import main; exit(main())"
    )
    command = [sys.executable, "-c", code, "tumbling_capture"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=60)
    assert result.returncode == 2
    assert "orbitarm[ros]" in result.stderr and "orbitarm run" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.ros
@needs_launch
def test_the_launch_file_captures_and_leaves_no_process(bench):
    arguments = f"out:={bench.out}", f"namespace:={bench.namespace}", "speed:=0"
    bench.start("launch", *LAUNCH, *arguments, "separate_controller:=true")
    assert bench.finish("launch") == 0
    assert bench.summary()["outcome"] == "captured"
    assert bench.log().count("process has finished cleanly") == 4
    with pytest.raises(ProcessLookupError):
        os.killpg(bench.processes["launch"].pid, 0)


@pytest.mark.ros
@needs_launch
def test_the_teleop_launch_file_takes_joy_through_the_relay(bench):
    from sensor_msgs.msg import JointState, Joy

    pad = bench.node.create_publisher(Joy, "joy", 10)

    def answer(state):
        state.header.frame_id = "direct"
        pad.publish(Joy(header=state.header, axes=[1.0], buttons=[1]))

    bench.node.create_subscription(JointState, "ground/joint_states", answer, 10)
    arguments = "out:=run", f"namespace:={bench.namespace}", "speed:=0", "pad:=false"
    changes = "set:=duration=1 mission.lockstep=true mission.link.delay=0.2"
    bench.start("launch", *LAUNCH[:-1], "teleop.launch.py", *arguments, changes)
    assert bench.finish("launch") == 0
    assert bench.summary()["phases"][1] == {"name": "jog", "start": 0.41}
    assert bench.log().count("process has finished cleanly") == 3


@pytest.mark.ros
@needs_launch
def test_a_urdf_with_a_colon_in_a_comment_launches(bench):
    body = link("bus", 100, 10) + link("boom") + joint("hinge", "bus", "boom", xyz=(1, 0, 0))
    (bench.folder / "probe.urdf").write_text(f'<robot name="p"><!-- note: a: b -->{body}</robot>')
    (bench.folder / "probe.yaml").write_text("format: 1\nduration: 9\nservicer: {urdf: probe.urdf}")
    arguments = "scenario:=probe.yaml", "out:=run", "controller:=joint_pd", "speed:=0"
    changes = "set:=duration=1 'servicer.position=[1, 2, 3]'"
    bench.start("launch", *LAUNCH, *arguments, changes, f"namespace:={bench.namespace}")
    assert bench.finish("launch") == 0
    summary = bench.summary()
    assert (summary["outcome"], summary["sim_time"]) == ("completed", 1)
    assert summary["controller"]["type"] == "joint_pd"
    assert summary["final"]["servicer"]["position"] == [1, 2, 3]


@pytest.mark.ros
@needs_launch
def test_a_bad_scenario_is_told_once_and_starts_nothing(bench):
    bench.start("launch", *LAUNCH, "controller:=joint_dp")
    assert bench.finish("launch") != 0
    assert bench.log().count("the nearest is 'joint_pd'") == 1
    assert "process started" not in bench.log()


@pytest.mark.ros
@needs_launch
def test_a_missing_rviz_is_told_before_anything_starts(bench):
    from ament_index_python.packages import get_packages_with_prefixes

    if "rviz2" in get_packages_with_prefixes():
        pytest.skip("needs launch_ros without rviz2")
    bench.start("launch", *LAUNCH, "rviz:=true")
    assert bench.finish("launch") != 0
    assert "needs the ROS package 'rviz2'" in bench.log()
    assert "process started" not in bench.log()
