"""The states that are read are compared with the ticks of the run that was recorded."""

import gc
import shutil
import sqlite3
import struct
import sys
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
from support.bags import Row, altered, record, rows_of, write_bag
from support.runs import TETRAHEDRON, contents, write_scenario
from support.urdfs import joint, link

from orbitarm import Command, Controller, Simulation, load_scenario
from orbitarm.errors import InputError
from orbitarm.results.bag_reader import Bag
from orbitarm.results.messages import text
from orbitarm.simulation.verify import verify

WALL = 1_790_000_000 * 10**9


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "bag"
    changes = {"duration": 3, "mission": "drift", "controller": "joint_pd", "control_rate": 100}
    changes["servicer.joint_velocities"] = {"elbow": 0.1}
    ticks = record(Simulation(load_scenario("tumbling_capture", changes)), path)
    return path, rows_of(path), [tick.observation for tick in ticks if tick.sample]


def assert_same(states, expected):
    def flat(o):
        return np.concatenate([[o.time], *o.servicer, *o.targets["client"], o.wrenches["tool"]])

    assert np.array_equal([*map(flat, states)], [*map(flat, expected)])


def as_recorded_live(rows, namespace="/sat"):
    """What `ros2 bag record -a` hears: wall times, the live names, and one topic lagging."""
    heard = []
    for row in rows:
        if row.name.startswith("/bag/"):
            continue
        offers = [{**offer, "history": "unknown", "depth": 0} for offer in row.offers]
        is_input = row.name in ("/joint_commands", "/base_wrench", "/gripper_commands")
        name = namespace + "/accepted" * is_input + row.name
        lag = 3 * 10**7 * (row.name == "/servicer/odom")
        heard.append(Row(name, row.kind, offers, WALL + row.time // 5 + lag, row.data))
        if row.name == "/joint_states":
            clock = b"\0\1\0\0" + struct.pack("<iI", *divmod(row.time, 10**9))
            kind = "rosgraph_msgs/msg/Clock"
            heard.append(heard[-1]._replace(name=f"{namespace}/clock", kind=kind, data=clock))
            heard.append(heard[-2]._replace(name=f"{namespace}/ground/joint_states"))
        if row.name == "/joint_commands":  # One that the loop ignored.
            heard.append(heard[-1]._replace(name=f"{namespace}/joint_commands", data=text("")))
    return sorted(heard, key=lambda row: row.time)


def test_states_and_messages_stream_in_order_from_any_time(run):
    path, rows, observations = run
    bag = Bag(path.parent)
    assert (bag.start, bag.end, bag.warnings) == (0, 3, [])
    assert [(f"/{m.topic.name}", m.stamp, m.data) for m in bag.messages()] == [
        (row.name, row.time, row.data) for row in rows
    ]
    assert_same(bag.states(), observations)
    assert_same(bag.states(1.0, 2.0), [o for o in observations if 1 <= o.time < 2])
    assert [bag.state_at(time).time for time in (-1, 1.05, 1.09, 99)] == [0, 1.05, 1.05, 3]
    assert [m.time for m in bag.latest("joint_commands", 0.025, 2)] == [0.01, 0.02]
    assert Bag(path / "bag.mcap").counts == Bag(path / "metadata.yaml").counts == bag.counts


@pytest.mark.parametrize(
    ("storage", "version", "compression", "files"),
    [
        ("sqlite3", 5, "", 1),
        ("sqlite3", 8, "message", 12),
        ("sqlite3", 9, "file", 2),
        ("mcap", 5, "lz4", 1),
        ("mcap", 8, "zstd", 12),
        ("mcap", 9, "file", 2),
        ("mcap", 9, "unchunked", 1),
    ],
)
def test_another_recorders_bag_opens_in_every_format(
    run, tmp_path, storage, version, compression, files
):
    _, rows, observations = run
    path = write_bag(tmp_path / "b", as_recorded_live(rows), storage, version, compression, files)
    before, bag = contents(path), Bag(path)
    assert (bag.namespace, bag.start, bag.end, bag.warnings) == ("/sat", 0, 3, [])
    assert_same(bag.states(), observations)
    kept = {name: bag.topics[name].kept for name in ("robot_description", "status", "tf")}
    assert kept == {"robot_description": 1, "status": 100, "tf": 0}
    commands = [(row.time, row.data) for row in rows if row.name == "/joint_commands"]
    assert [(m.stamp, m.data) for m in bag.messages(["joint_commands"])] == commands
    assert contents(path) == before
    (path / "metadata.yaml").unlink()
    assert [m.stamp for m in Bag(path).messages()] == [m.stamp for m in bag.messages()]


def test_another_recorders_bag_is_verified_up_to_a_reset(run, tmp_path):
    heard = as_recorded_live(run[1], "")
    again = [row._replace(time=row.time + 10**10) for row in heard]
    bag = Bag(write_bag(tmp_path / "b", heard + again))
    assert "only the first run" in bag.warnings[0]
    assert verify(bag) == (61, 3.0, 0.0, True, None)


def test_a_bag_of_two_runs_needs_a_namespace(run, tmp_path):
    path = write_bag(
        tmp_path / "b", as_recorded_live(run[1], "/a") + as_recorded_live(run[1], "/b")
    )
    with pytest.raises(InputError, match="choose a namespace among /a/, /b/"):
        Bag(path)
    assert_same(Bag(path, "b").states(), run[2])


def test_a_late_recording_of_a_few_topics_shows_what_it_has(run, tmp_path):
    _, rows, observations = run
    rows = [
        row
        for row in rows
        if row.name.endswith("description") or (row.name == "/joint_states" and row.time >= 10**9)
    ]
    bag = Bag(write_bag(tmp_path / "b", as_recorded_live(rows)))
    assert (bag.start, bag.end, list(bag.setup.scene.targets)) == (1, 3, ["client"])
    assert np.array_equal(bag.state_at(2).servicer.joints, observations[40].servicer.joints)
    assert "targets/client/odom" in bag.warnings[0]
    with pytest.raises(InputError, match="cannot be verified without 'scenario'"):
        verify(bag)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("own", ""), ("mcap", "zstd"), ("mcap", "lz4"), ("mcap", "file"), ("sqlite3", "")],
)
def test_a_truncated_file_gives_its_beginning_and_stays_as_it_is(
    run, tmp_path, storage, compression
):
    source, rows, observations = run
    path = tmp_path / "b"
    if storage == "own":
        shutil.copytree(source, path)
    else:
        write_bag(path, rows, storage, 9, compression)
    (path / "metadata.yaml").unlink()
    (file,) = path.iterdir()
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) * 3 // 4 + 1])
    before, bag = contents(path), Bag(path)
    states = list(bag.states())
    share = 0.25 if compression == "file" else 0.5  # A torn zstd block, of 128 kB, is lost whole.
    assert share * len(observations) < len(states) < len(observations)
    assert_same(states, observations[: len(states)])
    assert "recovered" in bag.warnings[0]
    assert verify(bag) == (len(states), states[-1].time, 0.0, False, None)
    assert contents(path) == before


