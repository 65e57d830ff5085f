import numpy as np
from support.runs import write_scenario

from orbitarm import Simulation, load_scenario


def test_rest_after_a_fault_is_judged_from_the_truth_and_not_from_noisy_sensors(tmp_path):
    scenario = write_scenario(tmp_path, controller="none", sensors={"encoders": {"noise": 1e-2}})
    simulation = Simulation(load_scenario(scenario))
    for _ in range(10):
        simulation.step()
    simulation.fail_safely("output_fault", "on purpose")
    tick = simulation.step()
    assert np.abs(tick.observation.servicer.joint_velocities).max() > 1e-4
    assert simulation.verdict.reason == "on purpose"
