import numpy as np
import pytest
from support.actuators import flight

from orbitarm import Simulation
from orbitarm.results.comparison import Comparison
from orbitarm.results.comparison_trace import Trace
from orbitarm.results.summary import summarise


def test_the_thrust_of_pulses_shorter_than_a_period_is_the_change_of_momentum():
    hop = [{"time": 10, "position": [0.1, 0, 0]}]
    slow = {"control_rate": 5, "actuators.cycle": 0.2}
    simulation, trace, momenta = Simulation(flight({}, hop, **slow)), Trace(), []
    for tick in simulation:
        trace.record(tick)
        momenta.append(tick.sample.momentum[:3])
    comparison = Comparison("hop")
    comparison.add("model_based", None, summarise(simulation), trace)
    changes = np.linalg.norm(np.diff(momenta, axis=0), axis=1).sum()
    assert 10 < changes < 0.9 * trace.totals()["base_impulse"]  # The periods alone overstate it.
    assert comparison.rows[0]["base_impulse"] == pytest.approx(changes, rel=0.02)
