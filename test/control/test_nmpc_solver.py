import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize
from support.jogs import UNSAFE, Flight, jog, moving, wall

from orbitarm.control.laws.nmpc import Nmpc
from orbitarm.control.predictive.constraints import Constraints
from orbitarm.control.predictive.horizon import Horizon
from orbitarm.control.predictive.observer import Observer
from orbitarm.control.predictive.priorities import compromise
from orbitarm.control.predictive.program import Program
from orbitarm.control.predictive.settings import Noise
from orbitarm.control.predictive.solver import Solver
from orbitarm.model.state import State

PUSH = moving(x="0.4 * t", y="0.1 * t")


def test_the_program_agrees_with_a_general_solver_as_the_problem_moves():
    rng = np.random.default_rng(0)
    horizon = Horizon(0.01, 20, 5, 100.0, 0.05)
    when = np.vstack((np.eye(5), horizon.response[[20, 24, 39]]))
    what, root, best = rng.normal(size=(6, 3)), rng.normal(size=(3, 3)), rng.normal(size=(5, 3))
    metric, bounds = (
        np.eye(3) + 3 * root @ root.T,
        np.tile([[1.0]] * 5 + [[0.01], [0.03], [0.1]], 6),
    )
    constraints = Constraints(when, what, -bounds, bounds, ["rate"] * 6, list(range(6)), [0, 5])
    changes = np.eye(5) - np.eye(5, k=-1)
    cost, rows = np.kron(changes.T @ horizon.hessian @ changes, metric), np.kron(when, what)
    program = Program(horizon.spread, Solver(4000))
    for _ in range(6):
        best = best + 0.1 * rng.normal(size=best.shape)
        expected = minimize(
            lambda x, b: ((x - b) @ cost @ (x - b), 2 * cost @ (x - b)),
            np.zeros(15),
            args=(best.ravel(),),
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda x: np.tile(bounds.ravel(), 2) - np.append(rows @ x, -rows @ x),
            },
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
        assert program.solve(best, metric, constraints).ravel() == pytest.approx(expected, abs=5e-3)
        assert len(program.active) > 3


def test_entries_that_were_zero_take_part_later():
    solver, least = Solver(400), np.array([1.0, 0.5])
    assert solver.solve(np.eye(2, 3), least, np.zeros(2)).x == pytest.approx([1, 0.5, 0], abs=2e-3)
    rows = np.array([[0.6, 0, 0.8], [0, 0.8, -0.6]])
    expected = np.linalg.pinv(rows) @ least
    for each in (solver, Solver(400)):
        assert each.solve(rows, least, np.zeros(2)).x == pytest.approx(expected, abs=3e-3)


class Forgetful(Nmpc):
    """Sets OSQP up afresh in every period."""

    def update(self, observation, reference):
        self.program = Program(self.horizon.spread, Solver(4000))
        return super().update(observation, reference)


def test_a_run_from_a_symmetric_posture_matches_one_with_fresh_set_ups():
    # The arm starts in the plane y = 0, where every row has entries that are exactly zero.
    kept = Flight(jog(PUSH, 1.5, obstacles=[wall()]))
    fresh = Flight(
        jog(PUSH, 1.5, {"controller": "fresh"}, {"fresh": Forgetful}, obstacles=[wall()])
    )
    assert max(tick.telemetry["active_constraints"] for tick in kept.ticks) > 2
    assert kept.velocities == pytest.approx(fresh.velocities, abs=2e-3)


def test_load_on_the_processor_changes_nothing():
    def log():
        flight = Flight(jog(PUSH, 1.5, obstacles=[wall()]))
        return [(tick.applied.tolist(), tick.telemetry) for tick in flight.ticks]

    quiet = log()
    assert max(telemetry["solver_iterations"] for _, telemetry in quiet) > 25  # Its step adapts.
    spin = "import time\nend = time.time() + 20\nwhile time.time() < end: pass"
    spinners = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(2)]
    try:
        assert log() == quiet
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def test_one_iteration_still_gives_safe_commands_and_says_so(capfd):
    flight = Flight(jog(PUSH, 3, {"controller.iterations": 1}, obstacles=[wall()]))
    flight.assert_safe()
    assert flight.clearances().min() == pytest.approx(UNSAFE, abs=1e-3)
    assert "falling back" in flight.remarks[0]
    assert max(tick.telemetry["solver_iterations"] for tick in flight.ticks) <= 4
    assert capfd.readouterr().out == ""


def test_a_start_beyond_the_limits_is_reported_and_mended():
    # Next to its stop, and moving into it faster than its rate limit and its torque can mend.
    rushing = {"servicer.joints.elbow": "150 deg", "servicer.joint_velocities": {"elbow": 2.0}}
    flight = Flight(jog({}, 2, {**rushing, "servicer.base_mode": "fixed"}))
    efforts = np.array([tick.command.effort for tick in flight.ticks])
    assert (np.abs(efforts) <= flight.setup.scene.servicer.joints.effort).all()
    assert (
        flight.remarks[0].startswith("rate constraints gave way") and "elbow" in flight.remarks[0]
    )
    assert "rate constraints hold again" in flight.remarks
    assert np.abs(flight.velocities[50:]).max() <= 0.6


@pytest.mark.parametrize(
    "order, move, broken",
    [
        (["effort", "rate", "collision"], [1, 0.5], {"collision": ["b"]}),
        (["effort", "collision", "rate"], [1, 2], {"rate": ["a"]}),
    ],
)
def test_the_lower_priority_gives_way_by_the_least_amount(order, move, broken):
    # |x| ≤ 1 is hard. Then y ≤ 0.5 contradicts x + y ≥ 3.
    what = np.array([[1.0, 0], [0, 1], [1, 1]])
    lower, upper = np.array([[-1, -np.inf, 3]]), np.array([[1, 0.5, np.inf]])
    rows = Constraints(
        np.eye(1), what, lower, upper, ["effort", "rate", "collision"], list("eab"), [0]
    )
    found = compromise(rows, order, np.array([-4.0, 7.0]), np.diag([1.0, 30.0]))
    assert found.move == pytest.approx(move, abs=1e-3) and found.broken == broken


def test_the_observer_beats_its_measurements_and_follows_an_impact():
    rng, observer = np.random.default_rng(0), Observer(0.01, Noise())
    errors = []
    for time in 0.01 * np.arange(400):
        angle, rate = np.sin(time), np.cos(time)
        q, v = np.append(np.zeros(7), angle), np.append(np.zeros(6), rate)
        estimate = observer.correct(State(q + rng.normal(0, 1e-4, 8), v + rng.normal(0, 1e-3, 7)))
        errors.append(estimate.joints[0] - angle)
        observer.predict(estimate, np.array([-angle]))
    assert np.std(errors) < 0.4e-4
    assert observer.correct(State(q, v + 0.3)).joint_velocities == pytest.approx(rate + 0.3)
