import numpy as np
import pytest

from orbitarm.control.base import Command, Controller
from orbitarm.errors import InputError

SPINNING = {"joint_velocities": {"hinge": 1.0}}


def breaking(answer):
    class Broken(Controller):
        def evaluate(self, observation, reference):
            return answer() if observation.time > 0.0975 - 1e-9 else Command(effort=np.ones(1))

    return {"broken": Broken}


@pytest.mark.parametrize("rate", [200, "continuous"])
@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: Command(effort=np.array([np.nan])), "effort is not finite"),
        (lambda: Command(base_wrench=np.full(6, np.inf)), "base_wrench is not finite"),
        (lambda: Command(effort=np.ones(3)), "3 entries, not 1"),
        (lambda: Command(effort=np.ones((1, 1))), "shape"),
        (lambda: None, "not a Command"),
        (lambda: Command(effort=np.ones(1), velocity=np.ones(1)), "must fill one"),
        (lambda: Command(effort=np.ones(1), joints=("hing",)), "hinge"),
        (lambda: Command(effort=np.ones(2), joints=("hinge", "hinge")), "twice"),
    ],
)
def test_the_safe_controller_takes_over_at_once(small, answer, cause, rate):
    keys = {"controller": "broken", "duration": 3, "control_rate": rate}
    simulation = small(classes=breaking(answer), servicer=SPINNING, **keys)
    ticks = [simulation.step() for _ in range(21)]
    assert [tick.applied[6] for tick in ticks[:20]] == [1] * 20
    assert ticks[20].controller == "safe"
    assert ticks[20].applied[6] < 0
    assert cause in simulation.manager.fault.cause


def test_a_fault_ends_the_run_at_rest(small):
    classes = breaking(lambda: None)
    simulation = small(classes=classes, servicer=SPINNING, controller="broken", duration=3)
    last = list(simulation)[-1]
    assert simulation.verdict.reason_code == "controller_fault"
    assert last.time < 1.5
    assert abs(last.observation.servicer.joint_velocities[0]) < 1e-4


def test_the_safe_controller_slows_the_joints_exponentially(small):
    safe = {"type": "safe", "kd": 4}
    simulation = small(servicer=SPINNING, controller=safe, control_rate="continuous")
    for tick in simulation:
        rate = tick.observation.servicer.joint_velocities[0]
        assert rate == pytest.approx(np.exp(-4 * tick.time), abs=1e-7)


def test_the_safe_controller_stops_a_fast_arm_within_its_efforts(tracking):
    rates = {"shoulder_yaw": 0.5, "shoulder_pitch": -0.5, "elbow": 0.5, "tool_roll": 0.5}
    simulation = tracking("safe", servicer={"joint_velocities": rates})
    limits = simulation.setup.belief.servicer.joints.effort
    shares = [np.abs(tick.command.effort / limits).max() for tick in simulation]
    assert max(shares) == pytest.approx(1)
    assert np.abs(simulation.observe().servicer.joint_velocities).max() < 1e-3


def test_a_misspelt_switch_is_refused_and_changes_nothing(small):
    simulation = small(controller="tj")
    simulation.step()
    with pytest.raises(InputError, match="mtj"):
        simulation.switch_controller("mtjj")
    assert simulation.step().controller == "tj"
    assert not simulation.events


def test_a_tuning_starts_from_the_one_that_it_names(small):
    tunings = {"stiff": {"type": "mtj", "kp": 30, "kd": 9}, "calm": {"type": "stiff", "kd": 12}}
    manager = small(controllers=tunings, controller={"type": "calm", "variant": 2}).manager
    calm, stiff = manager.loaded["calm"].parameters, manager.load("stiff").parameters
    assert (calm.kp["arm"], calm.kd["arm"], calm.variant) == (30, 12, 2)
    assert (stiff.kp["arm"], stiff.kd["arm"], stiff.variant) == (30, 9, 1)


@pytest.mark.parametrize(
    ("tunings", "message"),
    [
        ({"a": "b", "b": "a"}, "refer to each other"),
        ({"a": "modelbased"}, "controllers.a.*model_based"),
        ({"a": {"type": "tj", "kq": 1}}, "controllers.a.kq"),
    ],
)
def test_a_bad_tuning_is_refused_even_if_unused(small, tunings, message):
    with pytest.raises(InputError, match=message):
        small(controllers=tunings)
