"""The services, the parameters and the lifecycles."""

import csv
import time

import pytest
from support.bags import read_bag, seconds
from support.runs import read_cells, read_series

import orbitarm

pytestmark = pytest.mark.ros
CLOCK = "clock", "rosgraph_msgs/msg/Clock"


def events(summary):
    return [(event["kind"], event["text"]) for event in summary["events"]]


def test_switching_by_parameter_and_by_lifecycle(bench):
    clock = bench.listen(*CLOCK)
    bench.launch(changes={"controllers": {"soft-pd": "joint_pd"}}, speed=4.0, paused=True)
    bench.until(lambda: bench.state("model_based_controller") == "active")

    refusal = bench.set("dynamics", "active_controller", "joint_dp")
    assert not refusal.successful and "joint_pd" in refusal.reason
    assert "joint_commands" in bench.set("dynamics", "active_controller", "external").reason
    assert not bench.set("dynamics", "speed", -1.0).successful
    assert bench.get("dynamics", "active_controller") == "model_based"

    for node in ("model_based_controller", "mission_manager"):
        assert not bench.transition(node, id=1)  # Configuring, while it is active.
        assert not bench.transition(node, id=200)
        assert not bench.transition(node, label="cleanup")
        assert bench.state(node) == "active"

    assert bench.get("model_based_controller", "kp.tool") == 100
    assert "negative" in bench.set("model_based_controller", "kp.tool", -1.0).reason
    assert bench.set("model_based_controller", "kp.tool", 90).successful

    assert bench.transition("soft_pd_controller", label="configure")
    assert bench.transition("soft_pd_controller", label="activate")
    bench.until(lambda: bench.get("dynamics", "active_controller") == "soft-pd")
    assert bench.state("model_based_controller") == "inactive"
    assert bench.transition("soft_pd_controller", label="deactivate")
    bench.until(lambda: bench.state("safe_controller") == "active")
    assert not bench.transition("safe_controller", label="deactivate")
    assert bench.set("dynamics", "active_controller", "model_based").successful

    # The arm unfolds under another controller, and the first one comes back.
    assert bench.set("dynamics", "active_controller", "joint_pd").successful
    bench.call("dynamics/resume")
    bench.until(lambda: clock and clock[-1].clock.sec >= 4)
    assert bench.call("dynamics/pause").success
    assert bench.set("dynamics", "active_controller", "model_based").successful
    assert bench.call("dynamics/resume").success
    assert bench.set("dynamics", "speed", 8).successful
    bench.until(lambda: bench.log().count("switch: model_based") == 2)
    heard = len(clock)
    bench.until(lambda: len(clock) > heard + 50)
    bench.processes["dynamics"].terminate()
    assert bench.finish() == 130
    summary = bench.summary()
    switches = ["soft-pd", "safe", "model_based", "joint_pd", "model_based"]
    assert events(summary) == [
        ("tune", "model_based: kp.tool = 90"),
        *(("switch", name) for name in switches),
    ]

    # It comes back as if it were new, and the events' times are enough to repeat the run.
    setup = orbitarm.load_scenario("tumbling_capture")
    plain = orbitarm.Simulation(setup)
    away, back = (event["time"] for event in summary["events"][-2:])
    schedule = [(e["time"], e["text"]) for e in summary["events"] if e["kind"] == "switch"]
    assert back - away > 2
    while plain.time < summary["sim_time"]:
        for name in (name for when, name in schedule if when == plain.time):
            name = "joint_pd" if name == "soft-pd" else name
            plain.switch_controller(name)
            if name == "model_based":
                gains = {"kp": {"tool": 90}, "kd": {"tool": 20}}
                fresh = setup.catalogue.build(name, setup.belief, setup.period, **gains)
                plain.manager.loaded[name] = fresh
        plain.step()
    joints = list(summary["final"]["servicer"]["joints"].values())
    assert joints == pytest.approx(plain.observe().servicer.joints, abs=1e-9)


def test_a_node_that_joins_a_paused_graph_learns_the_time(bench):
    bench.launch(changes={"mission": "drift"}, paused=True)
    first = bench.listen(*CLOCK)
    bench.step_to(0.01, first, 0.005)
    late = bench.listen(*CLOCK)
    assert bench.until(lambda: late)[0].clock.nanosec == 10_000_000


def test_a_separate_controller_has_the_same_lifecycle_and_parameters(bench):
    clock = bench.listen(*CLOCK)
    bench.launch(separate_controller=True)
    bench.until(lambda: len(clock) > 1)
    assert bench.set("model_based_controller", "kd.base", [2.0] * 6).successful
    bench.until(lambda: "tune" in bench.log())
    assert bench.transition("model_based_controller", label="deactivate")
    bench.until(lambda: "switch: safe" in bench.log())
    bench.until(lambda: bench.state("safe_controller") == "active")
    assert bench.transition("model_based_controller", label="activate")
    bench.until(lambda: "switch: model_based" in bench.log())
    heard = len(clock)
    bench.until(lambda: len(clock) > heard + 5)
    bench.processes["dynamics"].terminate()
    assert bench.finish() == 130
    assert [kind for kind, _ in events(bench.summary())] == ["tune", "switch", "switch"]


