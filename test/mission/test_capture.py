import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.by_links import total_momentum
from support.captures import COARSE, assert_captured, assert_unharmed, fly, phases

import orbitarm

MAIN = "tumbling_capture"
SOON = {**COARSE, "targets.0.rpy": [0, "60 deg", "-130 deg"]}  # The fixture comes by after 25 s.


@pytest.fixture(scope="module")
def main():
    ticks = []
    return fly(MAIN, watch=ticks.append), ticks


def test_the_main_scenario_is_as_hard_as_promised():
    setup = orbitarm.load_scenario(MAIN)
    client, state = setup.scene.targets["client"], setup.states["client"]
    _, principal_axes = np.linalg.eigh(client.locked_inertia(state).inertia)
    spin = np.linalg.norm(state.angular_velocity)
    assert client.mass >= 200 and spin >= np.radians(3)
    assert np.abs(state.angular_velocity @ principal_axes).max() < np.cos(np.radians(20)) * spin
    assert len(setup.scene.servicer.joint_names) == 7


def test_the_main_scenario_ends_captured(main):
    simulation, _ = main
    assert_captured(simulation)
    assert phases(simulation) == [
        *("station_keeping", "unfold", "wait", "approach", "track", "grasp", "stabilise", "done")
    ]


def test_the_momentum_changes_by_the_integrated_wrench(main):
    simulation, ticks = main
    setup = simulation.setup
    q, v = map(np.array, zip(*(tick.observation.servicer for tick in ticks), strict=True))
    on_base = np.array([tick.applied[:6] for tick in ticks[:-1]])

    def in_world(rows):
        """The held wrench about the world's origin, and its rate as the base moves."""
        turn, place = Rotation.from_quat(q[rows, 3:7]), q[rows, :3]
        velocity, spin = turn.apply(v[rows, :3]), turn.apply(v[rows, 3:6])
        force, torque = turn.apply(on_base[:, :3].copy()), turn.apply(on_base[:, 3:].copy())
        turning = np.cross(spin, force)
        rate = np.cross(spin, torque) + np.cross(velocity, force) + np.cross(place, turning)
        return np.hstack((force, torque + np.cross(place, force))), np.hstack((turning, rate))

    (first, first_rate), (last, last_rate), h = in_world(np.s_[:-1]), in_world(np.s_[1:]), 1 / 200
    steps = h / 2 * (first + last) + h**2 / 12 * (first_rate - last_rate)  # Hermite's rule.
    impulse = np.vstack((np.zeros(6), np.cumsum(steps, 0)))

    rows = [*range(0, len(ticks), 100), len(ticks) - 1]
    robots = setup.scene.servicer, setup.scene.targets["client"]
    seen = (ticks[row].observation for row in rows)
    states = ((each.servicer, each.targets["client"]) for each in seen)
    momenta = np.array([list(map(total_momentum, robots, pair)) for pair in states])
    imbalance = momenta.sum(1) - momenta[0].sum(0) - impulse[rows]
    for part in (np.s_[:3], np.s_[3:]):
        peak = np.linalg.norm(momenta[..., part], axis=2).sum(1).max()
        assert np.linalg.norm(impulse[:, part], axis=1).max() > 0.1 * peak
        assert np.linalg.norm(imbalance[:, part], axis=1).max() < 1e-9 * peak


def test_the_second_stage_runs_along_the_fixtures_axis(main):
    _, ticks = main
    samples = [tick.sample for tick in ticks if tick.sample and tick.orders.phase == "track"]
    seen = [sample.poses["client/grapple"].actInv(sample.poses["tool"]) for sample in samples]
    places = np.array([pose.translation for pose in seen])
    assert np.abs(places[:, :2]).max() < 1e-3
    assert places[0, 2] < -0.2 and np.all(np.diff(places[:, 2]) > -1e-6)
    assert min(pose.rotation[2, 2] for pose in seen) > np.cos(np.radians(0.1))


