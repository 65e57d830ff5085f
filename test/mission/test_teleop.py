"""The operator's sticks and buttons, on the real plant and nmpc."""

import math
import shutil

import numpy as np
import pinocchio as pin
import pytest
from support.bags import read_bag, seconds
from support.captures import assert_unharmed
from support.pads import QUICK, Flight, direct
from support.urdfs import joint, link, urdf

import orbitarm
from orbitarm.errors import InputError
from orbitarm.mission.joystick import Joy
from orbitarm.results.folder import RunFolder, claim_folder
from orbitarm.simulation.run import run_to_end

SPEED, RAMP = 0.1, 0.4
GRAPPLE = "client/grapple"
SET = {"mission.speeds.tip": SPEED}


def holding(*down, until=math.inf, **axes):
    return lambda f: direct("deadman", *down, **(axes if f.time < until else {}))


def docking(flight):
    """Lines up behind the fixture, closes in and grasps."""
    if not flight.ticks:
        return None
    tip = flight.tip(parent=GRAPPLE)
    turn = pin.log3(tip.rotation)
    lined_up = math.hypot(*tip.position[:2]) < 0.02 and np.linalg.norm(turn) < 0.05
    x, y, z = 10 * ([0, 0, 0 if lined_up else -0.2] - tip.position)
    rx, ry, rz = -8 * turn
    grasp = ["grasp"] * bool(np.linalg.norm(tip.position) < 0.005)
    return direct("deadman", "target_axes", *grasp, x=x, y=y, z=z, rx=rx, ry=ry, rz=rz)


@pytest.mark.parametrize("mode", ["base_axes", "tool_axes", "target_axes"])
def test_the_tip_moves_and_turns_along_the_chosen_axes(mode):
    changes = {**SET, "servicer.rpy": [0.5, 0, 0], "targets.0.angular_velocity": [0, 0, 0]}
    flight = Flight(holding(mode, until=1, y=1, rx=-0.5), 2, changes)
    start, end = flight.tip(0), flight.tip()
    axes = {
        "base_axes": pin.rpy.rpyToMatrix(0.5, 0, 0),
        "tool_axes": start.rotation,
        "target_axes": start.rotation @ flight.tip(0, GRAPPLE).rotation.T,
    }[mode]
    # The tool's own y turns by 2.5 deg on average, and the base's axes turn a little in reaction.
    assert (end.position - start.position) @ axes == pytest.approx([0, SPEED, 0], abs=0.005)
    turn = pin.log3(end.rotation @ start.rotation.T) @ axes
    assert np.degrees(turn) == pytest.approx([-5, 0, 0], abs=0.1)


def test_a_centred_stick_follows_the_tumble_in_target_axes_only():
    changes = {"targets.0.angular_velocity": [0, 0.03, 0.02]}
    following, still = (Flight(holding(mode), 3, changes) for mode in ("target_axes", "tool_axes"))
    slip = following.tip(1, GRAPPLE).mismatch(following.tip(3, GRAPPLE))
    assert slip.position < 1e-3 and slip.angle < 1e-3
    assert following.tip(1).mismatch(following.tip(3)).position > 0.05
    assert still.tip(0).mismatch(still.tip()).position < 0.002


def test_a_common_drift_is_no_motion():
    drift = {"servicer.linear_velocity": [0, 2, 0], "targets.0.linear_velocity": [0, 2, 0]}
    assert Flight(holding(), 1, drift).joint_speed() < 1e-6


@pytest.mark.parametrize(("ending", "last"), [(direct(x=1), 1.0), (None, 0.95 + 0.25)])
def test_the_arm_stops_softly_without_the_deadman_or_without_joy(ending, last):
    flight = Flight(lambda f: direct("deadman", x=1) if f.time < 1 else ending, 2.5, SET)
    assert flight.simulation.phases[:2] == [("jog", 0), ("standby", pytest.approx(last))]
    speeds = np.array([np.linalg.norm(flight.tip(t.time).linear_velocity) for t in flight.ticks])
    stop = round(last / flight.setup.period)
    assert speeds[stop] == pytest.approx(SPEED, rel=0.02)
    assert speeds[stop + 4] < 0.9 * SPEED
    assert np.abs(np.diff(speeds)).max() / flight.setup.period < 0.8
    assert flight.joint_speed() < 1e-3
    assert flight.reasons == ([] if ending else ["no joy for 0.25 s"])


