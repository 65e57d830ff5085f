"""Null-space collision avoidance with one or two control points, on a planar arm of ten links.

The tool goes straight up a corridor, and the eight spare joints keep the links off its walls.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from orbitarm.estimation.observation import Observation
from orbitarm.linalg import Array
from orbitarm.model.distances import Distances
from orbitarm.model.dynamics import frame_jacobian
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.planning.velocity.avoidance import Avoidance
from orbitarm.planning.velocity.surroundings import Surroundings
from orbitarm.results.page import Plot, Series
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._wang_rates import Trace, integrate_rates, run_on_plant

_METHODS = {"no avoidance": "none", "one point": "one_point", "two points": "two_points"}
_ZONES = Avoidance(influence=0.1, security=0.05, unsafe=0.02, speed=5.0, least_lever=0.02)
_WHERE = "Figures 4.18 to 4.20"
_INSIDE = 3.0  # s, from which links run along the walls. The source's jumps come after it too.
_AT_THE_MOUTH = (
    "In our corridor the rates change fastest where the first link swerves round a corner of the "
    "mouth. A corner has one control point with either method, so the two figures are the same."
)


def run(findings: Findings) -> None:
    """Case E."""
    findings.source = "Wang 2015"
    findings.assumptions += [
        "The walls and the first posture are only drawn in the source. Our corridor is 0.16 m wide "
        "and runs from y = 0.4 to 0.8 m, and the arm starts as an arc, so the jumps do not "
        "come at the source's 3.73, 4.56 and 4.80 s.",
        "Each pair of a link and a wall has its own control point. A link that recedes by itself "
        "is not held back, unlike in equation 4.34.",
        "The source is kinematic, so the rates of resolved_rate are integrated by Euler's method. "
        "On the plant the joint servo would smooth the jumps, and a wall would stop the "
        "unprotected arm. Both kinds of avoidance are also run on the plant.",
    ]
    setups = {
        method: load_case("wang_corridor", {"controller.avoidance.type": kind})
        for method, kind in _METHODS.items()
    }
    traces = {method: integrate_rates(setup) for method, setup in setups.items()}
    clearances = {method: _clearance(setups[method], trace) for method, trace in traces.items()}
    check, least = "least distance from the walls (m)", _ZONES.security - 0.005
    hit = clearances["no avoidance"].min()
    findings.within(f"no avoidance: {check}", _WHERE, "assumed", hit, most=0)
    for method in ("one point", "two points"):
        flown = _clearance(setups[method], run_on_plant(setups[method]))
        for name, values in ((method, clearances[method]), (f"{method}, on the plant", flown)):
            findings.within(f"{name}: {check}", _WHERE, "assumed", values.min(), least=least)
    spread = np.ptp([trace.error for trace in traces.values()], axis=0).max()
    check = "greatest difference between the three tracking errors (m)"
    findings.within(check, _WHERE, "stated", spread, most=0.001)

    series = [Series(method, traces[method].time, d) for method, d in clearances.items()]
    zones = [(zone, getattr(_ZONES, zone)) for zone in ("influence", "security", "unsafe")]
    findings.exhibits.append(Plot("Distance from the walls", "m", series, zones))
    _check_jumps(findings, traces["one point"], traces["two points"])
    _check_algebra(findings, setups, traces["two points"], clearances["two points"])


def _observations(setup: Setup, trace: Trace) -> Iterator[Observation]:
    walls = dict(setup.states)
    base = walls.pop(SERVICER).world_from_root
    for time, joints in zip(trace.time, trace.joints, strict=True):
        yield Observation(time, State.of(base, joints=joints), walls, (), {})


def _clearance(setup: Setup, trace: Trace) -> Array:
    distances = Distances(setup.scene, setup.pairs)
    walls = [a.startswith("link") and b.endswith("/shape") for a, b in distances.pairs]
    poses = (
        setup.scene.join((o.servicer, *o.targets.values()))[0] for o in _observations(setup, trace)
    )
    return np.array([distances.measure(q)[walls].min() for q in poses])


def _check_jumps(findings: Findings, *traces: Trace) -> None:
    time = traces[0].time[1:]
    one, two = (np.abs(np.diff(trace.rates, axis=0)).max(1) for trace in traces)
    for part, steps, gap in (
        ("the whole run", time > 0, _AT_THE_MOUTH),
        (f"inside the corridor, from {_INSIDE:g} s", time >= _INSIDE, ""),
    ):
        ratio = two[steps].max() / one[steps].max()
        check = f"largest step of a joint rate, two points over one: {part}"
        findings.claim(check, _WHERE, "assumed", "< 1", ratio, ratio < 1 - 1e-6, gap)
    check = "jumps, as steps over twice both neighbours"
    findings.within(f"one point: {check}", _WHERE, "assumed", _jumps(one), least=1)
    findings.near(f"two points: {check}", _WHERE, "assumed", _jumps(two), 0, 0)
    series = [Series("one point", time, one), Series("two points", time, two)]
    findings.exhibits.append(Plot("Largest step of a joint rate", "rad/s", series, log_y=True))


def _jumps(steps: Array) -> int:
    return int(np.sum(steps[1:-1] > 2 * np.maximum(steps[:-2], steps[2:])))


def _check_algebra(
    findings: Findings, setups: dict[str, Setup], trace: Trace, clearance: Array
) -> None:
    setup = setups["two points"]
    plain, avoiding = (
        each.catalogue.build("resolved_rate", each.belief, each.period)
        for each in (setups["no avoidance"], setup)
    )
    mission, around = setup.new_mission(), Surroundings(setup.belief, _ZONES, both=True)
    basis, leaks, totals = np.eye(16)[:, 6:], [], []
    for observation, distance in list(zip(_observations(setup, trace), clearance, strict=True))[
        ::5
    ]:
        reference = mission.step(observation).reference
        if _ZONES.security <= distance < _ZONES.influence:
            a, b = (
                np.asarray(c.evaluate(observation, reference).velocity) for c in (plain, avoiding)
            )
            jacobian = frame_jacobian(setup.scene.servicer, observation.servicer, "tool")
            leaks.append(np.abs(jacobian[:2, 6:] @ (b - a)).max())
            totals.append(_ZONES.weights(around.threats(observation, basis, np.zeros(16))).sum())
    check = "what avoidance adds to the tool's velocity, outside the security zone (m/s)"
    findings.within(check, "equation 4.34", "physics", max(leaks), most=1e-9)
    check = "difference of the weights' sum from 1"
    findings.within(
        check, "equation 4.37", "physics", np.abs(np.subtract(totals, 1)).max(), most=1e-12
    )
    grid = np.linspace(0.0, 0.2, 41)
    shares = [_ZONES.second_share(a, b) for a in grid[:20] for b in grid if b >= a]
    check, measured = "P0's place from P1 (0) to P2 (1)", f"{min(shares):g} to {max(shares):g}"
    holds = 0 <= min(shares) <= max(shares) <= 1
    findings.claim(check, "equation 4.32", "physics", "0 to 1", measured, holds)
