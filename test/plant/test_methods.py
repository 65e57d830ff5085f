"""The methods that stand in for the fourth-order step, each against short steps of that one."""

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.mujoco_twin import MujocoTwin
from support.plants import PERIOD, advance, momentum_of, plant_of
from support.trees import random_robot, random_state
from support.urdfs import joint, link, robot_of

from orbitarm import load_scenario
from orbitarm.model.integrate import integrate, integrate_gently
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.model.strides import Strider
from orbitarm.plant.elements import ForceElement
from orbitarm.plant.forces import Forces


@pytest.fixture
def stages(monkeypatch):
    """The index of every stage that any plant evaluates."""
    seen, evaluate = [], Forces.acceleration

    def counting(self, index, q, v):
        seen.append(index)
        return evaluate(self, index, q, v)

    monkeypatch.setattr(Forces, "acceleration", counting)
    return seen


def in_strides(model, q, v, a, step, acceleration):
    taken = Strider(Scene(random_robot(1), {}), acceleration).stride(q, v, a, step)
    return taken.configurations[-1], taken.velocities[-1]


@pytest.mark.parametrize(
    ("method", "order", "step"), [(integrate_gently, 3, 0.01), (in_strides, 8, 0.6)]
)
def test_a_method_has_its_order(method, order, step):
    robot = random_robot(1)
    model, data, start = robot.model, robot.model.createData(), random_state(robot, 1, 0.5)

    def acceleration(_, q, v):
        return pin.aba(model, data, q, v, np.full(model.nv, 0.1))

    def after(method, step, count=1):
        q, v = start
        for _ in range(count):
            q, v = method(model, q, v, acceleration(0, q, v), step / count, acceleration)
        return np.concatenate((q, v))

    long, short = (np.abs(after(method, h) - after(integrate, h, 2000)) for h in (step, step / 2))
    for part in (slice(0, 7), slice(None)):
        assert np.log2(long[part].max() / short[part].max()) == pytest.approx(order + 1, abs=0.6)


def test_slow_motion_takes_three_stages_and_keeps_its_momentum(stages):
    robot = random_robot(2)
    plant = plant_of(robot, random_state(robot, 2, 0.005), "free_flying")
    start = momentum_of(plant)
    advance(plant, 1, efforts=1e-5, wrench=[1e-3, -2e-3, 3e-3, 4e-4, 5e-4, -6e-4])
    assert set(stages) == {0, 1, 2}
    assert_allclose(momentum_of(plant) - start, plant.impulse, atol=1e-12 * np.abs(start).max())
    advance(plant, PERIOD, efforts=1.0)
    assert stages[-1] == 3


@pytest.mark.parametrize(("damping", "effort"), [(0.0, 0.0), (1.0, 0.05)])
def test_a_long_period_takes_strides_that_agree_with_mujoco(stages, damping, effort):
    robot = random_robot(3, damping=damping)
    start = random_state(robot, 3, 0.1)
    plant, twin = plant_of(robot, start), MujocoTwin(robot, start, 0.0005)
    command = np.where(np.arange(robot.model.nv) < 6, 0.0, effort)
    plant.advance(3.0, command)
    twin.advance(3.0, command[6:])
    assert plant.time == pytest.approx(3.0, abs=1e-12)
    assert_allclose(np.concatenate((plant.q, plant.v)), np.concatenate(twin.state()), atol=1e-9)
    assert len(stages) < 3.0 / PERIOD


def test_strides_do_not_pass_a_stop():
    robot = robot_of(link("bus", 8, 6), link("arm", 2, 2), joint("hinge", "bus", "arm", upper=0.5))
    start = State.of(pin.SE3.Identity(), joints=[0], joint_velocities=[0.1])
    plant = plant_of(robot, start)
    plant.advance(10.0, np.zeros(7))
    assert plant.q[7] == pytest.approx(0.5, abs=1e-5)
    assert_allclose(plant.q, advance(plant_of(robot, start), 10).q, atol=1e-5)
    assert plant.stop_efforts[0] < 0


def test_strides_do_not_pass_a_contact(stages):
    changes = {"targets.0.linear_velocity": [-0.3, 0, 0], "mission": "drift"}
    setup = load_scenario("tumbling_capture", changes)
    striding, stepping = setup.new_plant(), setup.new_plant()
    striding.advance(4.5, np.zeros(13))
    count = len(stages)
    advance(stepping, 4.5)
    assert striding.contact.peaks == pytest.approx(stepping.contact.peaks, rel=0.02)
    assert striding.contact.peaks and count < 0.6 * (len(stages) - count)


def test_an_element_that_is_idle_at_first_is_not_passed_over():
    class Late(ForceElement):
        def prepare(self, stage, horizon):
            return np.inf if 1 - 1e-9 < stage.time < 1.1 - 1e-9 else None

        def act(self, stage):
            stage.push(1, np.array([5.0, 0, 0, 0, 0, 0]))

    plant = plant_of(robot_of(link("body", 5, 1)))
    plant.elements.append(Late())
    plant.advance(2.0, np.zeros(6))
    assert plant.v[0] == pytest.approx(0.1)
