"""Teleoperation over DDS."""

import sys
from pathlib import Path

import pytest
from support.bags import read_bag, seconds
from support.pads import QUICK

import orbitarm

pytestmark = pytest.mark.ros
OPERATOR = Path(__file__).with_name("scripted_operator.py")
STATUS = "diagnostic_msgs/msg/DiagnosticArray"


def entry(message):
    return {
        "state": message.status[0].message,
        **{v.key: v.value for v in message.status[0].values},
    }


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 0.5])
def test_an_operator_in_another_process_captures(bench, delay):
    feedback = bench.listen("joy/set_feedback", "sensor_msgs/msg/JoyFeedback")
    changes = {**QUICK, "duration": 60, "mission.link.delay": delay, "mission.lockstep": True}
    bench.launch("teleop", changes)
    bench.start(
        "operator", sys.executable, OPERATOR, "--ros-args", "-r", f"__ns:=/{bench.namespace}"
    )
    assert bench.finish() == 0
    summary = bench.summary()
    assert summary["outcome"] == "captured"
    assert not summary["collisions"] and not summary["limit_violations"]
    assert summary["grasps"][0]["position_error"] < 0.005
    assert [(f.type, f.intensity) for f in feedback] == [(1, 1), (1, 0)]

    bag = read_bag(bench.out / "bag")
    sent, arrived = ([time for time, _ in bag[topic]] for topic in ("/joy", "/uplink/joy"))
    assert sent[0] == pytest.approx(delay + 0.025)
    assert arrived == pytest.approx([time + delay for time in sent[: len(arrived)]])
    again = orbitarm.run(bench.out, overrides={"mission.joy": bench.out})
    assert again["phases"] == summary["phases"]
    joints = summary["final"]["servicer"]["joints"]
    assert again["final"]["servicer"]["joints"] == pytest.approx(joints, abs=1e-9)


def test_a_pad_that_falls_silent_stops_the_arm_and_the_ground_hears_of_it_later(bench):
    from sensor_msgs.msg import Joy

    pad = bench.node.create_publisher(Joy, "joy", 10)
    on_board = bench.listen("teleop/status", STATUS, latched=True)
    on_ground = bench.listen("ground/teleop/status", STATUS)
    changes = {**QUICK, "duration": 2, "mission.link.delay": 0.3}
    bench.launch("teleop", changes, paused=True, keep_alive=True)
    bench.until(lambda: "mission teleop" in bench.log() and pad.get_subscription_count())
    assert bench.get("relay", "delay") == 0.3
    bench.call("dynamics/step")
    bench.until(lambda: on_board)
    pad.publish(Joy())
    pad.publish(Joy(axes=[0, 1.0, 1, 0, 0, 1, 0, 0], buttons=[0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]))
    bench.until(pad.wait_for_all_acked)
    bench.call("dynamics/resume")
    bench.until(lambda: "report" in bench.log() and len(on_board) == 3)

    phases = {phase["name"]: phase["start"] for phase in bench.summary()["phases"]}
    assert (phases["jog"], phases["standby"]) == (0.325, 0.575)
    assert [seconds(message.header.stamp) for message in on_board] == [0, 0.325, 0.575]
    bench.until(lambda: on_ground and seconds(on_ground[-1].header.stamp) == 1.7)
    told = entry(on_ground[-1])
    assert (told["state"], told["joystick"], told["heard"]) == ("standby", "xbox", "0.025")
    assert told["reason"] == "no joy for 0.25 s" and told["reason"] in bench.log()
    bag = read_bag(bench.out / "bag")
    assert [(time, len(joy.axes)) for time, joy in bag["/joy"]] == [(0.025, 0), (0.025, 8)]
    rates = [max(map(abs, state.velocity)) for _, state in bag["/joint_states"]]
    assert max(rates) > 0.02 and rates[-1] < 1e-3


@pytest.mark.slow
def test_a_lockstep_operator_who_leaves_is_given_up(bench):
    from sensor_msgs.msg import JointState, Joy

    pad = bench.node.create_publisher(Joy, "joy", 10)

    def answer(state):
        if seconds(state.header.stamp) < 0.5:
            state.header.frame_id = "direct"
            pad.publish(Joy(header=state.header, axes=[1.0], buttons=[1]))

    bench.node.create_subscription(JointState, "ground/joint_states", answer, 10)
    bench.launch("teleop", {**QUICK, "duration": 2, "mission.lockstep": True})
    assert bench.finish() == 0
    assert [phase["start"] for phase in bench.summary()["phases"]] == [0, 0.025, 0.725, 2]
    assert "no joy echoed the stamp 0.5 s" in bench.log()
