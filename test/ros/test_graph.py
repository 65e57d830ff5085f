"""Whole runs on the graph."""

import signal
import sys
import time
from contextlib import closing
from pathlib import Path
from threading import Event

import numpy as np
import pytest
import yaml
from support.bags import assert_commands_reproduce_states, parts, read_bag, seconds
from support.urdfs import joint, link

import orbitarm

pytestmark = pytest.mark.ros
EXAMPLE = Path(__file__).parents[2] / "examples" / "joint_commands_node.py"


def leaves(value):
    if isinstance(value, dict | list):
        entries = value.values() if isinstance(value, dict) else value
        return [leaf for entry in entries for leaf in leaves(entry)]
    return [value]


@pytest.mark.parametrize("controller_too", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_separate_processes_under_load_end_where_the_plain_run_does(bench, controller_too):
    for number in range(2):
        bench.start(f"load_{number}", sys.executable, "-c", "while True: pass")
    bench.launch(apart=True, separate_controller=controller_too)
    plain = orbitarm.run("tumbling_capture")
    assert bench.finish() == 0
    summary = bench.summary()
    assert summary["outcome"] == "captured"
    assert summary["phases"] == plain["phases"]
    difference = np.abs(np.subtract(leaves(summary["final"]), leaves(plain["final"]))).max()
    print(f"the final states differ by {difference:.1e}")
    assert difference < 1e-6


def test_the_recorder_writes_the_bag_that_a_plain_run_writes(bench, tmp_path):
    changes = {"duration": 3}
    bench.launch(changes=changes, apart=True)
    orbitarm.run("tumbling_capture", tmp_path / "plain", changes)
    assert bench.finish() == 1
    live, plain = read_bag(bench.out / "bag"), read_bag(tmp_path / "plain" / "bag")
    assert {topic: [stamp for stamp, _ in stored] for topic, stored in live.items()} == {
        topic: [stamp for stamp, _ in stored] for topic, stored in plain.items()
    }
    for topic in ("/scenario", "/tf_static", "/mission/phase", "/status"):
        assert str(live[topic]) == str(plain[topic])
    assert_commands_reproduce_states(orbitarm.load_scenario("tumbling_capture", changes), live)


def test_a_yawed_drift_at_five_times_real_time(bench, tmp_path):
    body = link("bus", 100, 10) + link("boom") + joint("hinge", "bus", "boom", xyz=(1, 0, 0))
    urdf = f'<robot name="probe"><!-- note: a colon, and {{braces}} -->{body}</robot>'
    (tmp_path / "probe.urdf").write_text(urdf)
    servicer = {"urdf": "probe.urdf", "rpy": [0, 0, "90 deg"], "linear_velocity": [0.1, 0, 0]}
    scenario = tmp_path / "a scenario.yaml"
    scenario.write_text(yaml.dump({"format": 1, "duration": 10, "servicer": servicer}))
    odometry = bench.listen("servicer/odom", "nav_msgs/msg/Odometry")
    clock = bench.listen("clock", "rosgraph_msgs/msg/Clock")
    diagnostics = bench.listen("diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
    bench.launch(scenario, speed=5.0, paused=True, keep_alive=True)
    bench.step_to(0.2, clock, 0.005)

    late = bench.listen("robot_description", "std_msgs/msg/String", latched=True)
    phase = bench.listen("mission/phase", "std_msgs/msg/String", latched=True)
    bench.until(lambda: late and phase and odometry)
    assert 'name="hinge"' in late[0].data
    assert phase[0].data == "drift"
    resumed = time.monotonic()
    assert bench.call("dynamics/resume").success
    bench.until(lambda: seconds(clock[-1].clock) == seconds(odometry[-1].header.stamp) == 10)
    assert time.monotonic() - resumed >= 9.5 / 5
    bench.until(lambda: diagnostics and "report.html" in bench.log())
    bench.processes["dynamics"].terminate()
    assert bench.finish() == 0
    assert diagnostics[-1].status[0].name == "dynamics"

    last = odometry[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("world", "bus")
    travelled = 0.1 * seconds(last.header.stamp)
    assert parts(last.pose.pose.position) == pytest.approx([travelled, 0, 0], abs=1e-9)
    assert parts(last.twist.twist.linear) == pytest.approx([0, -0.1, 0], abs=1e-9)

    metadata = yaml.safe_load((bench.out / "bag" / "metadata.yaml").read_text())
    info = metadata["rosbag2_bagfile_information"]
    assert info["starting_time"]["nanoseconds_since_epoch"] == 0
    assert info["duration"]["nanoseconds"] == 10 * 10**9


def test_the_example_drives_the_arm_although_it_starts_late(bench):
    source = EXAMPLE.read_text()
    assert len(source.splitlines()) < 60
    assert "import orbitarm" not in source and "from orbitarm" not in source
    changes = {"controller": "external", "mission": "drift", "duration": 4}
    bench.launch(changes=changes)
    bench.until(lambda: "waiting for a command" in bench.log())
    bench.start("example", sys.executable, EXAMPLE, "--ros-args", "-r", f"__ns:=/{bench.namespace}")
    assert bench.finish() == 0
    setup = orbitarm.load_scenario("tumbling_capture", changes)
    moved = leaves(bench.summary()["final"]["servicer"]["joints"]) - setup.belief.home
    assert moved == pytest.approx([0.2, 0, 0, 0, 0, 0, 0], abs=2e-3)
    bag = read_bag(bench.out / "bag")
    assert len(bag["/joint_states"]) == 801
    assert_commands_reproduce_states(setup, bag)


@pytest.mark.parametrize(("number", "apart"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_a_signal_leaves_complete_outputs_and_no_process(bench, number, apart):
    clock = bench.listen("clock", "rosgraph_msgs/msg/Clock")
    bench.launch(apart=apart, speed=2.0)
    bench.until(lambda: clock and clock[-1].clock.sec >= 1)
    for process in bench.processes.values():
        process.send_signal(number)
    statuses = {name: bench.finish(name) for name in bench.processes}
    assert statuses.pop("dynamics") == 130
    assert not any(statuses.values())
    summary = bench.summary()
    assert (summary["outcome"], summary["reason_code"]) == ("aborted", "interrupted")
    assert (bench.out / "report.html").stat().st_size
    assert (bench.out / "bag" / "metadata.yaml").is_file()
    assert read_bag(bench.out / "bag")["/joint_states"][-1][0] == summary["sim_time"]


def test_a_graph_that_only_discovery_can_show_is_refused_too(bench):
    from std_msgs.msg import String

    from orbitarm.ros.tenancy import Tenancy

    with closing(Tenancy(bench.node)) as tenancy:
        bench.node.create_publisher(String, "cue", 1)
        tenancy.confirm("cue", Event())
        bench.node.create_publisher(String, "cue", 1)
        bench.until(lambda: bench.node.count_publishers(f"/{bench.namespace}/cue") == 2)
        with pytest.raises(orbitarm.InputError, match="already runs"):
            tenancy.confirm("cue", Event())


@pytest.mark.parametrize("discovery", ["LOCALHOST", "OFF"])  # OFF is discovery at its slowest.
def test_a_second_graph_in_the_namespace_is_refused_and_harms_nothing(bench, discovery):
    bench.launch(changes={"mission": "drift", "duration": 1}, paused=True)
    bench.until(lambda: "mission drift" in bench.log())
    bench.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = discovery
    second = ["launch", "tumbling_capture", "--namespace", bench.namespace, "--out", "second"]
    bench.start("second", sys.executable, "-m", "orbitarm", *second)
    assert bench.finish("second") == 2
    assert "--namespace" in bench.log("second")
    assert not (bench.folder / "second").exists()
    assert bench.call("dynamics/resume").success
    assert bench.finish() == 0
