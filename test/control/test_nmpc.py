import numpy as np
import pytest
from support.jogs import READY, UNSAFE, Flight, jog, moving, wall
from support.runs import write_scenario
from support.urdfs import ball, joint, link, shape

import orbitarm
from orbitarm.errors import InputError
from orbitarm.results.page import Plot
from orbitarm.results.report import Report
from orbitarm.results.timeseries import Columns
from orbitarm.simulation.loop import Simulation

SMOOTH = {"x": "-0.2 * smooth(t / 2)", "y": "0.2 * smooth(t / 2)", "z": "0.1 * smooth(t / 2)"}


@pytest.mark.parametrize("mode", ["free_floating", "attitude", "free_flying", "fixed"])
def test_a_pose_is_tracked_in_every_base_mode(mode):
    paths = {"base": {}, **moving(**SMOOTH, yaw="0.2 * smooth(t / 2)")}
    flight = Flight(jog(paths, 3, {"servicer.base_mode": mode}))
    flight.assert_safe()
    assert max(t.sample.tracking["tool"].position for t in flight.ticks if t.sample) < 0.01
    assert flight.errors["tool"].position < 3e-4 and flight.errors["tool"].angle < 3e-4
    turned = np.abs(flight.states[-1].q[3:6]).max()
    assert (turned > 5e-3) == (mode == "free_floating")


def test_resolved_acceleration_makes_an_error_decay_as_its_gains_say():
    gains = {"controller": {"type": "resolved_acceleration", "kp": 4}, "control_rate": "continuous"}
    flight = Flight(jog(moving(y=0.02, yaw=0.02), 1, gains))
    share = (1 + 2) * np.exp(-2)  # Critical damping at 2 rad/s.
    assert flight.errors["tool"][:2] == pytest.approx([0.02 * share] * 2, rel=1e-3)


def test_two_arms_that_are_sent_through_each_other_stay_apart():
    joints = {
        f"{side}_{name}": angle for side in ("left", "right") for name, angle in READY.items()
    }
    servicer = {"urdf": "dual_arm_servicer", "end_effectors": ["left_tool", "right_tool"]}
    paths = {**moving("left_tool", y="-0.3 * t"), **moving("right_tool", y="0.3 * t")}
    flight = Flight(jog(paths, 2.5, servicer={**servicer, "joints": joints}))
    flight.assert_safe()
    assert UNSAFE - 1e-3 < flight.clearances().min() < UNSAFE + 0.02


def test_a_jog_at_a_tumbling_target_leaves_the_gap():
    client = {"name": "client", "urdf": "client", "grasp_frames": ["grapple"]}
    client |= {"position": [4, 0, 0], "angular_velocity": [0.02, 0.03, 0.05]}
    flight = Flight(jog(moving(x="0.5 * t"), 4, targets=[client]))
    flight.assert_safe()
    assert flight.clearances().min() == pytest.approx(UNSAFE, abs=1e-3)


def test_a_jog_beyond_the_reach_keeps_the_singular_value_and_the_station():
    flight = Flight(jog(moving(x="0.4 * t"), 4))
    flight.assert_safe()
    assert flight.least_singular_values().min() == pytest.approx(0.02, rel=0.05)
    flying = Flight(jog({"base": {}, **moving(x="0.4 * t")}, 4, {"servicer.base_mode": "attitude"}))
    assert flying.errors["tool"].position > 0.7 and flying.errors["base"].angle < 0.02


def test_an_arm_that_starts_stretched_out_leaves_the_singularity():
    flight = Flight(jog(moving(x="-0.3 * smooth(t / 2)"), 4, {"servicer.joints": {}}))
    flight.assert_safe()
    values = flight.least_singular_values()
    assert values[0] < 1e-9 and values[-50:].min() > 0.019


def test_a_posture_beyond_the_limits_stops_short_of_them():
    posture = {"formula": {"wrist_pitch": "-0.8 - t", "elbow": "1.66 + t"}}
    flight = Flight(jog({}, 4.5, {"mission.posture": posture}))
    flight.assert_safe()
    assert np.degrees(flight.states[-1].joints[[3, 5]]) == pytest.approx([165, -125], abs=0.5)
    assert np.abs(flight.velocities[:, 6:]).max() == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize("push", [{"x": "0.3 * t"}, {"yaw": "0.2 * t"}])
