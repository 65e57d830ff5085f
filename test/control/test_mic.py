"""The impedance laws on the plant, against the closed form of the impedance that they are given."""

import numpy as np
import pinocchio as pin
import pytest

from orbitarm.errors import InputError
from orbitarm.model.dynamics import Actuation
from orbitarm.plant.elements import ForceElement
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario

LAWS = ("mic", "oic", "mic_mtj")
RATE, MASS, INERTIA = 4.0, 400.0, 150.0  # Critically damped at 4 rad/s.
STIFFNESS = RATE**2 * np.repeat([MASS, INERTIA], 3)
PUSH = np.array([-20.0, 8.0, 12.0, 4.0, -3.0, 5.0])
LEFT = {"link": "left_tool", "holding": "module/left_grapple"}
RIGHT = {"link": "right_tool", "holding": "module/right_grapple"}
ROTOR = {"targets.0.xacro_args.rotor": True, "targets.0.joint_velocities.spin": 4}


class Push(ForceElement):
    """A steady wrench in world axes, about the module's centre of mass."""

    def __init__(self, simulation):
        scene = simulation.setup.scene
        self.body = scene.model.frames[scene.frames["module/body"]].parentJoint
        self.centre = centre_in_root(simulation)

    def prepare(self, stage, horizon):
        return np.inf

    def act(self, stage):
        moment = PUSH[3:] + np.cross(stage.pose(self.body).act(self.centre), PUSH[:3])
        stage.push(self.body, np.r_[PUSH[:3], moment])


def centre_in_root(simulation):
    setup = simulation.setup
    return setup.scene.targets["module"].locked_inertia(setup.states["module"]).lever


def holding(law="mic", keys=(), changes=(), paths=None, mode="free_flying"):
    """The berthing servicer, told to keep the module and its own base where they are."""
    gains = {"mass": [MASS] * 3 + [INERTIA] * 3, "kp": RATE**2 * MASS}
    overrides = {
        "duration": 1,
        "control_rate": 100,
        "step": 0.01,
        "log_rate": 1,
        "servicer.base_mode": mode,
        "controller": {"type": law, **gains, **dict(keys)},
        "mission": {"type": "track", "paths": paths or {"left_tool": {}, "base": {}}},
        **dict(changes),
    }
    return Simulation(load_scenario("berthing", overrides))


def fly(simulation):
    """The ticks, and how far the module's centre and the base have moved and turned."""
    ticks = list(simulation)
    assert simulation.verdict.succeeded, simulation.verdict
    centre = pin.SE3(np.eye(3), centre_in_root(simulation))
    ends = [tick.observation for tick in (ticks[0], ticks[-1])]
    module = [end.targets["module"].world_from_root * centre for end in ends]
    base = [end.servicer.world_from_root for end in ends]
    moves = (
        np.r_[b.translation - a.translation, pin.log3(b.rotation @ a.rotation.T)]
        for a, b in (module, base)
    )
    return ticks, *moves


def step_response(time):
    return 1 - (1 + RATE * time) * np.exp(-RATE * time)


def pushed(simulation):
    simulation.plant.elements.append(Push(simulation))
    return fly(simulation)


YIELD = PUSH / STIFFNESS * step_response(1.0)


@pytest.mark.parametrize("mode", ["free_flying", "attitude", "free_floating", "fixed"])
def test_the_object_yields_as_the_impedance_says_on_any_base(mode):
    ticks, module, base = pushed(holding(mode=mode, changes={**ROTOR, "control_rate": 200}))
    assert module == pytest.approx(YIELD, rel=0.02)
    told = ticks[-1].telemetry
    assert told["estimated_contact_force"] == pytest.approx(np.linalg.norm(PUSH[:3]), rel=2e-3)
    assert told["estimated_contact_torque"] == pytest.approx(np.linalg.norm(PUSH[3:]), rel=2e-3)
    steered = {"free_flying": slice(6), "attitude": slice(3, 6)}.get(mode)
    if steered:
        assert base[steered] == pytest.approx(YIELD[steered], rel=0.02)


def test_under_oic_the_base_stays_where_it_is():
    _, module, base = pushed(holding("oic"))
    assert module == pytest.approx(YIELD, rel=0.02)
    assert np.abs(base).max() < 0.05 * np.abs(YIELD).max()