def test_pause_step_and_reset(bench):
    states = bench.listen("joint_states", "sensor_msgs/msg/JointState")
    bench.launch(changes={"duration": 1}, paused=True, keep_alive=True)
    bench.until(lambda: "mission capture" in bench.log())
    for _ in range(3):
        assert bench.call("dynamics/step").success
    bench.until(lambda: states and seconds(states[-1].header.stamp) == 0.015)

    second = bench.folder / "run-2"
    assert bench.call("dynamics/reset").message == str(second)
    bench.until((second / "scenario.yaml").exists)
    assert (bench.summary()["reason_code"], bench.summary()["sim_time"]) == ("reset", 0.015)
    assert bench.call("dynamics/resume").success
    assert not bench.call("dynamics/step").success
    bench.until((second / "summary.json").exists)

    third = bench.folder / "run-3"
    assert bench.call("dynamics/reset").success
    bench.until((third / "summary.json").exists)
    bench.processes["dynamics"].terminate()
    assert bench.finish() == 1
    rows = [
        list(csv.reader((f / "timeseries.csv").read_text().splitlines())) for f in (second, third)
    ]
    assert len(rows[0]) > 20 and rows[0] == rows[1]
    periods = round(200 * bench.summary(third)["sim_time"])
    assert len(read_bag(third / "bag")["/joint_commands"]) == periods


def test_the_mission_takes_requests(bench):
    phases = bench.listen("mission/phase", "std_msgs/msg/String", latched=True)
    bench.launch(changes={"mission.autostart": False}, speed=4.0)
    bench.until(lambda: phases)
    refusal = bench.call("mission/resume")
    assert not refusal.success and "not paused" in refusal.message
    assert bench.call("mission/start").success
    bench.until(lambda: phases[-1].data == "unfold")
    assert bench.transition("mission_manager", label="deactivate")
    assert "inactive" in bench.call("mission/resume").message
    assert bench.transition("mission_manager", label="activate")
    assert bench.call("mission/abort").success
    assert bench.finish() == 1
    summary = bench.summary()
    assert (summary["outcome"], summary["reason_code"]) == ("aborted", "operator_abort")
    assert events(summary) == [("request", r) for r in ("start", "pause", "resume", "abort")]


def test_services_answer_beside_a_slow_controller_and_a_stuck_one_fails_the_run(bench):
    bench.add_broken_controllers()
    clock = bench.listen(*CLOCK)
    bench.launch(changes={"controller": "slow", "mission": "drift"})
    bench.until(lambda: clock)
    assert bench.call("dynamics/resume").success
    assert bench.state("slow_controller") == "active"

    assert bench.set("dynamics", "active_controller", "stuck").successful
    bench.until(lambda: bench.get("dynamics", "active_controller") == "stuck")
    time.sleep(0.5)
    assert bench.call("dynamics/resume").success  # The loop has not returned, and never will.
    assert bench.finish() == 1
    summary = bench.summary()
    assert (summary["outcome"], summary["reason_code"]) == ("failed", "controller_hang")
    assert "'stuck'" in summary["reason"]
    assert read_bag(bench.out / "bag")["/joint_states"][-1][0] == summary["sim_time"]


@pytest.mark.slow
def test_switching_laws_in_mid_approach_keeps_the_tip_on_its_path(bench):
    changes = {"controller": "model_based", "mission": "capture", "control_rate": 100}
    changes |= {"log_rate": 100, "targets.0.angular_velocity": ["3 deg/s", 0.004, 0.005]}
    plain = orbitarm.Simulation(orbitarm.load_scenario("teleop", changes))
    start = next(tick.time for tick in plain if tick.orders.phase == "approach")
    laws = "tj", "mtj", "operational_space", "model_based", "mtj", "tj", "operational_space"
    times = [round(start + 1 + 0.8 * n, 2) for n in range(len(laws))]
    clock = bench.listen(*CLOCK)
    bench.launch("teleop", changes, paused=True)
    for law, when in zip(laws, times, strict=True):
        bench.step_to(when, clock, 0.01)
        assert bench.set("dynamics", "active_controller", law).successful
    bench.call("dynamics/resume")
    assert bench.finish() == 0
    summary = bench.summary()
    assert [(e["time"], e["text"]) for e in summary["events"]] == [*zip(times, laws, strict=True)]
    near = [row[1] in ("approach", "track", "grasp") for row in read_cells(bench.out)[1:]]
    series = read_series(bench.out)
    assert series["time [s]"][near][0] < times[0] < times[-1] < series["time [s]"][near][-1]
    errors = series["tracking_error.tool.position [m]"][near]
    print(f"the tip strays by {1000 * errors.max():.1f} mm, from {start} s on")
    assert errors.max() < 0.01