def test_a_base_that_is_flown_at_a_wall_brakes_in_time(push):
    side = {"name": "side", "box": [3, 0.1, 4], "position": [3, 0.7, 0]}
    mode = {"servicer.base_mode": "free_flying", "control_rate": 20}
    flight = Flight(jog(moving("base", **push), 11, mode, obstacles=[wall(3.6), side]))
    flight.assert_safe()
    assert flight.clearances().min() == pytest.approx(UNSAFE, abs=2e-3)
    assert np.abs(flight.velocities[:, 6:]).max() < 0.1  # The arm need not help.


def test_the_elbow_dodges_a_drifting_obstacle_while_the_tool_stays():
    stone = {"name": "stone", "sphere": 0.1, "position": [1.8, -0.5, 0.62]}
    flight = Flight(jog(moving(), 3, obstacles=[{**stone, "linear_velocity": [0, 0.3, 0]}]))
    flight.assert_safe()
    assert flight.clearances().min() == pytest.approx(UNSAFE, abs=2e-3)
    assert max(t.sample.tracking["tool"].position for t in flight.ticks if t.sample) < 5e-3


def test_what_nears_a_fixed_base_leaves_the_arm_alone():
    stone = {"name": "stone", "sphere": 0.1, "position": [0, 0, 1], "linear_velocity": [0, 0, -0.3]}
    flight = Flight(jog(moving(), 0.7, {"servicer.base_mode": "fixed"}, obstacles=[stone]))
    assert flight.clearances()[-1] < 0.05
    assert np.abs(flight.velocities).max() < 1e-9 and not flight.remarks


def test_a_common_drift_changes_nothing():
    still = Flight(jog(moving(x="0.3 * t"), 2, obstacles=[wall()]))
    drift = {"servicer.linear_velocity": [0, 10, 0]}
    passing = [wall(linear_velocity=[0, 10, 0])]
    fast = Flight(jog(moving(x="0.3 * t", y="10 * t"), 2, drift, obstacles=passing))
    assert fast.states[-1].joints == pytest.approx(still.states[-1].joints, abs=2e-3)
    assert fast.clearances() == pytest.approx(still.clearances(), abs=5e-4)


def test_a_link_inside_the_unsafe_zone_backs_out():
    flight = Flight(jog(moving(), 2.5, obstacles=[wall(3.125)]))
    gaps = flight.clearances()
    assert gaps[0] < 0.006 and gaps.min() == gaps[0] and gaps[-1] > UNSAFE - 1e-3


def test_two_control_points_keep_the_rates_from_jumping(tmp_path):
    rod = shape('<capsule radius="0.02" length="1"/>', rpy=(0, np.pi / 2, 0))
    parts = (
        *(link("bus"), link("slider"), link("rod", shapes=rod)),
        joint("lift", "bus", "slider", "prismatic"),
        joint("tilt", "slider", "rod", axis=(0, 1, 0)),
    )
    posture = {"formula": {"lift": "-0.2 * smooth(t)", "tilt": "0.05 * cos(2 * t)"}}
    path = write_scenario(
        tmp_path,
        *parts,
        servicer={"base_mode": "fixed", "joints": {"tilt": 0.05}},
        obstacles=[{"name": "floor", "box": [4, 4, 1], "position": [0, 0, -0.6]}],
        mission={"type": "track", "posture": posture},
        duration=3,
    )
    jumps = {}
    for points in (1, 2):
        law = {"type": "nmpc", "collision": {"unsafe": 0.02, "points": points}}
        rates = Flight(orbitarm.load_scenario(path, {"controller": law})).velocities[100:, 6:]
        jumps[points] = np.abs(np.diff(rates, axis=0)).max()
    assert jumps[2] < jumps[1] / 10


def test_a_held_payload_is_braked_before_an_obstacle(tmp_path):
    parts = link("bus"), link("hand"), joint("ram", "bus", "hand", "prismatic", effort=20)
    (tmp_path / "load.urdf").write_text(
        f'<robot name="l">{link("box", 400, shapes=ball(0.2))}</robot>'
    )
    path = write_scenario(
        tmp_path,
        *parts,
        servicer={"base_mode": "fixed", "end_effectors": ["hand"]},
        targets=[{"name": "load", "urdf": "load.urdf", "grasp_frames": ["box"]}],
        obstacles=[{"name": "lid", "box": [2, 2, 0.2], "position": [0, 0, 1.3]}],
        mission={"type": "track", "posture": {"formula": {"ram": "3 * smooth(t / 4)"}}},
        controller="nmpc",
        control_rate=25,
        duration=16,
    )
    simulation = Simulation(orbitarm.load_scenario(path))
    simulation.command_gripper("hand", True)
    travel = [tick.observation.servicer.joints[0] for tick in simulation]
    assert simulation.plant.holds and not simulation.score.collisions
    assert max(travel) == pytest.approx(1 - 0.01, abs=2e-3)


