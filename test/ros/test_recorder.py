import time

import pytest
from support.bags import Row, read_bag, write_bag
from support.runs import write_scenario

from orbitarm.results.bag_reader import Bag
from orbitarm.simulation.verify import verify

pytestmark = [pytest.mark.ros, pytest.mark.slow]
STATES = "sensor_msgs/msg/JointState"


def test_a_killed_recorder_loses_nothing_that_is_a_second_old(bench):
    bench.launch(write_scenario(bench.folder, duration=1e4), apart=True, speed=1.0)
    commands = bench.listen("accepted/joint_commands", STATES)
    bench.until(lambda: len(commands) > 100)
    stamp = commands[-1].header.stamp
    time.sleep(1)
    bench.processes["recorder"].kill()
    bench.processes["recorder"].wait()
    bag = Bag(bench.out)
    assert not (bag.path / "metadata.yaml").exists()
    assert bag.latest("joint_commands", bag.end)[0].stamp >= stamp.sec * 10**9 + stamp.nanosec
    found = verify(bag)
    assert (found.states > 10, found.complete, found.divergence) == (True, False, None)


def test_a_run_that_was_teleoperated_and_terminated_is_verified(bench):
    from orbitarm.mission.joystick import Joy
    from orbitarm.results.messages import write_joy
    from orbitarm.results.topics import JOY
    from orbitarm.ros.wire import publisher

    bench.launch("teleop", {"mission.link.delay": 0.1}, speed=0.5)
    pad, states = publisher(bench.node, JOY), bench.listen("joint_states", STATES)

    def moved():
        pad.publish(write_joy(0, Joy((1.0,), (1,), "direct")))
        return states and max(map(abs, states[-1].velocity)) > 0.01

    bench.until(moved)
    bench.processes["dynamics"].terminate()
    assert bench.finish() == 130
    stored = read_bag(bench.out / "bag")
    assert stored["/joy"] and stored["/uplink/joy"]
    found = verify(Bag(bench.out))
    assert (found.complete, found.divergence) == (True, None)
    assert (found.states, found.time) == (len(stored["/joint_states"]), bench.summary()["sim_time"])


def test_what_another_recorder_hears_at_five_times_real_time_is_the_same_run(bench):
    from orbitarm import load_scenario
    from orbitarm.results.topics import Topics
    from orbitarm.ros.broadcast import CLOCK, recorded_from
    from orbitarm.ros.wire import message_class, qos

    scenario = write_scenario(bench.folder, duration=2, servicer={"joint_velocities": {"hinge": 1}})
    bench.launch(scenario, speed=5.0, paused=True, keep_alive=True)
    rows = []

    def subscribe(topic):
        durability = "transient_local" if topic.kept else "volatile"
        offers = [{"depth": 0, "reliability": "reliable", "durability": durability}]
        head = f"/{bench.namespace}/{topic.name}", topic.kind.replace("/", "/msg/"), offers
        bench.node.create_subscription(
            message_class(topic),
            topic.name,
            lambda data: rows.append(Row(*head, time.time_ns(), data)),
            qos(topic),
            raw=True,
        )

    for topic in (CLOCK, *map(recorded_from, Topics(load_scenario(scenario).scene, False).told)):
        subscribe(topic)
    bench.until(lambda: all(s.get_publisher_count() for s in bench.node.subscriptions))
    assert bench.call("dynamics/resume").success
    bench.until((bench.out / "summary.json").exists)
    own = Bag(bench.out)
    assert (own.start, own.end) == (0, 2)
    for name, count in (("joint_commands", 400), ("status", 2)):
        bench.until(lambda n=name, c=count: sum(r.name.endswith(n) for r in rows) == c)
    for name in ("joint_states", "servicer/odom", "gripper_states", "wrist_wrenches/arm", "tf"):
        last = own.latest(name, 2)[0].data
        bench.until(lambda last=last: any(last in row.data for row in rows))

    heard = Bag(write_bag(bench.folder / "heard", rows, "sqlite3", 5))
    assert (heard.end, heard.warnings) == (2, [])
    assert [m[::2] for m in heard.messages(["tf"])] == [m[::2] for m in own.messages(["tf"])]
    found = verify(heard)
    assert found.states >= 40  # The first is published while the subscribers are connecting.
    assert (found.time, found.complete, found.divergence) == (2, True, None)
