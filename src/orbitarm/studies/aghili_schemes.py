"""The laws and the two schemes in six axes, for a floating, redundant space robot."""

from __future__ import annotations

from typing import Any

import numpy as np
import pinocchio as pin
from scipy.linalg import null_space

from orbitarm.hybrid.plants import SampledPlant
from orbitarm.hybrid.tips import Tip
from orbitarm.linalg import norm
from orbitarm.model.scene import SERVICER
from orbitarm.results.page import Plot, Series
from orbitarm.studies import _aghili as rig
from orbitarm.studies._findings import Findings

_CASE = "hybrid_docking"
_SCHEMES = "constrained", "unconstrained"
_EXACT: dict[str, Any] = {
    "hybrid.ground.xacro_args": {"friction": 0},
    "hybrid.ground.force_noise": 0,
    "hybrid.ground.torque_noise": 0,
}
_CONTINUOUS = {**_EXACT, "hybrid.rate": "continuous", "step": 0.0005}


def run(findings: Findings) -> None:
    """The source has no such case, so these are the robots of the bundled docking."""
    findings.source = rig.SOURCE
    findings.assumptions += [rig.GAINS, "The robots and the socket are those of hybrid_docking."]
    _basic_law(findings)
    _internal_states(findings)
    _error_dynamics(findings)
    _same_contact(findings)


def _basic_law(findings: Findings) -> None:
    plant = rig.plant_of(_EXACT, _CASE)
    assert isinstance(plant, SampledPlant)
    arm, robot, random = plant.emulator.arm, plant.rig.believed, np.random.default_rng(0)
    rates, force, free = random.normal(size=(3, 6)) / 2  # `free` is a_s without the force.
    space = _tip(plant).at(plant.q, plant.v).jacobian
    w_s, tip = space @ plant.mobility(plant.q) @ space.T, arm.tip(arm.home, rates)
    model, q = robot.model.copy(), plant.rig.states[SERVICER].q
    model.gravity, data = pin.Motion(plant.rig.gravity, np.zeros(3)), model.createData()
    m_r, j_r = pin.crba(model, data, q)[6:, 6:], tip.jacobian
    h_r = pin.nonLinearEffects(model, data, q, np.append(np.zeros(6), rates))[6:]
    mc_r = np.linalg.inv(j_r @ np.linalg.solve(m_r, j_r.T))
    nine = h_r + robot.joints.damping * rates + m_r @ np.linalg.solve(j_r, free - tip.drift)
    nine -= j_r.T @ (np.eye(6) - mc_r @ w_s) @ force
    ten = arm.efforts(arm.home, rates, tip, free + w_s @ force, force)
    check = "the law without gains, less the basic law (N m)"
    findings.within(check, "equations 9 and 10", "physics", norm(ten - nine), most=1e-10)


def _internal_states(findings: Findings) -> None:
    """A jump of the ground tip's velocity is a c that acts for an instant."""
    plant = rig.plant_of({**_EXACT, "hybrid.scheme": "constrained"}, _CASE)
    assert isinstance(plant, SampledPlant)
    robot, reading = plant.scene.servicer, plant.ground.read()
    reading = reading._replace(rates=np.random.default_rng(1).normal(size=6) / 10)
    c, nv = plant.emulator.arm.tip(reading.joints, reading.rates).twist, robot.model.nv
    j_s = _tip(plant).at(plant.q, plant.v).jacobian[:, :nv]
    m_s = pin.crba(robot.model, robot.model.createData(), plant.states()[SERVICER].q)
    plant.emulator.update(reading, lambda: None)

    p, particular = null_space(j_s), np.linalg.pinv(j_s) @ c
    expected = particular - p @ np.linalg.solve(p.T @ m_s @ p, p.T @ m_s @ particular)
    check = "the space robot's velocity, less that of the self-motion's equation"
    findings.within(check, "equations 18, 19", "physics", norm(plant.v[:nv] - expected), most=1e-10)
    system = np.block([[m_s, -j_s.T], [j_s, np.zeros((6, 6))]])
    impulse = np.linalg.solve(system, np.append(np.zeros(nv), c))[nv:]
    settings = plant.rig.settings
    share = 1 - np.exp(-settings.force_filter / settings.rate)  # What the filter lets through.
    miss = norm(plant.emulator.force_error / settings.rate / share + impulse)
    check = "the force error -Mc ë, less f - λ (N s)"
    findings.within(check, "equations 5, 7 and 14", "physics", miss, most=1e-10)


def _error_dynamics(findings: Findings) -> None:
    """After a push, e must be (a + b t) exp(-10 t). The first two samples give a and b."""
    curves = []
    for scheme in _SCHEMES:
        plant = rig.plant_of({**_CONTINUOUS, "hybrid.scheme": scheme}, _CASE)
        rig.Disturbance(plant, lambda time: 20.0 * (time < 0.049))
        run = rig.driven(plant, lambda _: 0.02, 0.5, 0.025)
        rows = np.array([(time, *plant.errors[0][:3]) for time in run])[2:]
        times, errors = rows[:, :1], rows[:, 1:]
        decay = np.exp(-10 * times)
        first, second = (errors / decay)[:2]
        expected = (first + (second - first) * (times - times[0]) / 0.025) * decay
        miss = np.abs(errors - expected).max() / np.abs(errors).max()
        where = "equation 12" if scheme == "constrained" else "equation 25"
        check = f"{scheme}: relative difference of the error from its closed form"
        findings.within(check, where, "stated", miss, most=1e-6)
        curves.append(Series(scheme, times[:, 0], errors[:, 2]))
    findings.exhibits.append(Plot("The ground tip's error after a push", "m, along z", curves))


def _same_contact(findings: Findings) -> None:
    """Constant torques push the probe onto the socket's wall."""
    runs, errors = [], []
    for scheme in _SCHEMES:
        changes = {"hybrid.scheme": scheme, "servicer.position": [0.028, 0, 0]}
        plant = rig.plant_of({**_CONTINUOUS, **changes}, _CASE)
        push = 10 * _tip(plant).at(plant.q, plant.v).jacobian[0, : len(plant.applied)]
        push[:6], rows = 0.0, []
        for _ in range(40):
            plant.advance(0.005, push)
            rows.append((*plant.ground_tip.translation, *plant.wrenches["probe"][:3]))
        runs.append(np.array(rows))
        errors.append(norm(plant.errors[1]))
    peak, difference = np.abs(runs[0][:, 3:]).max(), np.abs(runs[0] - runs[1])
    findings.within("peak force of the contact (N)", "", "assumed", peak, least=5)
    for name, found, most in (
        ("the schemes' tips differ by (m)", difference[:, :3].max(), 1e-6),
        ("the schemes' forces differ by (N)", difference[:, 3:].max(), 1e-4),
        ("f - λ at the end (N)", max(errors), 1e-4),
    ):
        findings.within(name, "proposition 1", "stated", found, most=most)


def _tip(plant: Any) -> Tip:
    return Tip(plant.scene.model, plant.scene.frames["probe"])
