"""The hybrid simulator with its ground robot on topics."""

import importlib.util
import shutil
import time

import pytest
from support.hybrids import FREE, PRESS, one_link

import orbitarm
from orbitarm.bundled import share_directory

CASE = share_directory() / "config/studies/aghili_link.yaml"
STATES, COMMANDS = "ground_robot/joint_states", "ground_robot/joint_commands"
pytestmark = pytest.mark.ros


def test_the_graph_gives_the_plain_runs_result(bench):
    changes = {"hybrid.ground.force_noise": 0.1, "hybrid.ground.lag": 0.005}
    commands = bench.listen(COMMANDS, "sensor_msgs/msg/JointState")
    bench.launch(CASE, {**PRESS, **changes}, ground="node", separate_controller=True, paused=True)
    assert bench.call("dynamics/resume").success  # Or it could be over before we are discovered.
    assert bench.finish() == 0
    live, plain = bench.summary(), orbitarm.run(one_link(changes))
    assert live["final"] == plain["final"]
    assert live["hybrid"]["peak_force"] == plain["hybrid"]["peak_force"]
    assert commands[-1].name == ["joint"] and len(commands[-1].effort) == 1


def test_another_arm_stands_in_and_is_held_when_its_force_sensor_falls_silent(bench):
    """The arm is at rest, keeps its own clock, and tells of a further joint first."""
    from geometry_msgs.msg import WrenchStamped
    from sensor_msgs.msg import JointState

    changes = {**PRESS, **FREE, "duration": 60, "mission": "drift", "hybrid.limits.staleness": 5}
    changes.update({"control_rate": 20, "step": 0.05})
    states = bench.node.create_publisher(JointState, STATES, 10)
    wrenches = bench.node.create_publisher(WrenchStamped, "ground_robot/wrench", 10)
    commands = bench.listen(COMMANDS, "sensor_msgs/msg/JointState")
    bench.launch(CASE, changes, ground="external")
    state = JointState(name=["finger", "joint"], position=[1.0, 0.0], velocity=[1.0, 0.0])
    state.header.stamp.sec = 1_700_000_000

    def play():
        time.sleep(0.005)
        stamp = state.header.stamp
        carry, stamp.nanosec = divmod(stamp.nanosec + 50_000_000, 10**9)
        stamp.sec += carry
        if len(commands) < 10:
            wrenches.publish(WrenchStamped(header=state.header))
        states.publish(state)
        return bench.processes["dynamics"].poll() is not None

    bench.until(play, 120)
    summary = bench.summary()
    assert summary["reason_code"] == "stale_sensor" and "force sensor" in summary["reason"]
    assert summary["hybrid"]["braking"]["at_rest"]
    assert commands[-1].effort[0] == pytest.approx(0.5)  # Its weight.


@pytest.mark.slow
def test_a_dead_ground_robot_ends_the_run(bench):
    commands = bench.listen(COMMANDS, "sensor_msgs/msg/JointState")
    bench.launch(CASE, {**PRESS, **FREE, "duration": 10}, apart=True, ground="node", speed=1.0)
    bench.until(lambda: commands)
    bench.processes["ground_robot"].kill()
    assert bench.finish() == 1
    summary = bench.summary()
    assert summary["reason_code"] == "stale_sensor" and not summary["hybrid"]["braking"]["at_rest"]


@pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2")),
    reason="needs launch_ros and the ros2 command, with this package built by colcon",
)
def test_the_launch_file_runs_the_docking(bench):
    arguments = f"out:={bench.out}", f"namespace:={bench.namespace}", "set:=duration=0.2"
    bench.start("launch", "ros2", "launch", "orbitarm", "hybrid.launch.py", *arguments)
    bench.finish("launch")
    assert bench.summary()["outcome"] == "completed"
    assert "[ground_robot-" in bench.log() and "[controller-" in bench.log()


def test_a_ground_robot_needs_a_hybrid_scenario(bench):
    bench.launch("tumbling_capture", ground="node")
    assert bench.finish() == 2 and "hybrid: is required" in bench.log()