def test_joy_changes_the_command_in_the_period_that_takes_it():
    flight = Flight(lambda f: direct("deadman", x=f.time >= 0.13), 0.2, {"control_rate": 100})
    moved = [tick.time for tick in flight.ticks if np.abs(tick.command.effort).max() > 1e-3]
    assert moved[0] == 0.15


def test_the_link_delays_both_ways_and_an_outage_stops_the_arm():
    link = {"delay": 0.5, "outages": [{"start": 1.5, "duration": 1}]}
    flight = Flight(holding(x=1), 3.5, {"mission.link": link})
    starts = [start for _, start in flight.simulation.phases]
    assert flight.phases == ["standby", "jog", "standby", "jog", "done"]
    assert starts == pytest.approx([0, 0.5, 1.45 + 0.25, 2.5 + 0.5, 3.5])
    assert flight.joint_speed(2.9) < 1e-3
    received = {t.time: each for t in flight.ticks for each in t.orders.traffic.received}
    assert all(
        time - each.observation.time == pytest.approx(0.5) for time, each in received.items()
    )
    assert not any(1.5 <= time < 3 for time in received)
    assert (received[0.95].status.state, received[1.0].status.state) == ("standby", "jog")
    assert (received[0.95].heard, received[1.2].heard) == (None, 0.2)


def test_holding_the_stick_towards_the_target_leaves_clearance():
    flight = Flight(holding(x=1, z=-0.1), 30)
    assert_unharmed(flight.simulation)
    assert 0.01 < flight.simulation.score.min_clearance < 0.05
    assert any("gripper is close to client/" in reason for reason in flight.reasons)


def test_without_nmpc_the_same_push_touches_and_rumbles():
    flight = Flight(
        holding(x=1, z=-0.1), 10, {"controller": "model_based", "control_rate": 100, "step": 0.01}
    )
    first = min(collision.time for collision in flight.simulation.score.collisions.values())
    told = [(t.time, t.orders.traffic.status) for t in flight.ticks if t.orders.traffic.status]
    assert first - 0.02 <= min(time for time, status in told if status.rumble) <= first + 0.11


def test_a_joint_stops_at_its_limit_and_comes_straight_back():
    def operator(flight):
        if flight.time < 0.2:
            return direct("joint", *["previous_joint"] * (flight.time in (0, 0.1)))
        return direct("deadman", x=-1 if flight.time < 4 else 1)

    flight = Flight(operator, 5.5, {"servicer.joints.wrist_pitch": "-110 deg"})
    assert_unharmed(flight.simulation)
    assert flight.reasons == ["wrist_pitch is at its limit"]
    moved = flight.seen(4).servicer.joints - flight.setup.belief.home
    assert np.degrees(moved) == pytest.approx([0, 0, 0, 0, 0, -15, 0], abs=1)
    assert flight.seen().servicer.joints[5] - flight.seen(4).servicer.joints[5] > 0.1


def test_the_base_flies_and_comes_to_rest_with_the_arm_locked():
    def operator(flight):
        return direct("deadman", "base", x=-1) if flight.time < 3 else direct()

    flight = Flight(operator, 8, {"servicer.rpy": [0, 0, 0.3]})
    final = flight.seen().servicer
    assert final.q[:3] == pytest.approx(
        -0.15 * np.array([math.cos(0.3), math.sin(0.3), 0]), abs=0.003
    )
    assert final.joints == pytest.approx(flight.setup.belief.home, abs=2e-3)
    assert np.abs(final.v).max() < 5e-4
    modes = [tick.orders.reference.base_mode for tick in flight.ticks]
    assert (modes[0], modes[-1]) == ("free_flying", "free_floating")


def test_the_base_is_not_let_go_with_the_momentum_of_a_moving_arm():
    def operator(flight):
        if flight.time < 0.5:
            return direct("deadman", "base", x=-1)
        return direct("deadman", "base_axes", y=1) if flight.time < 4 else direct()

    flight = Flight(operator, 10)
    assert flight.ticks[-1].orders.reference.base_mode == "free_floating"
    assert np.abs(flight.seen().servicer.v).max() < 5e-4