def test_the_base_is_left_unturned_at_a_cost_or_within_a_bound():
    path = {
        "tool": {
            "relative": True,
            "formula": {k: v.replace("/ 2", "/ 3") for k, v in SMOOTH.items()},
        }
    }
    spins = {}
    for name, rotation in {
        "free": {},
        "cost": {"weight": 100},
        "bound": {"max_rate": 5e-3},
    }.items():
        flight = Flight(jog(path, 4.6, {"controller.base_rotation": rotation}))
        assert flight.errors["tool"].position < 2e-3
        spins[name] = np.abs(flight.velocities[:, 3:6]).max()
    assert spins["free"] > 0.015 and spins["cost"] < spins["free"] / 100
    assert spins["bound"] == pytest.approx(5e-3, rel=0.01) and spins["bound"] <= 5.005e-3


def test_the_log_says_once_which_constraint_gave_way():
    shot = {"name": "shot", "sphere": 0.1, "position": [1.8, -1.5, 0.62]}
    flight = Flight(jog(moving(), 0.6, obstacles=[{**shot, "linear_velocity": [0, 2, 0]}]))
    flight.assert_safe()  # It has not hit yet, and the limits rank higher.
    (remark,) = flight.remarks
    assert remark.startswith("collision constraints gave way") and "shot/shape" in remark
    flags = [tick.telemetry["gave_way.collision"] for tick in flight.ticks]
    assert flags[0] == 0 and sum(flags) > 5
    assert not any(tick.telemetry["gave_way.rate"] for tick in flight.ticks)


def test_it_comes_back_without_old_state():
    setup = jog(moving(x="0.3 * t"), 3, obstacles=[wall()])
    simulation = Simulation(setup)
    for name in ("nmpc", "safe", "nmpc"):
        simulation.switch_controller(name)
        first = simulation.step()
        for _ in range(40):
            simulation.step()
    fresh = setup.catalogue.build("nmpc", setup.belief, setup.period)
    command = fresh.update(first.observation, first.orders.reference)
    assert (command.effort == first.command.effort).all()


def test_continuous_control_keeps_the_gap():
    flight = Flight(jog(moving(x="0.3 * t"), 2, {"control_rate": "continuous"}, obstacles=[wall()]))
    flight.assert_safe()
    assert UNSAFE - 1e-3 < flight.clearances().min() < UNSAFE + 0.02


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"moves": 8, "horizon": 5}, "cannot exceed the horizon"),
        ({"collision": {"unsafe": 0.1, "influence": 0.05}}, "collision.influence"),
        ({"singularity": {"unsafe": 0.1}}, "singularity.influence"),
        ({"priorities": ["colision"]}, "collision"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        jog({}, 1, {"controller": {"type": "nmpc", **keys}})


def test_unstable_weights_are_warned_of():
    assert not jog({}, 1).warnings
    assert (
        "unstable"
        in jog(
            {},
            1,
            {"controller.angle_weight": 1e6, "controller.moves": 1, "controller.move_weight": 1e9},
        ).warnings[0]
    )


def test_the_report_plots_clearance_singular_value_and_solving_time():
    setup = jog(moving(x="0.3 * t"), 1, obstacles=[wall()])
    columns = Columns(setup.scene)
    report, ticks = Report(setup, columns), []

    def record(tick):
        ticks.append(tick)
        report.record(tick, tick.sample and columns.row(tick, tick.sample))

    page = report.page(orbitarm.run(setup, on_tick=record))
    plots = {item.title: item for s in page.sections for item in s.items if isinstance(item, Plot)}
    truth = Flight(setup)
    assert plots["Least singular value"].series[0].y == pytest.approx(
        truth.least_singular_values(), abs=1e-3
    )
    assert plots["Clearance"].series[0].y[-1] == pytest.approx(
        1e3 * truth.clearances()[-1], abs=2e-3
    )
    assert plots["Solving time"].series[0].y == pytest.approx([1e3 * t.update_time for t in ticks])