def test_a_base_that_is_too_weak_does_not_spoil_the_objects_impedance():
    weak = {"servicer.base_limits": {"force": 2, "torque": 1}, "control_rate": 200}
    ticks, module, _ = pushed(holding(changes=weak))
    assert module == pytest.approx(YIELD, rel=0.02)
    assert np.abs(ticks[5].command.base_wrench).max() == pytest.approx(2)


def test_one_arm_is_enough_and_a_free_one_keeps_to_its_own_path():
    one = {"servicer.end_effectors": [LEFT, "right_tool"], "contact": False}
    paths = {"left_tool": {}, "right_tool": {}, "base": {}}
    ticks, module, _ = pushed(holding(changes=one, paths=paths))
    assert module == pytest.approx(YIELD, rel=0.02)
    assert ticks[-1].sample.tracking["right_tool"].position < 1e-5


def test_two_pivots_give_the_impedance_along_all_that_they_can_resist():
    ends = [{**LEFT, "grasp": "pivot"}, {**RIGHT, "grasp": "pivot"}]
    keys = {"pivots": ["left_tool", "right_tool"]}
    ticks, module, _ = pushed(holding(keys=keys, changes={"servicer.end_effectors": ends}))
    assert module[[1, 3, 5]] == pytest.approx(YIELD[[1, 3, 5]], rel=0.15)
    assert abs(module[4]) > 10 * abs(YIELD[4])  # It swings about the line through the pivots.
    assert ticks[-1].sample.tracking["left_tool"].position < 0.01


def test_a_pivot_that_the_law_was_not_told_of_is_remarked_on_once():
    ends = {"servicer.end_effectors": [LEFT, {**RIGHT, "grasp": "pivot"}], "duration": 0.3}
    for pivots, count in (([], 1), (["right_tool"], 0)):
        simulation = holding(keys={"pivots": pivots}, changes=ends)
        simulation.step()
        simulation.plant.q[7 + 13] += 0.2  # The right tool's roll.
        fly(simulation)
        assert sum("right_tool turns" in event.text for event in simulation.events) == count


def test_with_mtj_the_response_does_not_need_the_arms_masses():
    wrong = {"model_error": {"servicer": -0.6, "pattern": "scale"}, "control_rate": 200}
    misses = {}
    for law in ("mic", "mic_mtj"):
        ticks, *_ = pushed(holding(law, changes=wrong))
        shares = [
            (tick.time, tick.observation.servicer.q[0] * STIFFNESS[0] / PUSH[0]) for tick in ticks
        ]
        misses[law] = max(abs(share - step_response(time)) for time, share in shares)
    assert misses["mic_mtj"] < misses["mic"] / 2


@pytest.mark.parametrize("law", LAWS)
def test_a_jump_of_the_path_decays_as_the_impedance_says(law):
    jump = {"relative": True, "formula": {"x": 0.002, "z": -0.001}, "axes": ["x", "y", "z"]}
    _, module, _ = fly(holding(law, paths={"right_tool": jump}, mode="fixed"))
    expected = np.array([0.002, 0, -0.001, 0, 0, 0]) * step_response(1.0)
    assert module == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize("law", LAWS)
def test_a_squeeze_loads_the_wrists_and_moves_nothing(law):
    ticks, module, base = fly(holding(law, {"internal_force": "15 N"}, {"duration": 0.2}))
    wrenches = ticks[-1].observation.wrenches  # The tools' y is the world's.
    assert wrenches["left_tool"] == pytest.approx([0, 15, 0, 0, 0, 0], abs=1e-6)
    assert wrenches["right_tool"] == pytest.approx([0, -15, 0, 0, 0, 0], abs=1e-6)
    assert np.abs([module, base]).max() < 1e-9


def test_only_the_internal_part_of_a_wanted_wrench_is_applied():
    twist = {"internal_force": {"left_tool": [0, 0, 0, 0, 4, 0]}}
    ticks, module, _ = fly(holding(keys=twist, changes={"duration": 0.2}))
    left, right = (ticks[-1].observation.wrenches[name] for name in ("left_tool", "right_tool"))
    assert (left[4], right[4]) == pytest.approx((-2, 2))
    assert np.abs(module).max() < 1e-9