def test_a_stretched_arm_says_so_and_is_jogged_out_again():
    stretched = {"targets": [], "servicer.joints": {}, **SET}
    flight = Flight(lambda f: direct("deadman", x=1 if f.time < 1.5 else -1), 7, stretched)
    assert_unharmed(flight.simulation)
    assert "the arm is near a singularity" in flight.reasons
    assert flight.tip(0).position[0] - flight.tip().position[0] > 0.25
    assert flight.statuses[-1].reason == ""


def test_the_tip_cannot_be_driven_into_a_singularity():
    bent = {"shoulder_pitch": -0.2, "elbow": 0.4, "wrist_pitch": -0.2}
    flight = Flight(holding(x=1), 4, {"targets": [], "servicer.joints": bent})
    assert min(tick.telemetry["least_singular_value"] for tick in flight.ticks) > 0.019
    assert flight.seen().servicer.joints[3] > 0.05
    assert flight.reasons == ["the arm is near a singularity"]


def test_an_arm_of_three_joints_moves_its_tip_and_says_what_it_cannot_do(tmp_path):
    parts, limits = [link("l0", 100, 20)], {"effort": 20, "velocity": 1}
    for n, axis in enumerate([(0, 0, 1), (0, 1, 0), (0, 1, 0)], 1):
        parts += [
            link(f"l{n}", 2, 0.1),
            joint(f"j{n}", f"l{n - 1}", f"l{n}", xyz=(0.6, 0, 0), axis=axis, **limits),
        ]
    parts += [link("tool", 0.5, 0.01), joint("end", "l3", "tool", "fixed", (0.6, 0, 0))]
    (tmp_path / "arm.urdf").write_text(urdf(*parts))
    servicer = {"urdf": str(tmp_path / "arm.urdf"), "joints": {"j2": -0.6, "j3": 1.2}}

    def operator(flight):
        return direct("deadman", **({"y": 1} if flight.time < 1 else {"x": flight.time > 2}))

    flight = Flight(operator, 7, {"servicer": servicer, "targets": [], **SET})
    assert_unharmed(flight.simulation)
    assert flight.tip(2).position - flight.tip(0).position == pytest.approx(
        [0, SPEED, 0], abs=0.003
    )
    assert flight.reasons[-1] == "with 3 joints, the arm cannot move that way from here"


def test_a_button_selects_the_other_arm():
    changes = {"controller": "nmpc", "mission": "teleop", **SET}
    changes["targets.0.angular_velocity"] = [0, 0, 0]
    flight = Flight(holding("next_arm", until=1, x=1), 2, changes, "dual_arm_capture")
    assert flight.statuses[-1][2:5] == ("right_tool", "right_shoulder_yaw", "stage/right_grapple")
    moved = flight.tip(arm="right_tool").position - flight.tip(0, arm="right_tool").position
    assert moved == pytest.approx([SPEED, 0, 0], abs=0.003)
    assert flight.seen().servicer.joints[:7] == pytest.approx(
        flight.setup.belief.home[:7], abs=0.005
    )


@pytest.mark.slow
def test_the_capture_is_handed_the_arm_gives_it_back_and_then_finishes():
    def operator(flight):
        button = ["hand_over"] * (flight.time in (1, 13, 15))
        return direct("deadman", *button, x=1 if flight.time < 1 else 0)

    flight = Flight(operator, 120)
    phases = dict.fromkeys(flight.simulation.phases)
    assert [p for p in phases if p[1] in (1, 13, 15)] == [
        ("retreat", 1),
        ("jog", 13),
        ("retreat", 15),
    ]
    assert flight.joint_speed(13) > 0.2 and flight.joint_speed(14.9) < 0.01
    assert np.abs(flight.seen(14.9).servicer.angular_velocity).max() < 0.002
    assert flight.simulation.verdict.outcome == "captured"
    assert_unharmed(flight.simulation)


