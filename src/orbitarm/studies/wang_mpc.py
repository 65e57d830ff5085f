"""The predictive controller's own equations: prediction, gains, dampers, priorities, observer."""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from orbitarm.control.predictive.constraints import Dampers, Limits
from orbitarm.control.predictive.horizon import Horizon, double_integrator
from orbitarm.control.predictive.model import Lineariser, LinearModel
from orbitarm.control.predictive.observer import Observer
from orbitarm.control.predictive.priorities import compromise
from orbitarm.control.predictive.program import Program
from orbitarm.control.predictive.settings import EFFORT, SOFT, Noise
from orbitarm.control.predictive.singularities import Dexterity
from orbitarm.control.predictive.solver import Solver
from orbitarm.estimation.observation import Observation
from orbitarm.model.dynamics import generalized_jacobian
from orbitarm.model.state import State
from orbitarm.results.page import Plot, Series
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._wang_runs import OUR_CHOICES, SOURCE, Run

_PERIOD, _STEPS, _MOVES, _MOVE_WEIGHT = 0.01, 20, 5, 0.05


def run(findings: Findings) -> None:
    """The checks that follow from the mathematics, at the stated tuning."""
    findings.source = SOURCE
    findings.assumptions += [
        OUR_CHOICES,
        "Q weighs angles and rates alike. As printed it has one entry for each joint, and on the "
        "angles alone the loop is unstable.",
        "Torques are bounded as H u + c. The box of equations 5.30 to 5.33 does not bound them.",
    ]
    rng = np.random.default_rng(0)
    horizon = Horizon(_PERIOD, _STEPS, _MOVES, 1.0, _MOVE_WEIGHT)
    setup = load_case("line_into_singularity")
    state = State.of(
        pin.exp6(rng.normal(size=6)),
        *0.1 * rng.normal(size=(2, 3)),
        *rng.uniform(-0.5, 0.5, (2, 7)),
    )
    lineariser = Lineariser(setup.belief)
    model = lineariser.at(Observation(0.0, state, {}, (), {}), "free_floating")
    _check_linearisation(findings, lineariser, model, state, rng)
    _check_gains(findings, horizon)
    _check_prediction(findings, horizon, rng)
    _check_program(findings, horizon, setup, model, state)
    _check_gradient(findings, setup, model, state)
    _check_collision_damper(findings)
    _check_observer(findings)


def _check_linearisation(
    findings: Findings,
    lineariser: Lineariser,
    model: LinearModel,
    state: State,
    rng: np.random.Generator,
) -> None:
    where, tree = "equation 5.7", lineariser.dynamics.robot.model
    skew = np.abs(model.inertia - model.inertia.T).max() / model.inertia.max()
    findings.within("reduced inertia: asymmetry", where, "physics", skew, most=1e-10)
    least = np.linalg.eigvalsh(model.inertia)[0]
    findings.claim("reduced inertia: least eigenvalue", where, "physics", "> 0", least, least > 0)
    u = rng.normal(size=7)
    forces = lineariser.forces(model, state, model.basis @ u + model.drift, 0.0)
    error = np.abs(pin.aba(tree, tree.createData(), *state, forces)[6:] - u).max()
    check = "joint accelerations of the floating robot, less u"
    findings.within(check, "equation 5.12", "physics", error, most=1e-8)


def _check_gains(findings: Findings, horizon: Horizon) -> None:
    expected = {"angle": 0.42911, "rate": 3.51295, "last input": 0.28359}
    for (name, value), gain in zip(expected.items(), horizon.feedback, strict=True):
        findings.near(f"gain on the {name}", "section 5.5.1", "physics", gain, value, 1e-5)
    radius = np.abs(horizon.poles).max()
    findings.near("spectral radius", "section 5.5.1", "physics", radius, 0.99877, 1e-5)


def _check_prediction(findings: Findings, horizon: Horizon, rng: np.random.Generator) -> None:
    start, before, changes = rng.normal(size=2), rng.normal(size=1), rng.normal(size=_MOVES)
    (a, b), x, u, rolled = double_integrator(_PERIOD), start, before, []
    for step in range(_STEPS):
        u = u + (changes[step] if step < _MOVES else 0.0)
        rolled.append(x := a @ x + b * u)
    predicted = horizon.phi @ start + horizon.upsilon @ before + horizon.theta @ changes
    error = np.abs(predicted - np.transpose(rolled).ravel()).max()
    findings.within("prediction less a roll-out", "equation 5.24", "physics", error, most=1e-10)


