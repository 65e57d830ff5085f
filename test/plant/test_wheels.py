import numpy as np
import pinocchio as pin
from numpy.testing import assert_allclose
from support.actuators import wheel
from support.mujoco_twin import MujocoTwin
from support.trees import random_state, random_urdf
from support.urdfs import joint, link, robot_of

from orbitarm.model.orbit import Orbit
from orbitarm.model.robot import Robot
from orbitarm.model.scene import Scene
from orbitarm.model.state import State
from orbitarm.model.urdf import parse_description
from orbitarm.plant.orbit import OrbitField
from orbitarm.plant.plant import Plant
from orbitarm.plant.wheels import Wheels

AXES = np.array([(2, 3, 6), (-6, 2, 3), (3, -6, 2), (0, 0, 7)]) / 7
START = np.array([3.0, -2.0, 1.0, 4.0])
WHEELS = [wheel(f"wheel{i}", axis) for i, axis in enumerate(AXES)]


def lopsided(*parts):
    text = random_urdf(3, joints=4).replace("</robot>", "".join(parts) + "</robot>")
    return Robot(parse_description(text))


def gyrostat(robot, state, step, orbit_rate=0.0):
    plant = Plant(Scene(robot, {}), [state], "free_floating", step)
    wheels = Wheels(robot.description.wheels, START, 0.1, orbit_rate)
    plant.elements.append(wheels)
    return plant, wheels


def test_a_gyrostat_moves_as_mujocos_rotors_do_and_keeps_its_momentum():
    """The rotors are balls. A gyrostat's base has their inertia, less that about their axes."""
    moment, period = 0.05, 0.02
    rotors = [link(f"rotor{i}", 1, moment) for i in range(4)]
    rotors += [
        joint(f"z{i}", "link0", f"rotor{i}", "continuous", axis=axis) for i, axis in enumerate(AXES)
    ]
    across = moment * (4 * np.eye(3) - AXES.T @ AXES)
    robot = lopsided(link("cage", 4, across), joint("bolt", "link0", "cage", "fixed"), *WHEELS)
    state, real = random_state(robot, 1, speed=0.3), lopsided(*rotors)
    count = len(robot.joint_names)
    assert real.joint_names[:count] == robot.joint_names
    spins = START / moment - AXES @ state.v[3:6]
    twin = MujocoTwin(real, State(np.append(state.q, [0] * 4), np.append(state.v, spins)), 1e-4)
    plant, wheels = gyrostat(robot, state, 0.002)
    before, rng = plant.momentum(), np.random.default_rng(0)
    for tick in range(100):
        efforts, torques = rng.uniform(-2, 2, count), rng.uniform(-1, 2, 4) * (tick < 80)
        wheels.drive(plant.time, period, torques if tick < 80 else None)
        plant.advance(period, np.append(np.zeros(6), efforts))
        twin.advance(period, np.append(efforts, torques))
        assert_allclose(plant.momentum(), before, rtol=0, atol=1e-9)
    q, v = twin.state()
    assert_allclose(plant.q, q[:-4], atol=1e-7)
    assert_allclose(plant.v, v[:-4], atol=1e-7)
    assert_allclose(wheels.momenta, moment * (v[-4:] + AXES @ v[3:6]), atol=1e-7)
    assert np.abs(wheels.momenta - START).min() > 0.3


def test_a_wheel_keeps_to_its_torque_and_momentum_limits():
    robot = robot_of(link("bus", 100, 40), *WHEELS)
    plant, wheels = gyrostat(robot, robot.neutral(), 0.01)
    history = []
    for _ in range(4):
        wheels.drive(plant.time, 1.0, np.array([0, -50, 0, 50]))
        plant.advance(1.0, np.zeros(6))
        history.append(wheels.momenta[1::2])
    assert_allclose(history, [(-4, 6), (-6, 8), (-8, 10), (-10, 10)])
    assert_allclose(plant.momentum()[3:], START @ AXES, atol=1e-9)


def test_in_orbit_a_gyrostat_turns_among_the_stars_as_it_would_far_away():
    """A ball feels no gravity gradient, so only the world's turning tells the two apart."""
    robot, rate = robot_of(link("bus", 100, 40), *WHEELS), 0.05
    pose, spin = pin.exp6(np.array([0, 0, 0, 0.4, -0.7, 1.1])), np.array([0.02, 0.05, -0.03])
    far, _ = gyrostat(robot, State.of(pose, (0, 0, 0), spin), 0.01)
    near, _ = gyrostat(robot, State.of(pose, (0, 0, 0), spin - rate * pose.rotation[2]), 0.01, rate)
    near.elements.append(OrbitField(near.scene, Orbit(rate)))
    before = near.momentum()
    for plant in (far, near):
        plant.advance(4.0, np.zeros(6))
    turned = pin.exp3(np.array([0, 0, 4 * rate])) @ pin.XYZQUATToSE3(near.q).rotation
    assert_allclose(turned, pin.XYZQUATToSE3(far.q).rotation, atol=1e-6)
    assert_allclose(near.momentum() - before, near.impulse, atol=1e-9)
