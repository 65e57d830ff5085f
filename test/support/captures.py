"""Runs captures, and holds them to the main scenario's tolerances."""

import numpy as np

import orbitarm

COARSE = {"control_rate": 25, "step": 0.04, "log_rate": 1}  # Enough to test a plan, and quick.


def fly(scenario, overrides=None, script=(), watch=None):
    """Run to the end. `script` has (phase, seconds into it, request), in order."""
    simulation = orbitarm.Simulation(orbitarm.load_scenario(scenario, overrides))
    script = list(script)
    for tick in simulation:
        if watch:
            watch(tick)
        phase, since = simulation.phases[-1]
        if script and phase == script[0][0] and tick.time >= since + script[0][1]:
            assert simulation.request(script.pop(0)[2]) is None
    assert not script
    return simulation


def phases(simulation):
    return [name for name, _ in simulation.phases]


def assert_unharmed(simulation):
    assert not simulation.score.collisions
    assert not simulation.score.violations
    assert simulation.score.saturated_time == 0


def assert_captured(simulation, grasps=1):
    assert simulation.verdict.outcome == "captured", simulation.verdict.reason
    assert_unharmed(simulation)
    assert len(simulation.latches) == len(simulation.plant.holds) == grasps
    for latch in simulation.latches:
        assert latch.mismatch.position < 0.005
        assert latch.mismatch.angle < np.radians(0.5)
        assert latch.mismatch.speed < 0.005
        spin = simulation.plant.states()[latch.hold.target].angular_velocity
        assert np.linalg.norm(spin) < np.radians(0.05)