STRAIGHT = {"servicer.joints": {}, "targets.0.position.0": 4.55, "targets.1.position.0": 9}
FAR = {"left_tool": {"relative": True, "formula": {"x": 2, "yaw": 1}}, "base": {}}


def assert_within_effort_limits(simulation, ticks, mode):
    limits = Actuation(simulation.setup.scene.servicer, mode).limits
    commands = np.array([np.r_[tick.command.base_wrench, tick.command.effort] for tick in ticks])
    assert (np.abs(commands) <= limits).all() and commands.any()


@pytest.mark.parametrize(
    ("law", "mode", "start"),
    [
        ("mic", "free_flying", STRAIGHT),
        ("mic", "free_floating", STRAIGHT),
        ("oic", "fixed", {}),
        ("mic", "free_floating", {}),
        ("mic_mtj", "free_floating", {}),
    ],
)
def test_arms_that_are_sent_far_out_of_reach_stay_within_their_limits(law, mode, start):
    simulation = holding(law, (), {**start, "duration": 1.5, "contact": False}, FAR, mode)
    ticks, module, _ = fly(simulation)
    assert_within_effort_limits(simulation, ticks, mode)
    assert not simulation.score.violations and module[5] > 0.01


@pytest.mark.parametrize(("law", "duration"), [("mic", 1.2), ("mic_mtj", 0.1)])
def test_a_locked_chain_gets_finite_efforts_within_their_limits(law, duration):
    locked = {**STRAIGHT, "duration": duration, "contact": False}
    simulation = holding(law, (), locked, FAR, "fixed")
    assert_within_effort_limits(simulation, fly(simulation)[0], "fixed")


@pytest.mark.parametrize(("law", "tracker"), [("mic", "model_based"), ("mic_mtj", "mtj")])
def test_with_nothing_held_it_is_the_tracking_law(law, tracker):
    free = {"servicer.end_effectors": ["left_tool", "right_tool"], "duration": 0.2}
    paths = {"left_tool": {"relative": True, "formula": {"x": "-0.05 * t"}}, "base": {}}
    ours = fly(holding(law, {"tracking": {"kp": 30}}, free, paths))[0]
    theirs = fly(holding(law, (), {**free, "controller": {"type": tracker, "kp": 30}}, paths))[0]
    assert ours[-1].applied.any() and (ours[-1].applied == theirs[-1].applied).all()


def test_a_path_relative_to_the_held_object_is_no_path_for_it():
    ticks, *_ = fly(
        holding(paths={"left_tool": {"frame": "module/body"}}, changes={"duration": 0.1})
    )
    assert not ticks[-1].telemetry


def test_coming_back_it_has_forgotten_the_old_contact():
    simulation = holding()
    push = Push(simulation)
    simulation.plant.elements.append(push)
    assert [simulation.step() for _ in range(5)][-1].telemetry["estimated_contact_force"] > 20
    simulation.plant.elements.remove(push)
    simulation.switch_controller("safe")
    simulation.step()
    simulation.switch_controller("mic")
    assert max(simulation.step().telemetry["estimated_contact_force"] for _ in range(3)) < 0.1


def test_the_default_mass_is_that_of_the_object_and_the_arms():
    keys = Simulation(load_scenario("berthing")).manager.loaded["mic"].parameters
    assert keys.mass[:3] == pytest.approx([200 + 2 * 39] * 3)
    assert np.square(keys.kd) == pytest.approx(4 * np.multiply(keys.mass, keys.kp))


def test_an_impedance_that_the_period_cannot_carry_is_warned_of():
    assert not holding().setup.warnings
    assert "unstable" in holding(keys={"kd": 250 * MASS}).setup.warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mass": 0}, "controller.mass.*greater than 0"),
        ({"kp": [1, 2, 3]}, "controller.kp.*six numbers"),
        ({"kd": -1}, "controller.kd.*negative"),
        ({"pivots": ["left_tol"]}, "controller.pivots.*left_tool"),
        ({"internal_force": {"left_tool": 5}}, "internal_force.left_tool.*six numbers"),
        ({"tracking": {"kq": 1}}, "controller.tracking.kq"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        holding(keys=keys)


@pytest.mark.slow
def test_it_finishes_a_capture():
    simulation = Simulation(
        load_scenario("tumbling_capture", {"controller.type": "mic", "log_rate": 1})
    )
    for _ in simulation:
        pass
    assert simulation.verdict.outcome == "captured"
