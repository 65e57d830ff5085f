"""Multiple impedance control on a free-flyer in three dimensions, which the thesis only derives."""

from __future__ import annotations

from typing import Any

import numpy as np
import pinocchio as pin
from scipy.integrate import simpson

from orbitarm.control.laws._payload import GraspMatrix, ObjectDynamics
from orbitarm.linalg import Array, cross, norm
from orbitarm.model.dynamics import momentum
from orbitarm.model.state import State
from orbitarm.planning.trajectory import BASE
from orbitarm.plant.elements import ForceElement, Stage
from orbitarm.results.page import Plot, Series, Table
from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._moosavian_berthing import OBJECT, Berth, Errors, berth

_PARTS = {OBJECT: "object", "left_tool": "left tip", "right_tool": "right tip", BASE: "base"}
_TOLERANCE = 5.0  # % of the ideal response's peak.
_OFFSET = 0.2  # m
_PUSH = np.array([-12.0, 5.0, 8.0, 3.0, -2.0, 4.0])  # N and N m, in world axes.
_ROTOR = {"targets.0.xacro_args.rotor": True, "targets.0.joint_velocities.spin": 10}
_NEAR = {  # The same contact, after a shorter transfer.
    "duration": 12,
    "mission.standoff": 0.04,
    "targets.1.position": [5.56, 0.02, -0.3],
    "targets.1.rpy": [0, 0, 0.02],
}


class _Push(ForceElement):
    """A steady wrench about the module's centre of mass."""

    def __init__(self, setup: Setup) -> None:
        scene = setup.scene
        self._body = scene.model.frames[scene.frames["module/body"]].parentJoint
        self._centre = scene.targets["module"].locked_inertia(setup.states["module"]).lever

    def prepare(self, stage: Stage, horizon: float) -> float:
        return np.inf

    def act(self, stage: Stage) -> None:
        moment = _PUSH[3:] + cross(stage.pose(self._body).act(self._centre), _PUSH[:3])
        stage.push(self._body, np.r_[_PUSH[:3], moment])


def run(findings: Findings) -> None:
    """The law's algebra, its exact response, and the scenario `berthing`."""
    findings.source = "Moosavian 1996"
    findings.assumptions += [
        "The robots are those of the scenario berthing, with the default impedance.",
        "The ideal response is that of the set impedance to the contact wrench that really acted.",
        f"Off centre, the probe is {_OFFSET} m from the line through the centre of mass. That run "
        "and those of the other laws start nearer to the port, and meet it at the same speed.",
    ]
    _grasp_matrix(findings)
    _rotor(findings)
    _exact_response(findings)
    _berthing(findings)


def _grasp_matrix(findings: Findings) -> None:
    rng = np.random.default_rng(0)
    grasp = GraspMatrix([pin.exp6(rng.normal(size=6)) for _ in range(3)], [False, False, True], 0.7)
    residuals = {
        "G G# - 1": grasp.matrix.dot(grasp.inverse) - np.eye(6),
        "G (1 - G# G) F_int": grasp.matrix.dot(grasp.internal).dot(rng.normal(size=18)),
    }
    for name, residual in residuals.items():
        findings.within(name, "equation 6.16", "physics", np.abs(residual).max(), most=1e-10)


def _rotor(findings: Findings) -> None:
    """In free drift, the law's M and F_ω must account for the whole change of the spin."""
    loose = {
        "servicer.end_effectors": [],
        "servicer.position": [-5, 0, 0],
        "targets.0.angular_velocity": [0.2, -0.1, 0.15],
        "controller": "none",
        "mission": "drift",
        "duration": 2,
    }
    setup = load_case("berthing", {**_ROTOR, **loose})
    module = setup.scene.targets["module"]
    states = [tick.observation.targets["module"] for tick in Simulation(setup)]
    dynamics = ObjectDynamics(module, states[0])
    rates = [-np.linalg.solve(*dynamics.terms(state))[3:] for state in states]
    first, last = states[0], State(states[-1].q, states[-1].v.copy())
    change = simpson(rates, dx=setup.period, axis=0) + first.v[3:6] - last.v[3:6]
    last.v[3:] += np.append(change, -change[2])  # The rotor's own spin does not change.
    before, after = (momentum(module, state).angular for state in (first, last))
    check = "Rotor: relative drift of the angular momentum, integrated with M and F_ω"
    drift = norm(after - before) / norm(before)
    findings.within(check, "equation 6.61", "physics", drift, most=1e-6)