def _check_program(
    findings: Findings, horizon: Horizon, setup: Setup, model: LinearModel, state: State
) -> None:
    limits, metric = Limits(setup.scene.servicer, horizon, 2.5), np.eye(7)
    # The reference keeps the present rates, a hundredth of a radian further on.
    wanted = horizon.phi @ [np.full(7, 0.01), model.rates]
    best = horizon.best_inputs(wanted, model.rates, np.zeros(7))
    inputs = Program(horizon.spread, Solver(400)).solve(
        best, metric, limits.constraints(model, state, [])
    )
    theta = np.kron(horizon.theta, metric)
    hessian = theta.T @ theta + _MOVE_WEIGHT * np.eye(7 * _MOVES)
    slope = -2 * theta.T @ (wanted - horizon.phi[:, 1:] * model.rates).ravel()
    expected = np.linalg.solve(hessian, -slope / 2).reshape(_MOVES, 7).cumsum(0)
    error = np.inf if inputs is None else np.abs(inputs / expected - 1).max()
    check = "free QP against -M⁻¹ g / 2, relative"
    findings.within(check, "equation 5.28", "physics", error, most=1e-5)

    # One set speeds the last joint up, the next slows it down, and the third needs any torque.
    sets = [
        Dampers("collision", ["first"], metric[[6]], np.array([0.005])),
        Dampers("singularity", ["second"], -metric[[6]], np.array([0.005])),
        Dampers("base_rate", ["third"], metric[[0]], np.array([100.0])),
    ]
    constraints = limits.constraints(model, state, sets)
    move, broken = compromise(constraints, (EFFORT, *SOFT), best[0], metric)
    where = "section 5.4.2"
    share = (np.abs(model.inertia @ move + model.bias) / model.efforts).max()
    check = "contradictory sets: peak torque over its bound"
    findings.within(check, where, "physics", share, most=1 + 1e-5)
    slack = max(0.005 - _PERIOD * move[6], 0.0)
    findings.within("slack on the first set (rad/s)", where, "physics", slack, most=1e-5)
    expected_kinds, kinds = "singularity, base_rate", ", ".join(sorted(broken, key=SOFT.index))
    findings.claim(
        "sets that gave way", where, "physics", expected_kinds, kinds, kinds == expected_kinds
    )


def _check_gradient(findings: Findings, setup: Setup, model: LinearModel, state: State) -> None:
    robot = setup.scene.servicer
    dexterity, weights = Dexterity(robot), np.repeat([1 / robot.reach, 1.0], 3)[:, None]
    spectrum = dexterity.spectrum(model, state.q, "tool", np.arange(6))

    def least(step: np.ndarray) -> float:
        moved = State(pin.integrate(robot.model, state.q, step), state.v)
        return np.linalg.svd(weights * generalized_jacobian(robot, moved, "tool"))[1][-1]

    differences = [(least(step) - least(-step)) / 2e-6 for step in 1e-6 * np.eye(13)]
    error = np.abs(dexterity.gradient(model, state.q, spectrum, 5) - differences).max()
    check = "singular value's gradient less central differences"
    findings.within(check, "equation 5.42", "physics", error, most=1e-6)


def _check_collision_damper(findings: Findings) -> None:
    unsafe, influence, speed = 0.03, 0.09, 0.15
    wall = {"name": "wall", "box": [0.1, 2, 2], "position": [3.35, 0, 0]}
    changes = {
        "duration": 3,
        "obstacles": [wall],
        "controller.collision": {"unsafe": unsafe, "influence": influence, "speed": speed},
        "mission.paths.tool": {
            "relative": True,
            "formula": {"x": "0.2 * t", "y": 0, "z": 0, "yaw": 0},
        },
    }
    flight = Run("line_into_singularity", changes)
    gaps = flight.distances(flight.setup.pairs).min(1)
    inside = gaps <= influence
    times, gaps = flight.times[inside], gaps[inside]
    bound = unsafe + (gaps[0] - unsafe) * np.exp(-speed * (times - times[0]) / (influence - unsafe))
    check = "distance from a wall against the damper's curve (m)"
    error = np.abs(gaps - bound).max()
    findings.within(check, "equation 5.40", "physics", error, most=speed * _PERIOD)
    curves = [
        Series("nmpc", times, 1e3 * gaps),
        Series("equation 5.40", times, 1e3 * bound, "dashed"),
    ]
    findings.exhibits.append(Plot("Driven at a wall", "mm", curves, [("unsafe", 1e3 * unsafe)]))


def _check_observer(findings: Findings) -> None:
    observer, (a, _) = Observer(_PERIOD, Noise()), double_integrator(_PERIOD)
    covariance = np.eye(2)
    for _ in range(2000):
        gain = covariance @ np.linalg.inv(covariance + observer.measurement)
        covariance = a @ (covariance - gain @ covariance) @ a.T + observer.process
    error = np.abs(covariance / observer.covariance - 1).max()
    check = "Kalman recursion against the Riccati solution, relative"
    findings.within(check, "equation 5.18", "physics", error, most=1e-8)
    radius = np.abs(np.linalg.eigvals((np.eye(2) - observer.gain) @ a)).max()
    findings.claim(
        "observer's spectral radius", "equation 5.21", "physics", "< 1", radius, radius < 1
    )
