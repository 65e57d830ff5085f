import importlib.util
import shutil
import signal
import sys
import time
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest
from support.bags import read_bag, record, seconds
from support.runs import TETRAHEDRON, write_scenario
from support.urdfs import joint, link

from orbitarm import Simulation, load_scenario
from orbitarm.cli.main import main

STATES, CLOCK, STRING = (
    "sensor_msgs/msg/JointState",
    "rosgraph_msgs/msg/Clock",
    "std_msgs/msg/String",
)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Two seconds of a robot whose mesh is gone, with a switch of controller at 0.5 s."""
    folder = tmp_path_factory.mktemp("replay")
    (folder / "hull.obj").write_text(TETRAHEDRON)
    mesh = '<visual><geometry><mesh filename="hull.obj"/></geometry></visual></link>'
    bus = link("bus", 50, 10).replace("</link>", mesh)
    parts = bus, link("arm"), joint("hinge", "bus", "arm", xyz=(1, 0, 0))
    servicer = {"joint_velocities": {"hinge": 0.3}}
    simulation = Simulation(
        load_scenario(write_scenario(folder, *parts, servicer=servicer, duration=2))
    )
    record(
        simulation,
        folder / "bag",
        lambda t: t.number == 99 and simulation.switch_controller("safe"),
    )
    (folder / "hull.obj").unlink()
    return folder / "bag"


def replay(bench, bag, *options):
    command = sys.executable, "-m", "orbitarm", "replay", bag, "--namespace", bench.namespace
    bench.start("replay", *command, *options)


def connected(bench):
    bench.until(lambda: all(s.get_publisher_count() for s in bench.node.subscriptions))


@pytest.mark.ros
def test_it_publishes_from_its_start_at_its_rate_with_the_clock(bench, bag):
    replay(bench, bag, "--start", "1", "--paused", "--rate", "50")
    states, clock = bench.listen("joint_states", STATES), bench.listen("clock", CLOCK)
    status = bench.listen("status", "diagnostic_msgs/msg/DiagnosticArray", latched=True)
    connected(bench)
    bench.until(lambda: len(clock) > 3 and len(status) == 2)
    assert ({seconds(m.clock) for m in clock}, states) == ({1.0}, [])
    assert [seconds(m.header.stamp) for m in status] == [0, 0.5]
    assert "must be a positive number" in bench.set("replay", "rate", -1.0).reason
    assert bench.set("replay", "rate", 0.5).successful

    before = time.monotonic()
    assert bench.call("replay/resume").message == "playing at 1 s"
    bench.until(lambda: len(states) == 21 and seconds(clock[-1].clock) == 2)
    assert time.monotonic() - before >= 2
    assert bench.finish("replay") == 0
    stored = [(t, list(m.position)) for t, m in read_bag(bag)["/joint_states"] if t >= 1]
    assert [(seconds(m.header.stamp), list(m.position)) for m in states] == stored
    assert sorted({seconds(m.clock) for m in clock}) == [n / 50 for n in range(50, 101)]


@pytest.mark.ros
def test_it_loops_pauses_and_keeps_the_latched_topics_for_a_late_subscriber(bench, bag):
    replay(bench, bag, "--loop", "--rate", "2")
    clock = bench.listen("clock", CLOCK)
    bench.until(lambda: clock)
    late = time.monotonic() + 3
    bench.until(lambda: time.monotonic() > late)
    bench.until(lambda: [seconds(m.clock) for m in clock].count(2) > 1)
    descriptions = bench.listen("robot_description", STRING, latched=True)
    phases = bench.listen("mission/phase", STRING, latched=True)
    bench.until(lambda: descriptions and phases)
    address = fromstring(descriptions[0].data).find(".//mesh").get("filename")
    mesh = Path(address.removeprefix("file://"))
    assert mesh.read_text() == TETRAHEDRON
    if importlib.util.find_spec("tf2_msgs"):
        static = bench.listen("tf_static", "tf2_msgs/msg/TFMessage", latched=True)
        bench.until(lambda: static)
    else:
        assert "'tf_static' is left out" in bench.log()

    paused = float(bench.call("replay/pause").message.split()[2])
    bench.until(lambda: {seconds(m.clock) for m in clock[-10:]} == {paused})
    bench.processes["replay"].send_signal(signal.SIGTERM)
    assert bench.finish("replay") == 130
    assert not mesh.exists()


@pytest.mark.ros
@pytest.mark.slow
def test_it_does_not_send_its_commands_to_a_running_graph(bench, bag):
    from orbitarm.results.topics import NOTES, Topic
    from orbitarm.ros.wire import publisher

    publisher(bench.node, Topic("mission_manager/cue", NOTES))
    replay(bench, bag, "--loop")
    assert bench.finish("replay") == 2
    assert "give the replay a --namespace" in bench.log()


@pytest.mark.ros
@pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="needs launch_ros and the ros2 command, with this package built by colcon",
)
def test_the_launch_file_plays_it_and_ends(bench, bag):
    words = f"bag:={bag}", f"namespace:={bench.namespace}", "start:=1.5", "paused:=true"
    bench.start("launch", "ros2", "launch", "orbitarm", "replay.launch.py", *words)
    states = bench.listen("joint_states", STATES)
    connected(bench)
    assert bench.call("replay/resume").success
    bench.until(lambda: len(states) == 11)
    assert bench.finish("launch") == 0


@pytest.mark.parametrize(
    ("option", "problem"),
    [
        ("--rate=-1", "the rate must be"),
        ("--start=nan", "the start must be"),
        ("--start=2.5", "ends at 2 s"),
        ("--namespace=a b", "not a ROS namespace"),
    ],
)
def test_bad_options_are_refused(bag, capsys, option, problem):
    assert main(["replay", str(bag), option]) == 2
    assert problem in capsys.readouterr().err