def _exact_response(findings: Findings) -> None:
    """A step of a known wrench on the object, which carries a rotor, under continuous control."""
    hold = {"type": "track", "paths": {"left_tool": {}, BASE: {}}}
    exact = {"control_rate": "continuous", "step": 0.02, "duration": 2}
    setup = load_case(
        "berthing", {**_ROTOR, **exact, "mission": hold, "servicer.base_mode": "free_flying"}
    )
    simulation, measure = Simulation(setup), Errors(setup)
    simulation.plant.elements.append(_Push(setup))
    law: Any = simulation.manager.loaded["mic"]
    law.contact = lambda *_: _PUSH
    stiffness = np.array(law.parameters.kp)
    rate = (stiffness[0] / law.parameters.mass[0]) ** 0.5
    worst = dict.fromkeys((OBJECT, BASE), 0.0)
    for tick in simulation:
        if tick.sample:
            ideal = -_PUSH / stiffness * (1 - (1 + rate * tick.time) * np.exp(-rate * tick.time))
            errors = measure.of(tick)
            worst = {part: max(x, np.abs(errors[part] - ideal).max()) for part, x in worst.items()}
    for part, miss in worst.items():
        check = f"Exact contact force: the {part}'s distance from the closed form (m, rad)"
        findings.within(check, "equation 6.14", "physics", miss, most=1e-6)


def _berthing(findings: Findings) -> None:
    centred = berth({})
    aside = berth({**_NEAR, "targets.0.xacro_args.offset": _OFFSET, "targets.1.position.1": 0.22})
    turned = "The tips turn with the object about its centre, so they cannot also share its error."
    for case, each in (("Berthing", centred), ("Off centre", aside)):
        findings.claim(f"{case}: berthed", "", "assumed", "True", str(each.berthed), each.berthed)
        for part, name in _PARTS.items():
            check = f"{case}: the {name}'s distance from the ideal response (%)"
            gap = turned if each is aside and "tip" in name else ""
            deviation = each.deviation(part)
            findings.within(check, "equation 6.71", "assumed", deviation, most=_TOLERANCE, gap=gap)
    turning = max(aside.deviation(part, turning=True) for part in _PARTS)
    check = "Off centre: the same for the attitudes, at worst (%)"
    findings.within(check, "equation 6.71", "assumed", turning, most=_TOLERANCE)

    runs = {"mic": centred}
    for law in ("oic", "mic_mtj", "model_based"):
        runs[law] = berth({**_NEAR, "controller.type": law})
    soft, stiff = centred.peak, runs["model_based"].peak
    check = "Peak contact force (N), beside stiff position control"
    findings.claim(check, "", "assumed", f"< {stiff:.0f}", soft, soft < stiff)
    header = "law", "peak force (N)", "final force (N)", *(f"{n} (%)" for n in _PARTS.values())
    rows = [
        [law, *(f"{x:.1f}" for x in (each.peak, each.forces[-1], *map(each.deviation, _PARTS)))]
        for law, each in runs.items()
    ]
    forces = [Series(law, *_from_contact(each, each.forces)) for law, each in runs.items()]
    findings.exhibits += [
        _yielding("Error along x, through the centre of mass", centred),
        _yielding("Error along x, off centre", aside),
        Plot("Contact force, from the first touch", "N", forces),
        Table(header, rows),
    ]


def _from_contact(run: Berth, values: Array) -> tuple[Array, Array]:
    first = max(int(np.argmax(run.forces > 0.1)) - 1, 0)
    return run.times[first:] - run.times[first], values[first:]


def _yielding(title: str, run: Berth) -> Plot:
    series = [Series(n, *_from_contact(run, 1e3 * run.errors[p][:, 0])) for p, n in _PARTS.items()]
    series.append(Series("ideal", *_from_contact(run, 1e3 * run.ideal[:, 0]), "dashed"))
    return Plot(f"{title}, from the first touch", "mm", series)