def test_the_base_is_left_alone_while_the_arm_reaches(main):
    _, ticks = main
    reaching = [tick for tick in ticks if tick.orders.phase in ("approach", "track", "grasp")]
    assert reaching and not any(tick.applied[:6].any() for tick in reaching)


def test_the_despin_is_smooth(main):
    _, ticks = main
    torques = np.array([t.applied[3:] for t in ticks[:-1] if t.orders.phase == "stabilise"])
    peak = np.abs(torques).max()
    assert np.abs(np.diff(torques, axis=0)).sum(0).max() < 3 * peak  # Up once, and down once.


def test_a_common_velocity_changes_nothing():
    runs = []
    for velocity in ([0, 0, 0], [6, -8, 0]):
        moving = {"servicer.linear_velocity": velocity, "targets.0.linear_velocity": velocity}
        ticks = []
        assert_captured(fly(MAIN, {**SOON, "step": 0.01, **moving}, watch=ticks.append))
        offsets = [
            t.observation.targets["client"].q[:3] - t.observation.servicer.q[:3] for t in ticks
        ]
        runs.append(np.hstack(([tick.applied for tick in ticks], offsets)))
    np.testing.assert_allclose(runs[1][:, :-3], runs[0][:, :-3], atol=1e-4)
    np.testing.assert_allclose(runs[1][:, -3:], runs[0][:, -3:], atol=1e-6)


def test_ets_vii_captures_with_default_gains(robots):
    tool = {"name": "tool", "link": "link_6", "xyz": [0.3, 0, 0], "rpy": [0, "90 deg", 0]}
    client = {
        "name": "client",
        "urdf": "client",
        "grasp_frames": ["grapple"],
        "position": [-0.8, -0.5, 4.6],
        "rpy": [0, "-70 deg", 0],
        "angular_velocity": ["0.6 deg/s", "0.5 deg/s", "0.8 deg/s"],
    }
    servicer = {"urdf": str(robots / "ets_vii" / "ets_vii.xacro"), "end_effectors": [tool]}
    scenario = {"format": 1, "duration": 400, "servicer": servicer, "targets": [client]}
    assert_captured(fly({**scenario, "mission": "capture"}))


@pytest.mark.parametrize("mode", ["free_floating", "attitude", "fixed"])
def test_every_base_mode_captures(mode):
    ticks = []
    simulation = fly(MAIN, {**SOON, "servicer.base_mode": mode}, watch=ticks.append)
    assert_captured(simulation)
    wrenches = np.array([tick.applied[:6] for tick in ticks if not tick.observation.holds])
    assert not wrenches[:, :3].any()
    assert wrenches[:, 3:].any() == (mode == "attitude")


def test_a_floating_base_keeps_the_spin_and_says_so():
    simulation = fly(MAIN, {**SOON, "servicer.base_mode.stabilise": "free_floating"})
    assert simulation.verdict.outcome == "captured" and "cannot stop" in simulation.verdict.reason
    states = simulation.plant.states()
    spins = [state.world_from_root.rotation @ state.angular_velocity for state in states.values()]
    assert np.linalg.norm(spins[0]) > 1e-4
    np.testing.assert_allclose(spins[0], spins[1], atol=2e-5)


def test_the_servicer_flies_round_to_a_fixture_that_faces_away():
    still = {"targets.0.rpy": [0, 0, "180 deg"], "targets.0.angular_velocity": [0, 0, 0]}
    simulation = fly(MAIN, {**COARSE, **still})
    assert_captured(simulation)
    assert "transfer" in phases(simulation)