def test_rows_in_the_log_of_a_killed_database_are_read(run, tmp_path):
    source, path = write_bag(tmp_path / "a", run[1], "sqlite3"), tmp_path / "b"
    with closing(sqlite3.connect(source / "a_0.db3", isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages SELECT NULL, topic_id, 4000000000, data FROM messages "
            "ORDER BY id DESC LIMIT 1"
        )
        shutil.copytree(source, path)
    before = contents(path)
    assert Bag(path).end == 4
    assert contents(path) == before


def test_a_damaged_chunk_or_a_missing_file_is_told_and_the_rest_is_read(run, tmp_path):
    path = write_bag(tmp_path / "b", run[1], files=3)
    (path / "b_1.mcap").unlink()
    data = bytearray((path / "b_2.mcap").read_bytes())
    data[data.index(run[1][-200].data) + 30] ^= 1
    (path / "b_2.mcap").write_bytes(data)
    bag = Bag(path)
    assert "b_1.mcap is missing" in bag.warnings[0]
    assert "b_2.mcap is damaged" in bag.warnings[1]
    times = {state.time for state in bag.states()}
    assert {0, 3} < times
    assert_same(bag.states(), [o for o in run[2] if o.time in times])
    assert verify(bag).divergence.what == "the bag has no command for this period"


def test_what_is_no_bag_of_a_run_is_refused(run, tmp_path):
    rows = run[1]
    (tmp_path / "notes.txt").write_text("notes")
    newer = altered(rows, "/bag/manifest", 0, lambda m: setattr(m, "data", '{"format": 2}'))
    lab = "hybrid: {ground: {urdf: arm.xacro}}"
    naming = altered(rows, "/scenario", 0, lambda m: setattr(m, "data", m.data + lab))
    chatter = [rows[0]._replace(name="/chatter")]
    bare = [row for row in rows if row.name != "/robot_description"]
    torn = [
        row._replace(data=row.data[:20]) if row.name == "/joint_states" else row for row in rows
    ]
    for path, problem in (
        (tmp_path / "nothing", "no such bag"),
        (tmp_path, "neither a bag nor a run's folder"),
        (tmp_path / "notes.txt", "neither MCAP nor SQLite"),
        (write_bag(tmp_path / "a", newer), "has the format 2"),
        (write_bag(tmp_path / "e", naming), "hybrid.ground.urdf: names a file"),
        (write_bag(tmp_path / "b", chatter), "holds no run"),
        (write_bag(tmp_path / "c", bare), "'robot_description' is missing"),
        (write_bag(tmp_path / "d", torn), "the state at 0 s: .*JointState is damaged"),
    ):
        with pytest.raises(InputError, match=problem):
            Bag(path).state_at(0)


class Foreign(Controller):
    def evaluate(self, observation, reference):
        return Command(effort=np.ones(1))


def test_a_bag_stands_alone_with_its_meshes_and_without_its_controller(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    (home / "hull.obj").write_text(TETRAHEDRON)
    mesh = '<collision><geometry><mesh filename="hull.obj"/></geometry></collision></link>'
    bus = link("bus", 50, 10).replace("</link>", mesh)
    parts = bus, link("arm"), joint("hinge", "bus", "arm", xyz=(1, 0, 0))
    scenario = write_scenario(home, *parts, controller="foreign")
    record(Simulation(load_scenario(scenario, None, {"foreign": Foreign})), tmp_path / "bag")
    shutil.rmtree(home)
    assert verify(Bag(tmp_path / "bag")) == (11, 0.5, 0.0, True, None)
    assert Bag(tmp_path / "bag").scenario["controller"] == {"type": "foreign"}
    setup = Bag(tmp_path / "bag").setup
    gc.collect()
    path = setup.scene.servicer.description.links["bus"].collisions[-1].mesh
    assert (setup.name, path.read_text()) == ("drift", TETRAHEDRON)
    del setup
    gc.collect()
    assert not path.parent.exists()


def test_a_description_in_a_bag_never_reaches_xacro(run, tmp_path, monkeypatch):
    def add_macros(message):
        opening = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" note="xmlns:xacro ${1/0}" '
        message.data = message.data.replace("<robot ", opening)

    path = write_bag(tmp_path / "b", altered(run[1], "/robot_description", 0, add_macros))
    monkeypatch.setitem(sys.modules, "xacro", None)
    assert "${1/0}" in Bag(path).setup.scene.servicer.description.urdf


def test_reading_a_bag_ten_times_as_long_takes_no_more_memory(run, tmp_path):
    def peak(laps):
        big = run[1][-1]._replace(name="/images", data=bytes(20_000))
        rows = run[1] + [big._replace(time=3 * 10**9 + n) for n in range(40 * laps)]
        path = write_bag(tmp_path / str(laps), rows)
        tracemalloc.start()
        assert sum(1 for _ in Bag(path).messages()) == len(rows)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(10) - peak(1) < 0.05 * 9 * 40 * 20_000
