from collections import Counter

import numpy as np
import pytest
from support.jogs import Flight, jog
from support.reaches import MOVE_TIME, random_reach

from orbitarm.control.laws.nmpc import Nmpc
from orbitarm.model.robot import DEFAULT_LATCH
from orbitarm.model.state import State
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario

COARSE = {"control_rate": 25, "step": 0.02}


def captured(scenario, overrides):
    simulation = Simulation(load_scenario(scenario, overrides))
    for _ in simulation:
        pass
    score = simulation.score
    assert simulation.verdict.outcome == "captured" and "stopped" in simulation.verdict.reason
    assert not score.collisions and not score.violations
    assert all(latch.mismatch.share_of(DEFAULT_LATCH) <= 1 for latch in simulation.latches)
    print(simulation.latches[0].mismatch, "clearance", score.min_clearance, score.peak_loads)
    return simulation


def test_the_cluttered_capture_keeps_clear_where_the_same_path_collides():
    guarded = captured("cluttered_capture", COARSE)
    assert guarded.score.min_clearance >= 0.02
    setup = load_scenario("cluttered_capture", {**COARSE, "controller.collision.avoid": False})
    blind = Simulation(setup)
    while not blind.score.collisions:
        blind.step()
    assert "panel" in next(iter(blind.score.collisions))[1]
    assert blind.phases == guarded.phases[: len(blind.phases)]


@pytest.mark.slow
def test_the_main_scenario_needs_only_the_type_changed():
    assert captured("tumbling_capture", {"controller.type": "nmpc"}).setup.period == 0.01


@pytest.mark.slow
def test_ets_vii_captures(robots):
    tool = {"name": "tool", "link": "link_6", "xyz": [0.3, 0, 0], "rpy": [0, "90 deg", 0]}
    client = {"name": "client", "urdf": "client", "grasp_frames": ["grapple"]}
    client |= {"position": [-0.8, -0.5, 4.6], "rpy": [0, "-70 deg", 0]}
    client["angular_velocity"] = ["0.6 deg/s", "0.5 deg/s", "0.8 deg/s"]
    servicer = {"urdf": str(robots / "ets_vii" / "ets_vii.xacro"), "end_effectors": [tool]}
    scenario = {"format": 1, "duration": 400, "servicer": servicer, "targets": [client]}
    captured({**scenario, "mission": "capture"}, {"controller.type": "nmpc"})


@pytest.mark.slow
def test_two_arms_stop_one_target_within_its_load_limits():
    loads = captured("dual_arm_capture", {"controller.type": "nmpc", **COARSE}).score.peak_loads
    assert loads["wrist_force"] <= 20 and loads["wrist_torque"] <= 15


class Noisy(Nmpc):
    """Sees the joints through encoders with 1e-4 rad of noise, whose differences give the rates."""

    def activate(self, observation):
        self.rng, self.noise = np.random.default_rng(0), np.zeros(7)
        super().activate(observation)

    def update(self, observation, reference):
        q, v = (each.copy() for each in observation.servicer)
        before, self.noise = self.noise, self.rng.normal(0, 1e-4, 7)
        q[7:] += self.noise
        v[6:] += (self.noise - before) / self.period
        return super().update(observation._replace(servicer=State(q, v)), reference)


@pytest.mark.parametrize(
    "error", [{"servicer": s, "pattern": "scale"} for s in (0.2, -0.2)] + [0.2]
)
def test_the_fixture_is_tracked_with_wrong_masses_and_noisy_encoders(error):
    client = {"name": "client", "urdf": "client", "grasp_frames": ["grapple"]}
    client |= {
        "position": [3.9, -0.1, -0.4],
        "angular_velocity": ["1.2 deg/s", "1.5 deg/s", "2.8 deg/s"],
    }
    path = {"frame": "client/grapple", "waypoints": [{"time": 1.5, "position": [0, 0, -0.03]}]}
    path["axes"] = ["x", "y", "z", "rx", "ry", "rz"]
    keys = {"targets": [client], "model_error": error, "control_rate": 100, "controller": "noisy"}
    flight = Flight(jog({"tool": path}, 5, controllers={"noisy": Noisy}, **keys))
    flight.assert_safe()
    samples = [tick.sample for tick in flight.ticks if tick.sample]
    fixture = np.array([sample.poses["client/grapple"].translation for sample in samples])
    worst = max(sample.tracking["tool"].position for sample in samples)
    print(f"worst error {1e3 * worst:.2f} mm")
    assert np.linalg.norm(fixture[-1] - fixture[0]) > 0.15 and worst < 5e-3


def reach_for(reach, setup, controller):
    """Run until the tool rests within 5 mm of its goal, or collides. Returns what happened."""
    simulation, reached = Simulation(setup), False
    simulation.switch_controller(controller)
    limits = setup.scene.servicer.joints
    for tick in simulation:
        state = tick.observation.servicer
        if simulation.score.collisions:
            return "collided"
        assert simulation.manager.fault is None  # A command that is not finite is a fault.
        assert (np.abs(tick.command.effort) <= 1.001 * limits.effort).all()
        assert (np.abs(state.joint_velocities) <= 1.001 * limits.velocity).all()
        if tick.sample and tick.time >= MOVE_TIME:
            miss = np.linalg.norm(tick.sample.poses["tool"].translation - reach.goal)
            if reached := miss < 5e-3 and tick.sample.tracking["tool"].speed < 0.02:
                break
    simulation.score.settle()
    assert not simulation.score.violations  # Nor has a joint touched its stop.
    return "reached" if reached else "stopped"


def survey(seeds):
    counts = Counter()
    for seed in seeds:
        reach = random_reach(seed)
        setup = load_scenario(reach.scenario)
        counts["free" if reach.free else "unreachable", reach_for(reach, setup, "nmpc")] += 1
        counts["blind", reach_for(reach, setup, "blind")] += 1
    print(dict(counts))
    return counts


def test_a_few_random_reaches():
    counts = survey([0, 3, 9])
    assert counts["free", "reached"] == 2 and counts["unreachable", "stopped"] == 1
    assert counts["blind", "collided"] >= 2


@pytest.mark.slow
def test_200_random_reaches():
    counts = survey(range(200))
    free = counts["free", "reached"] + counts["free", "stopped"]
    assert counts["free", "collided"] == counts["unreachable", "collided"] == 0
    assert free >= 150 and counts["free", "reached"] >= 0.95 * free
    assert counts["unreachable", "stopped"] == 200 - free
    assert counts["blind", "collided"] >= 100
