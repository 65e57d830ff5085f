"""Two arms approach two spinning spheres under joint PD, and the impulses that follow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbitarm.linalg import Array, norm
from orbitarm.model.dynamics import generalized_jacobian, momentum
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.planning.trajectory import JointTrajectory
from orbitarm.results.page import Plot, Series, Table
from orbitarm.simulation.impacts import predict_impact
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._raina import (
    GEOMETRY,
    HANDS,
    PLANAR,
    SOURCE,
    momentum_and_energy,
    motion,
    spheres_at_the_tips,
    tips,
)

_SPINS = np.array([[0.2, 0.2], [0.0, 0.0], [0.2, -0.2], [0.0, 0.2]])  # rad/s, in cases 1 to 4.
_TIP_SPEEDS = _SPINS * [-0.5, 0.5]  # m/s along x: those of the contact points.
_SPINNING, _STILL = 0.0873, 0.0131  # N s, in Table 4.7.
_DURATION, _BLOW = 20.0, 1e-3  # s, of the approach and of the impact.
_GAP = (
    "The thesis does not give the tips' commanded spin, the base's attitude at the capture or the "
    "norm that it tabulates. Its values also repeat exactly from case to case, which separate runs "
    "of a floating robot do not."
)


class _Approach(NamedTuple):
    setup: Setup
    path: JointTrajectory
    end_rates: Array
    times: list[float]
    states: list[State]


def run(findings: Findings) -> None:
    """The four cases of the open loop."""
    findings.source = SOURCE
    findings.assumptions += [
        GEOMETRY,
        "The tips are commanded not to turn at the end. The joints' end rates come from the "
        "generalized Jacobian at the attitude that the base drifts to.",
        "Each sphere is where the tip meets its top or bottom. In case 4 the second tip moves "
        "along +x, with its contact point; the thesis prints -x.",
        "Table 4.7 holds the norm of the linear impulse, under the thesis's own law.",
    ]
    at_rest = _fly(np.zeros(6))
    approaches = [_aimed(at_rest, speeds) for speeds in _TIP_SPEEDS]
    _check_polynomial(findings, approaches[0])
    _check_approaches(findings, approaches)
    _check_impacts(findings, [approach.states[-1] for approach in approaches])


def _fly(end_rates: Array) -> _Approach:
    rates = {f"joint{number}": rate for number, rate in enumerate(end_rates.tolist(), 1)}
    setup = load_case("raina_approach", {"mission.posture.waypoints.0.joint_velocities": rates})
    ticks = [tick for tick in Simulation(setup) if tick.sample]
    path = ticks[0].orders.reference.posture
    assert path
    states = [tick.observation.servicer for tick in ticks]
    return _Approach(setup, path, end_rates, [tick.time for tick in ticks], states)


def _aimed(approach: _Approach, speeds: Array) -> _Approach:
    """The end rates and the base's final attitude depend on each other, so they are iterated."""
    robot, goal = approach.setup.scene.servicer, approach.path.positions[-1]
    for _ in range(2 if speeds.any() else 0):
        end = State.of(approach.states[-1].world_from_root, joints=goal)
        jacobian = np.vstack([generalized_jacobian(robot, end, hand)[PLANAR] for hand in HANDS])
        approach = _fly(np.linalg.solve(jacobian, np.kron(speeds, [1, 0, 0])))
    return approach


def _check_polynomial(findings: Findings, approach: _Approach) -> None:
    """The `track` mission's waypoints give the thesis's polynomial, whose ends are as it says."""
    path, end_rates = approach.path, approach.end_rates
    first, last = approach.states[0].joints, path.positions[-1]
    mean = (last - first) / _DURATION
    s = end_rates / mean
    a, b, c = 3 * (10 - 4 * s), 4 * (7 * s - 15), 5 * (6 - 3 * s)
    error = max(
        np.abs(path.at(x * _DURATION)[1] - mean * (a * x**2 + b * x**3 + c * x**4)).max()
        for x in np.linspace(0, 1, 101)
    )
    check = "waypoint path against the thesis's polynomial (rad/s)"
    findings.within(check, "equations 3.1 and 3.2", "stated", error, most=1e-12)
    ends = [[first, 0 * s, 0 * s], [last, end_rates, 0 * s]]
    error = np.abs(np.array([path.at(0.0), path.at(_DURATION)]) - ends).max()
    check = "its angles, rates and accelerations at both ends, off by"
    findings.within(check, "equation 3.1", "stated", error, most=1e-12)


