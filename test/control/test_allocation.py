import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.actuators import flight

import orbitarm
from orbitarm.control.allocation import Allocation
from orbitarm.control.pulses import PulseModulator, thrust_authority
from orbitarm.control.wheel_steering import WheelSteering, wheel_authority


@pytest.fixture(scope="module")
def setup():
    return flight(True)


@pytest.fixture(scope="module")
def servicer(setup):
    return setup.belief.servicer.description


def test_the_bundled_layout_keeps_six_freedoms_with_any_thruster_failed(servicer):
    jets = servicer.thrusters
    assert thrust_authority(jets) == pytest.approx((4 * 8, 8 * 8 * 0.65))
    assert wheel_authority(servicer.wheels) == pytest.approx(4 / 3**0.5)
    for lost in jets:
        modulator = PulseModulator(jets, 0.001, 1.0)
        modulator.lose([lost.name])
        for wrench in np.vstack((np.eye(6), -np.eye(6))) * np.repeat([24, 31], 3):
            modulator.forget()
            pulses = modulator.pulses(wrench)
            assert_allclose(modulator.matrix @ pulses, wrench, atol=0.3)
            assert pulses.max() <= 1
            assert not pulses[[jet is lost for jet in jets]].any()


@pytest.mark.parametrize("period", [0.001, 0.015, 1 / 30, 0.5])
def test_a_small_demand_is_met_in_the_mean_by_whole_pulses_without_waste(servicer, period):
    modulator = PulseModulator(servicer.thrusters, period, 0.1)
    force = np.array([0.03, -0.02, 0.01, 0, 0, 0])
    pulses = np.array([modulator.pulses(force) for _ in range(300)])
    assert pulses[pulses > 0].min() >= 0.02 - 1e-12
    assert_allclose(modulator.matrix @ pulses.sum(0), 300 * force, atol=0.6)
    assert 8 * pulses.sum() <= 300 * np.abs(force).sum() * 1.001  # Each pushes along one axis.


def test_the_other_wheels_stand_in_for_one_that_is_full(servicer):
    steering = WheelSteering(servicer.wheels, np.array([15.0, 0, 0, 0]), can_unload=False)
    torque = np.array([-0.2, -0.1, -0.3])
    torques, _ = steering.steer(torque, 0.01)
    assert torques[0] == 0
    assert_allclose(-steering.axes @ torques, torque)


def test_the_joints_accelerate_as_they_would_with_the_wrench_that_was_asked(setup, servicer):
    modulator = PulseModulator(servicer.thrusters, setup.period, 0.1)
    steering = WheelSteering(servicer.wheels, np.array([5.0, 1, -2, 0]), can_unload=True)
    allocation = Allocation(setup.belief, modulator, steering, (0.01, 0.002))
    observation, model = orbitarm.Simulation(setup).observe(), setup.scene.model
    forces = np.random.default_rng(0).uniform(-20, 20, model.nv)
    ideal = pin.aba(model, model.createData(), *observation.servicer, forces).copy()
    for _ in range(4):
        firing = allocation.update(observation, setup.period, forces, "free_flying")
        given = np.append(firing.wrench, firing.efforts[6:])
        real = pin.aba(model, model.createData(), *observation.servicer, given)
        assert np.abs(real - ideal)[:6].max() > 1e-3
        assert_allclose(real[6:], ideal[6:], atol=1e-9)
