import numpy as np
import pytest
from support.urdfs import joint, link

from orbitarm.control.base import Command, Controller
from orbitarm.errors import InputError

BODIES = link("bus", 50, 10), link("upper", 2, 0.2, (0.5, 0, 0)), link("fore", 1, 0.1, (0.5, 0, 0))


def arm(**limits):
    limits = {"lower": -1, "upper": 1, "effort": 10, "velocity": 1, **limits}
    return (
        *BODIES,
        joint("shoulder", "bus", "upper", xyz=(0.5, 0, 0), **limits),
        joint("elbow", "upper", "fore", xyz=(1, 0, 0), **limits),
    )


def offering(**joints):
    listed = "".join(
        f'<joint name="{name}"><command_interface name="{kind}"/></joint>'
        for name, kind in joints.items()
    )
    return f'<ros2_control name="arm" type="system">{listed}</ros2_control>'


@pytest.fixture
def commanded(small):
    """Holds one command, and gives the simulation, then the joints and their rates over time."""

    def run(command, parts=None, claim="effort", duration=2.5, **keys):
        class Constant(Controller):
            interface = claim

            def evaluate(self, observation, reference):
                return command

        keys |= {"classes": {"constant": Constant}, "controller": "constant", "duration": duration}
        simulation = small(*(parts or arm()), **keys)
        states = [tick.observation.servicer for tick in simulation]
        assert simulation.manager.fault is None
        assert not simulation.score.violations
        return simulation, *(
            np.array(x) for x in zip(*((s.q[7:], s.v[6:]) for s in states), strict=True)
        )

    return run


@pytest.mark.parametrize("mode", ["fixed", "free_floating"])
def test_a_position_is_reached_in_a_straight_line_without_overshoot(commanded, mode):
    goal = np.array([0.8, -0.4])
    _, joints, rates = commanded(Command(position=goal), servicer={"base_mode": mode})
    assert joints[-1] == pytest.approx(goal, abs=1e-4)
    assert joints[:, 0].max() < 0.8 + 1e-4
    assert np.abs(joints[:, 0] + 2 * joints[:, 1]).max() < 0.02
    assert rates.max() > 0.8


def test_a_position_is_reached_against_friction(commanded):
    _, joints, _ = commanded(Command(position=np.array([0.3, 0.2])), arm(friction=1, damping=2))
    assert joints[-1] == pytest.approx([0.3, 0.2], abs=1e-4)


def test_a_position_beyond_a_stop_ends_at_the_stop(commanded):
    _, joints, _ = commanded(Command(position=np.array([3.0, -3.0])))
    assert joints[-1] == pytest.approx([1, -1], abs=5e-3)


def test_a_velocity_is_held_within_the_speed_limit(commanded):
    _, _, rates = commanded(Command(velocity=np.array([0.3, -5.0])), duration=0.7)
    assert rates[-1] == pytest.approx([0.3, -0.95], abs=2e-3)


def test_a_velocity_ends_before_a_stop(commanded):
    _, joints, rates = commanded(Command(velocity=np.array([0.0, 0.9])))
    assert joints[-1] == pytest.approx([0, 1], abs=0.02)
    assert np.abs(rates[-1]).max() < 1e-3


def test_a_weak_servo_accelerates_at_its_effort_limit(commanded):
    parts = link("bus"), link("wheel", 1, 2.0), joint("axle", "bus", "wheel", effort=1)
    command = Command(velocity=np.array([5.0]))
    _, _, rates = commanded(command, parts, duration=1, servicer={"base_mode": "fixed"})
    assert rates[-1, 0] == pytest.approx(0.5)


def test_named_joints_may_come_in_any_order(commanded):
    command = Command(effort=np.array([0.1, 0.2]), joints=("elbow", "shoulder"))
    simulation, *_ = commanded(command, duration=0.01)
    assert simulation.plant.applied[6:].tolist() == [0.2, 0.1]


@pytest.mark.parametrize("interface", ["effort", "velocity", "position"])
def test_a_joint_that_is_left_out_is_damped(commanded, interface):
    command = Command(**{interface: np.zeros(1)}, joints=("elbow",))
    start = {"joint_velocities": {"shoulder": 0.3}, "joints": {"shoulder": 0.4}}
    _, joints, rates = commanded(command, duration=1.5, servicer=start)
    assert abs(rates[-1, 0]) < 0.01
    assert joints[-1, 0] > 0.4


@pytest.mark.parametrize("interface", ["velocity", "position"])
def test_a_passive_joint_swings_while_its_neighbour_is_served(commanded, interface):
    parts = *arm(lower=-9, upper=9, velocity=9), offering(shoulder=interface)
    command = Command(**{interface: np.array([0.2, 5.0])})
    simulation, joints, rates = commanded(command, parts, interface, duration=1.5)
    served = joints if interface == "position" else rates
    assert served[-1, 0] == pytest.approx(0.2, abs=2e-3)
    assert joints[-1, 1] < -0.05
    assert simulation.plant.applied[7] == 0


def test_an_interface_that_is_not_offered_cannot_be_claimed(commanded):
    parts = *arm(), offering(shoulder="velocity", elbow="position")
    with pytest.raises(InputError, match="elbow/velocity"):
        commanded(Command(), parts, "velocity")
