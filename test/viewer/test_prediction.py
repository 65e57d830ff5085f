"""The ghost is compared with what the simulation does a round trip later."""

import numpy as np
import pinocchio as pin
import pytest

from orbitarm.estimation.belief import Frames
from orbitarm.mission.joystick import DIRECT, Joy
from orbitarm.model.state import State
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario
from orbitarm.viewer.prediction import Predictor

DELAY = 0.5


def jog(mode, axes, until):
    """The ticks of a run whose stick is held from 0.2 s, and the ghost and the state at 1.6 s."""
    changes = {"duration": 2.3, "control_rate": 50, "step": 0.02, "controller": "model_based"}
    changes |= {"mission.mode": mode, "mission.link.delay": DELAY, "mission.link.rate": 50}
    setup = load_scenario("teleop", {**changes, "targets.0.angular_velocity": [0, 0, 0]})
    mission = setup.new_mission()
    predictor, simulation = Predictor(setup.belief, mission.parameters), Simulation(setup, mission)
    states = {}
    for tick in simulation:
        states[round(tick.time, 2)] = tick.observation.servicer
        if 0.2 <= tick.time < until:
            mission.send(Joy(axes, (1,), DIRECT))
        for joy in tick.orders.traffic.sent:
            predictor.hear(tick.time, joy)
        if tick.time == pytest.approx(1.6):
            seen, status, _ = tick.orders.traffic.received[-1]
            entry = {**status._asdict(), "message": status.state, "base_mode": "free_floating"}
            ghost = predictor.ghost(tick.time, seen, entry)
            autonomous = predictor.ghost(tick.time, seen, {**entry, "message": "autonomous"})
            assert autonomous is None
    return setup, seen.servicer, ghost, states[1.6 + DELAY]


@pytest.mark.parametrize(
    ("mode", "axes", "until"),
    [
        ("base_axes", (0, -1, 0.5), 9),
        ("tool_axes", (0, 0, 0.5, 1, 0, 0), 9),
        ("target_axes", (1, 0, 0, 0, 0, -1), 0.9),
        ("joint", (-1,), 9),
        ("base", (0.1, 0, 0, 0, 0, 0), 9),
    ],
)
def test_the_ghost_is_where_the_tip_will_be(mode, axes, until):
    setup, seen, ghost, later = jog(mode, axes, until)
    frames = Frames(setup.scene.servicer)

    def apart(state):
        """From where the tip will be, in m and rad."""
        now, then = (frames.moving(each, "tool").pose for each in (state, later))
        return np.linalg.norm(pin.log6(now.actInv(then)).vector)

    assert apart(seen) > 0.004
    assert apart(State(ghost, seen.v)) < 0.1 * apart(seen)


def test_there_is_no_ghost_while_nothing_is_on_its_way():
    assert jog("base_axes", (0, 0, 0), 9)[2] is None