def test_the_operator_captures_moves_the_target_and_lets_go():
    rested = []

    def operator(flight):
        if "stabilise" not in flight.phases:
            return docking(flight)
        if flight.phases[-1] != "stabilise":
            rested.append(flight.time)
            if flight.time > rested[0] + 4:
                return direct("release", *["abort"] * (flight.time > rested[0] + 4.5))
        return direct("deadman", z=-0.2 * bool(rested and flight.time < rested[0] + 2))

    flight = Flight(operator, 90, {"mission.end_on_capture": False})
    assert_unharmed(flight.simulation)
    assert flight.phases[-5:] == ["stabilise", "jog", "standby", "retreat", "aborted"]
    assert flight.simulation.verdict.reason_code == "operator_abort"
    held, moved = (flight.seen(rested[0] + later) for later in (0, 3.9))
    assert np.linalg.norm(held.targets["client"].angular_velocity) < math.radians(0.01)
    way = flight.tip(moved.time).pose.actInv(flight.tip(held.time).pose).translation
    assert way == pytest.approx([0, 0, 2 * 0.2 * 0.126], abs=0.005)
    assert moved.holds and not flight.seen(rested[0] + 4.2).holds
    assert [s.rumble for s in flight.statuses if s.gripper == "latched"][:2] == [1, 0]


def test_a_pause_disregards_the_pad_and_an_abort_needs_no_target():
    def operator(flight):
        if request := {1: "pause", 2.5: "resume"}.get(flight.time):
            assert flight.simulation.request(request) is None
            assert flight.simulation.request(request)
        return direct("deadman", *["abort"] * (flight.time >= 3), "target_axes", x=1)

    flight = Flight(operator, 10, {"targets": []})
    assert flight.phases == ["jog", "paused", "jog", "stop", "aborted"]
    assert flight.reasons[0] == "there is no target"
    assert flight.joint_speed(2.4) < 1e-3 and flight.joint_speed() < 1e-3


def test_recorded_joy_drives_a_run_whose_folder_stands_alone(tmp_path):
    def operator(flight):
        sticks = math.sin(3 * flight.time), 1 / 3, 0, 0, 0, 0
        return Joy(sticks, tuple(int(n == 9) for n in range(21))) if flight.time < 1.2 else None

    rough = {"mission.link": {"delay": 0.1, "jitter": 0.1, "loss": 0.2}}
    live, first = Flight(operator, 2, rough, run=False), tmp_path / "first"
    folder = RunFolder(claim_folder(first, "teleop", False), live.simulation)
    final = run_to_end(live.simulation, folder, [live.record]).summary["final"]
    assert abs(final["servicer"]["joints"]["shoulder_yaw"]) > 0.01
    bag = read_bag(first / "bag")
    assert [time for time, _ in bag["/joy"]] == [step / 20 for step in range(24)]
    assert 12 < len(bag["/uplink/joy"]) < 24
    assert all(time == seconds(joy.header.stamp) for time, joy in bag["/uplink/joy"])
    assert bag["/uplink/joy"][0][0] == dict(live.simulation.phases)["jog"]

    changed = {"mission.joy": first, "mission.link": {"delay": 0.3}, "controller": "model_based"}
    other = orbitarm.run(first, tmp_path / "other", changed)
    assert other["phases"][1] == {"name": "jog", "start": 0.3}
    again = orbitarm.run(first, first, {"mission.joy": str(first / "bag")}, overwrite=True)
    assert again["final"] == final
    shutil.rmtree(first)
    assert orbitarm.run(tmp_path / "other")["final"] == other["final"] != final


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mission.mode": "target_axes", "targets": []}, "mission.mode: .* needs a target"),
        ({"mission.link.loss": 2}, "mission.link.loss"),
        ({"mission.link.delay": "3 m"}, "mission.link.delay"),
        ({"mission.capture.grasps": {"tool": "client/grap"}}, "mission.capture.grasps.tool"),
        ({"mission.joy": "nowhere"}, "mission.joy: .*nowhere: no such bag"),
        ({"mission.joy": {"format": 1, "packed": "abcd"}}, "mission.joy.packed: is damaged"),
    ],
)
def test_wrong_keys_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        orbitarm.load_scenario("teleop", changes)


def test_a_bag_without_joy_is_refused(tmp_path):
    orbitarm.run("teleop", tmp_path, {**QUICK, "duration": 0.1})
    with pytest.raises(InputError, match="no message on 'joy'"):
        orbitarm.load_scenario("teleop", {"mission.joy": str(tmp_path)})