def _check_approaches(findings: Findings, approaches: list[_Approach]) -> None:
    misses, errors, drifts, curves = [], [], [], []
    for case, (setup, _, _, times, states) in enumerate(approaches):
        reached = tips(setup, {SERVICER: states[-1]})
        misses.append(np.linalg.norm(reached - [[2, -1.5], [-2, 1.5]], axis=1).max())
        for hand, speed in zip(HANDS, _TIP_SPEEDS[case], strict=True):
            velocity = motion(setup, {SERVICER: states[-1]}, hand).linear_velocity
            errors.append(norm(velocity - [speed, 0, 0]))
        history = np.array([np.hstack(momentum(setup.scene.servicer, state)) for state in states])
        drifts.append(np.abs(history - np.append(np.zeros(6), history[0, 6:])).max())
        along_x = [motion(setup, {SERVICER: x}, HANDS[0]).linear_velocity[0] for x in states]
        curves.append(Series(f"case {case + 1}", times, along_x))
    findings.within("last tips, off by (m)", "Table 4.4", "assumed", max(misses), most=0.15)
    check = "least error of a tip's last velocity (m/s)"
    findings.within(check, "section 4", "stated", min(errors), least=1e-3)
    check = "momenta and the centroid's travel in the approach (SI)"
    findings.within(check, "equation 2.2", "physics", max(drifts), most=1e-6)
    findings.exhibits.append(Plot("Velocity of the first tip along x", "m/s", curves))


def _check_impacts(findings: Findings, ends: list[State]) -> None:
    setup = load_case("raina_open_loop")
    grasps = {"first": "one/grip", "second": "two/grip"}
    sizes, senses, changes = np.zeros((2, 4, 2)), [], []
    for case, (end, spins) in enumerate(zip(ends, _SPINS, strict=True)):
        states = spheres_at_the_tips(setup, end, tuple(spins))
        laws = [predict_impact(setup, grasps, states=states, law=x) for x in ("raina", "exact")]
        sizes[:, case] = [[norm(law.impulses[hand][:3]) for hand in HANDS] for law in laws]
        before, after = (momentum_and_energy(setup, x)[0] for x in (states, laws[1].states))
        changes.append(np.abs(after - before).max())
        for hand, spin in zip(HANDS, spins, strict=True):
            tip = motion(setup, laws[0].states, hand)
            senses += [np.sign(spin) * (tip.rotation @ tip.angular_velocity)[2]] if spin else []
    ours, spinning = sizes[0], _SPINS != 0
    table = np.where(spinning, _SPINNING, _STILL)
    ratios = ours / table
    ratio = ours[spinning].min() / ours[~spinning].max()
    check = "least impulse of a spinning sphere over the greatest of a still one (6.66 there)"
    findings.within(check, "Table 4.7", "assumed", ratio, least=3)
    factor = np.maximum(ratios, 1 / ratios).max()
    findings.within("greatest factor from the table", "Table 4.7", "assumed", factor, most=2.5)
    rows = []
    for case, hand in np.ndindex(4, 2):
        published, measured = table.item(case, hand), ours.item(case, hand)
        check = f"impulse in case {case + 1} at contact {hand + 1} (N s)"
        findings.near(check, "Table 4.7", "assumed", measured, published, 0.05 * published, _GAP)
        figures = published, measured, ratios[case, hand], sizes[1, case, hand]
        rows.append([case + 1, hand + 1, *(f"{figure:.3g}" for figure in figures)])
    header = "case", "contact", "Table 4.7 (N s)", "ours, thesis's law", "ratio", "ours, exact law"
    findings.exhibits.append(Table(header, rows))
    for kind, chosen, force in (("spinning", spinning, 87.3), ("still", ~spinning, 13.1)):
        check = f"mean force of a {kind} sphere over 1 ms (N)"
        measured = ours[chosen].mean() / _BLOW
        findings.near(check, "Table 4.7", "assumed", measured, force, 0.05 * force, _GAP)
    check = "least rate of a last link in its sphere's sense, after the impact (rad/s)"
    findings.claim(check, "section 4", "stated", "> 0", min(senses), min(senses) > 0)
    check = "change of the total momentum under the exact law"
    findings.within(check, "section 4", "stated", max(changes), most=1e-10)
