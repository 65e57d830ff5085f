import shutil

import numpy as np
import pytest
from support.bags import Row, altered, read_bag, record, rows_of, write_bag
from support.others import OTHERS, source_of
from support.runs import write_scenario
from support.urdfs import joint, link

from orbitarm import Command, Controller, Simulation, load_scenario, run
from orbitarm.cli.main import main
from orbitarm.errors import InputError
from orbitarm.mission.joystick import Joy
from orbitarm.results.bag_reader import Bag
from orbitarm.results.messages import write_joy
from orbitarm.simulation.verify import verify


class Restless(Controller):
    """Goes through every form of command."""

    def evaluate(self, observation, reference):
        joints = observation.servicer.joints
        forms = (
            Command(),
            Command(position=joints + 0.01),
            Command(velocity=np.array([0.1, -0.1]), joints=("elbow", "shoulder_pitch")),
            Command(effort=np.array([2.0]), joints=("elbow",), base_wrench=np.arange(6.0)),
            Command(effort=np.zeros(0), joints=()),
        )
        return forms[round(observation.time * 200) // 7 % len(forms)]


def meddled(path, switch_at, **changes):
    """Record a run in which the controller and the gripper change between two samples."""
    changes = {"mission": "drift", "servicer.base_mode": "free_flying", **changes}
    simulation = Simulation(load_scenario("tumbling_capture", changes, {"restless": Restless}))

    def meddle(tick):
        if tick.number == switch_at:
            simulation.switch_controller("safe")
            simulation.command_gripper("tool", close=True)

    record(simulation, path, meddle)
    return path


@pytest.fixture(scope="module")
def restless(tmp_path_factory):
    return meddled(tmp_path_factory.mktemp("run") / "bag", 152, controller="restless", duration=1)


def assert_agrees(path):
    stored = read_bag(path)
    found = verify(Bag(path))
    assert (found.divergence, found.complete) == (None, True)
    assert found.states == len(stored["/joint_states"]) > 1
    assert found.largest_error <= 1e-9
    return stored


def nudge(message):
    message.effort[0] += 1e-4


def test_every_form_of_command_agrees_with_switches_between_samples(restless):
    stored = assert_agrees(restless)
    ((time, events),) = stored["/events"]
    assert time == 0.765
    assert [(e.name, e.message) for e in events.status] == [
        ("switch", "safe"),
        ("gripper", "close tool"),
    ]
    assert [(t, m.position[0]) for t, m in stored["/gripper_commands"]] == [(0, 0), (0.765, 1)]


@pytest.mark.parametrize(
    ("topic", "number", "change", "time", "what"),
    [
        ("/joint_commands", 23, nudge, 0.15, "the rate of servicer/"),
        ("/joint_commands", -1, nudge, 1.0, "the rate of servicer/"),
        ("/joint_commands", 23, lambda m: m.effort.fill(np.nan), 0.115, "is not finite"),
        ("/base_wrench", 0, lambda m: setattr(m.wrench.force, "x", 1.0), 0.15, "differs by"),
        ("/targets/client/odom", 4, lambda m: setattr(m.twist.twist.linear, "x", 2e-9), 0.2, "tw"),
        ("/joint_states", 4, lambda m: m.position.fill(np.nan), 0.2, "is not a number"),
    ],
)
def test_one_altered_message_is_found_at_the_next_state(
    restless, tmp_path, topic, number, change, time, what
):
    path = write_bag(tmp_path / "bag", altered(rows_of(restless), topic, number, change))
    found = verify(Bag(path))
    assert found.divergence.time == time
    assert what in found.divergence.what
    assert 0 < time - found.time < 0.0501


def test_the_command_tells_and_exits_with_the_verdict(restless, tmp_path, capsys):
    path = write_bag(tmp_path / "bag", altered(rows_of(restless), "/joint_commands", 23, nudge))
    assert main(["verify", str(restless.parent)]) == 0
    assert "agrees: 21 states up to 1 s" in capsys.readouterr().out
    assert main(["verify", str(path)]) == 1
    told = capsys.readouterr().out
    assert "diverges at 0.15 s" in told
    assert "the last state that agrees is at 0.1 s" in told
    assert main(["verify", str(path), "--tolerance", "1"]) == 0
    assert main(["verify", str(path), "--tolerance", "nan"]) == 2


def test_a_run_that_starts_holding_agrees(tmp_path):
    record(Simulation(load_scenario("berthing", {"duration": 1})), tmp_path / "bag")
    stored = assert_agrees(tmp_path / "bag")
    assert [status.message for status in stored["/gripper_states"][0][1].status] == ["latched"] * 2


def test_a_teleoperated_run_agrees(tmp_path, restless):
    stick = Joy((1.0, 0.0, 0.0, 0.0, 0.0, 0.0), (1,), "direct")
    stamps = range(0, 10**9, 5 * 10**7)
    joy = [Row("/joy", "sensor_msgs/msg/Joy", [], t, write_joy(t, stick)) for t in stamps]
    operator = write_bag(tmp_path / "operator", rows_of(restless) + joy)
    changes = {"duration": 1, "mission.joy": str(operator), "mission.link.delay": 0.1}
    run("teleop", tmp_path / "run", changes)
    shutil.rmtree(operator)
    stored = assert_agrees(tmp_path / "run" / "bag")
    assert stored["/joy"]
    assert max(map(abs, stored["/joint_states"][-1][1].velocity)) > 0.01


def test_contact_between_meshes_agrees(tmp_path):
    corners = "".join(f"v {x} {y} {z}\n" for x in (0, 1) for y in (0, 1) for z in (0, 1))
    faces = "1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4"
    (tmp_path / "cube.obj").write_text(corners + "".join(f"f {face}\n" for face in faces))
    mesh = '<collision><geometry><mesh filename="cube.obj"/></geometry></collision></link>'
    bus = link("bus", 50, 10).replace("</link>", mesh)
    scenario = write_scenario(
        tmp_path,
        *(bus, link("arm"), joint("hinge", "bus", "arm", xyz=(-1, 0, 0))),
        servicer={"linear_velocity": [0.2, 0, 0]},
        obstacles=[{"name": "rock", "sphere": 0.2, "position": [1.23, 0.4, 0.5]}],
    )
    simulation = Simulation(load_scenario(scenario))
    record(simulation, tmp_path / "bag")
    (tmp_path / "cube.obj").unlink()
    assert max(simulation.score.contact_peaks.values()) > 10
    assert_agrees(tmp_path / "bag")


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_other_peoples_robots_agree_and_keep_their_shapes(robots, tmp_path, name):
    servicer = {**source_of(robots, name), "angular_velocity": [0.1, 0.2, 0.3]}
    setup = load_scenario(
        {"format": 1, "duration": 0.1, "servicer": servicer, "controller": "safe"}
    )
    record(Simulation(setup), tmp_path / "bag")
    assert_agrees(tmp_path / "bag")

    def shapes(setup):
        links = setup.scene.servicer.description.links.values()
        every = (shape for link in links for shape in (*link.visuals, *link.collisions))
        return [(s.kind, s.size, s.mesh and s.mesh.read_bytes()) for s in every]

    assert shapes(Bag(tmp_path / "bag").setup) == shapes(setup)


def test_under_continuous_control_the_law_runs_again(tmp_path):
    changes = {"control_rate": "continuous", "duration": 0.3, "controller": "joint_pd"}
    path = meddled(tmp_path / "bag", 32, **changes, **{"servicer.joint_velocities.elbow": 0.1})
    assert_agrees(path)
    wrong = write_bag(tmp_path / "wrong", altered(rows_of(path), "/joint_commands", 45, nudge))
    assert verify(Bag(wrong)).divergence == (0.225, "the command's effort differs by 0.0001")


def test_under_continuous_control_another_packages_law_is_refused(tmp_path):
    changes = {"control_rate": "continuous", "duration": 0.02, "controller": "restless"}
    with pytest.raises(InputError, match=r"continuous.*'restless' is not built in"):
        verify(Bag(meddled(tmp_path / "bag", 99, **changes)))
