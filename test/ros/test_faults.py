"""Faults on the graph. Killed controllers and missions are in test_proxies.py."""

import pytest
from support import faults
from support.bags import read_bag
from support.runs import read_series, write_scenario

import orbitarm
from orbitarm.results.bag_reader import Bag

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def failure(bench):
    assert bench.finish() == 1
    summary = bench.summary()
    assert summary["outcome"] == "failed" and summary["reason"] in bench.log()
    assert read_series(bench.out)["time [s]"][-1] == summary["sim_time"]
    return summary


def test_a_controller_that_hangs_outside_the_loop_is_replaced(bench):
    bench.add_broken_controllers()
    scenario = write_scenario(bench.folder, duration=20, controller="stuck", control_rate=50)
    bench.launch(scenario, separate_controller=True)
    summary = failure(bench)
    assert summary["reason_code"] == "controller_fault" and "within 5 s" in summary["reason"]
    faults.assert_at_rest(summary)
    assert read_bag(bench.out / "bag")["/joint_states"][-1][0] == summary["sim_time"]


def test_a_killed_recorder_stops_the_arm_and_leaves_its_bag(bench):
    clock = bench.listen("clock", "rosgraph_msgs/msg/Clock")
    bench.launch(write_scenario(bench.folder, duration=1e4, **faults.SWING), apart=True, speed=2.0)
    bench.until(lambda: clock and clock[-1].clock.sec >= 4)
    bench.processes["recorder"].kill()
    summary = failure(bench)
    assert summary["reason_code"] == "recorder_fault"
    faults.assert_at_rest(summary)
    assert 0 < Bag(bench.out).end < summary["sim_time"]


def test_a_full_disk_stops_the_arm_and_is_named(bench):
    bench.prefix = faults.with_files_up_to(700_000)  # DDS needs half of that for shared memory.
    bench.launch(write_scenario(bench.folder, duration=1e4, log_rate=200, **faults.SWING))
    summary = failure(bench)
    assert "File too large" in summary["reason"]
    faults.assert_at_rest(summary)
    assert Bag(bench.out).end > 0


def test_a_state_that_diverges_ends_the_graph(bench):
    servicer = {"joint_velocities": {"hinge": 1e14}}
    bench.launch(write_scenario(bench.folder, servicer=servicer, controller="none"))
    assert failure(bench)["reason_code"] == "diverged"
    assert read_bag(bench.out / "bag")["/status"]


def test_two_graphs_in_two_namespaces_do_not_disturb_each_other(bench):
    scenario = write_scenario(bench.folder, duration=2, control_rate=50, **faults.SWING)
    clocks = {side: bench.listen(f"{side}/clock", "rosgraph_msgs/msg/Clock") for side in "ab"}
    changes = {"a": {}, "b": {"servicer.joints.hinge": 0.2, "duration": 1e4}}
    for side in "ab":
        place = {"namespace": f"{bench.namespace}/{side}", "out": bench.folder / side}
        bench.launch(scenario, changes[side], name=side, speed=2.0, paused=side == "a", **place)
    bench.until(lambda: clocks["a"] and clocks["b"] and clocks["b"][-1].clock.sec >= 1)
    assert bench.set("b/dynamics", "active_controller", "joint_pd").successful
    assert {(c.clock.sec, c.clock.nanosec) for c in clocks["a"]} == {(0, 0)}
    assert bench.call("a/dynamics/resume").success
    assert bench.finish("a") == 0
    assert bench.call("b/mission/abort").success
    assert bench.finish("b") == 1

    first, second = (bench.summary(bench.folder / side) for side in "ab")
    joints = orbitarm.run(scenario)["final"]["servicer"]["joints"]
    assert first["final"]["servicer"]["joints"] == pytest.approx(joints, abs=1e-9)
    assert first["events"] == []
    assert [event["text"] for event in second["events"]] == ["joint_pd", "abort"]
    assert len(read_bag(bench.folder / "a" / "bag")["/joint_commands"]) == 100
