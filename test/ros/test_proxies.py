"""Controllers and missions in other processes, and what happens when they fail."""

import math

import numpy as np
import pytest
from support.bags import read_bag, seconds

import orbitarm

pytestmark = pytest.mark.ros
EXTERNAL = {"controller": "external", "mission": "drift", "servicer.base_mode": "free_flying"}


@pytest.mark.parametrize(
    ("role", "code"), [("controller", "controller_fault"), ("mission_manager", "mission_fault")]
)
def test_the_safe_controller_stops_the_arm_when_a_process_is_killed(bench, role, code):
    clock = bench.listen("clock", "rosgraph_msgs/msg/Clock")
    bench.launch(apart=True, separate_controller=role == "controller", paused=True)
    bench.step_to(2.5, clock, 0.005)  # The arm is unfolding.
    bench.processes[role].kill()
    bench.processes[role].wait()
    assert bench.call("dynamics/resume").success
    assert bench.finish() == 1
    summary = bench.summary()
    assert (summary["outcome"], summary["reason_code"]) == ("failed", code)
    assert "within 5 s" in summary["reason"]
    (fault,) = summary["events"]

    bag = read_bag(bench.out / "bag")
    rates = np.array(dict(bag["/joint_states"])[fault["time"]].velocity)
    efforts = np.array(dict(bag["/joint_commands"])[fault["time"]].effort)
    assert np.abs(rates).max() > 0.02
    assert efforts.dot(rates) < 0  # It brakes in the very period that went unanswered.
    status = {pair.key: pair.value for pair in dict(bag["/status"])[fault["time"]].status[0].values}
    assert status["controller"] == "safe"
    assert max(map(abs, summary["final"]["servicer"]["joint_velocities"].values())) < 1e-4


def test_joint_commands_go_by_name_and_bad_ones_fall_back(bench):
    from geometry_msgs.msg import WrenchStamped
    from sensor_msgs.msg import JointState

    joints = bench.node.create_publisher(JointState, "joint_commands", 10)
    wrenches = bench.node.create_publisher(WrenchStamped, "base_wrench", 10)
    grippers = bench.node.create_publisher(JointState, "gripper_commands", 10)
    changes = {**EXTERNAL, "duration": 0.5}
    setup = orbitarm.load_scenario("tumbling_capture", changes)
    names = list(setup.scene.servicer.joint_names)
    efforts = [0.1 * (index + 1) for index in range(len(names))]
    spoiled = {}

    def answer(state):
        wrench = WrenchStamped(header=state.header)
        wrench.wrench.force.y = 3.0
        fields = {"name": names[::-1], "effort": efforts[::-1]}
        if seconds(state.header.stamp) >= 0.25:
            fields = spoiled or {"name": ["elbow"], "effort": [1.0]}
        joints.publish(JointState(header=state.header, **fields))
        wrenches.publish(wrench)
        if seconds(state.header.stamp) == 0.1:
            grippers.publish(JointState(name=["claw"], position=[1.0]))
            grippers.publish(JointState(name=["tool"], position=[1.0]))

    def same_in_python(observation, reference):
        wrench = np.array([0, 3.0, 0, 0, 0, 0])
        if observation.time < 0.25:
            return orbitarm.Command(np.array(efforts), base_wrench=wrench)
        return orbitarm.Command(np.ones(1), base_wrench=wrench, joints=("elbow",))

    bench.node.create_subscription(JointState, "joint_states", answer, 10)
    bench.launch(changes=changes, keep_alive=True)
    bench.until(lambda: "report" in bench.log())
    plain = orbitarm.Simulation(setup)
    plain.manager.loaded["external"].source = same_in_python
    expected = list(plain)[-1].observation.servicer
    summary = bench.summary()
    final = summary["final"]["servicer"]
    assert list(final["joints"].values()) == pytest.approx(expected.joints, abs=1e-12)
    assert final["position"] == pytest.approx(expected.q[:3], abs=1e-12)
    assert [event["text"] for event in summary["events"]] == ["close tool"]
    assert "unknown end effector 'claw'" in bench.log()

    cases = {
        "unknown interface 'knee/effort'": {"name": [*names, "knee"], "effort": [*efforts, 1.0]},
        "not finite": {"name": names, "effort": [math.nan] * len(names)},
        "'elbow' twice": {"name": ["elbow", "elbow"], "effort": [1.0, 2.0]},
        "must fill one of": {"name": ["elbow"], "effort": [1.0], "position": [1.0]},
        "2 entries, not 1": {"name": ["elbow"], "effort": [1.0, 2.0]},
    }
    for number, (cause, fields) in enumerate(cases.items(), 2):
        spoiled.clear()
        spoiled.update(fields)
        assert bench.call("dynamics/reset").success
        bench.until(lambda runs=number: bench.log().count("report.html") == runs)
        summary = bench.summary(bench.folder / f"run-{number}")
        assert summary["reason_code"] == "controller_fault"
        assert cause in summary["reason"]
        assert summary["events"][-1]["time"] == 0.25