@pytest.mark.parametrize("limits", [{"torque": 0.8}, {"force": 1.2}])
def test_the_wrist_stays_within_its_load_limits(limits, main):
    simulation = fly(MAIN, {**SOON, "mission.load_limits": limits})
    assert_captured(simulation)
    ((kind, limit),) = limits.items()
    load = f"wrist_{kind}"
    assert simulation.score.peak_loads[load] < limit < main[0].score.peak_loads[load]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"targets.0.angular_velocity": [0.3, 0.5, 0.4]}, "cannot follow"),
        ({"targets.0.position": [9, 0, 0], "servicer.base_mode": "free_floating"}, "be reached"),
        ({"duration": 8}, "in time"),
    ],
)
def test_a_target_that_cannot_be_caught_is_left_alone(changes, cause):
    simulation = fly(MAIN, {**COARSE, **changes})
    assert simulation.verdict[:2] == ("aborted", "no_grasp_window")
    assert cause in simulation.verdict.reason and "+z" not in simulation.verdict.reason
    assert_unharmed(simulation)


def test_a_gripper_that_never_latches_is_given_up():
    latch = {"name": "tool", "latch": {"position": 1e-9}}
    simulation = fly(MAIN, {**SOON, "servicer.end_effectors": [latch], "mission.attempts": 2})
    assert simulation.verdict[:2] == ("aborted", "grasp_failed")
    assert phases(simulation).count("grasp") == 2 and not simulation.latches
    assert_unharmed(simulation)


@pytest.mark.parametrize(
    ("bound", "allowed"), [({"position": 1e-9}, "1e-06 mm"), ({"angle": "1e-9 deg"}, "1e-09 deg")]
)
def test_the_reason_names_the_bound_of_the_latch_that_was_missed(bound, allowed):
    tool = {"name": "tool", "latch": bound}
    simulation = fly(MAIN, {**SOON, "servicer.end_effectors": [tool], "mission.attempts": 1})
    assert simulation.verdict.reason.endswith(f" off, and the latch allows {allowed}")


def test_a_grasp_frame_that_points_outwards_is_named():
    flipped = {"name": "flipped", "link": "grapple", "rpy": ["180 deg", 0, 0]}
    simulation = fly(MAIN, {**SOON, "targets.0.grasp_frames": [flipped]})
    assert simulation.verdict[:2] == ("aborted", "no_grasp_window")
    assert "the +z of client/flipped points out of the target" in simulation.verdict.reason


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mission.grasps": {"tol": "client/grapple"}}, "mission.grasps.tol: .*nearest is 'tool'"),
        ({"mission.grasps": {"tool": "grapple"}}, "nearest is 'client/grapple'"),
        ({"mission.unplanned": ["client/bodi"]}, "nearest is 'client/body'"),
        ({"targets.0.grasp_frames": []}, "grasp_frames"),
        ({"mission.standof": 1}, "mission.standof: .*nearest is 'standoff'"),
    ],
)
def test_wrong_keys_are_named(changes, message):
    with pytest.raises(orbitarm.InputError, match=message):
        orbitarm.load_scenario(MAIN, changes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_other_tumbles_and_masses_are_caught_despite_model_error(seed):
    rng = np.random.default_rng(seed)
    axis = rng.normal(size=3)
    changes = {
        "seed": seed,
        "model_error": 0.1,
        "servicer.base_mode": ["free_floating", {}][seed % 2],
        "targets.0.angular_velocity": (np.radians(5) * axis / np.linalg.norm(axis)).tolist(),
        "targets.0.rpy": rng.uniform(-3, 3, 3).tolist(),
        "targets.0.xacro_args.mass": float(300 * 2 ** rng.uniform(-1, 1)),
    }
    simulation = fly(MAIN, {**COARSE, **changes})
    if seed % 2 or simulation.verdict.succeeded:  # Without a flight, the fixture may stay away.
        assert_captured(simulation)
    else:
        assert simulation.verdict.reason_code == "no_grasp_window"
        assert_unharmed(simulation)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["dual_arm_capture", "two_target_capture"])
def test_two_arms_capture(scenario):
    simulation = fly(scenario)
    assert_captured(simulation, grasps=2)
    for kind, limit in simulation.mission.parameters.load_limits:
        assert limit is None or simulation.score.peak_loads[f"wrist_{kind}"] < limit
