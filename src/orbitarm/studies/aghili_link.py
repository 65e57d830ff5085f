"""One rigid joint emulates a flexible one, and bears disturbances under both schemes."""

from __future__ import annotations

import math

import numpy as np

from orbitarm.hybrid.arm import Arm
from orbitarm.hybrid.plants import HybridPlant
from orbitarm.results.page import Plot, Series
from orbitarm.studies import _aghili as rig
from orbitarm.studies._findings import Findings

_STIFFNESS = 3.0  # N m/rad
_JOINT = {"motor_inertia": 0.1, "stiffness": _STIFFNESS, "damping": 0.1}
_FLEXIBLE = {"flexibility.joints": {"joint": _JOINT}}
_CONSTRAINED = {"hybrid.scheme": "constrained"}
_RATIO = 2.0


def run(findings: Findings) -> None:
    """Appendix E gives the robots, and no results."""
    findings.source = rig.SOURCE
    findings.assumptions += [rig.GAINS, "The motor has no friction, and the wall has 100 kN/m."]
    _equal_inertias(findings)
    _modes(findings)
    _rest(findings)
    _steady_disturbance(findings)
    _shaking(findings)
    _closed_loop_kinematics(findings)


def _equal_inertias(findings: Findings) -> None:
    plant = rig.plant_of(_FLEXIBLE)
    arm, rates = Arm(plant.rig), np.array([0.4])
    mobility, efforts = rig.LENGTH**2 * plant.mobility(plant.q)[6, 6], []
    for force in (0.0, 25.0):
        a_s, wrench = np.array([0.3 + mobility * force]), force * np.eye(6)[2]
        efforts.append(arm.efforts(arm.home, rates, arm.tip(arm.home, rates), a_s, wrench))
    check = "equal inertias: change of the torque for 25 N (N m)"
    findings.within(check, "equation 9", "stated", np.ptp(efforts), most=1e-12)


def _modes(findings: Findings) -> None:
    free = rig.plant_of({**_FLEXIBLE, **rig.NO_WALL})
    run = rig.driven(free, lambda time: 0.02 * (time < 0.1), 1.2, 0.05)
    times, heights = np.array([(time, free.ground_tip.translation[2]) for time in run]).T
    findings.exhibits.append(
        Plot("The ground tip after a kick", "m", [Series("z", times, heights)])
    )
    blocked = rig.plant_of({**_FLEXIBLE, **_CONSTRAINED})
    run = rig.driven(blocked, lambda time: 0.3 * min(2 * time + 0.1, 1), 1.4, 0.05)
    forces = np.array([rig.contact_force(blocked) for _ in run])
    for name, samples, expected in (
        ("free", np.diff(heights[2:]), -1.5 + 9.3675j),
        ("blocked", forces[10:], -0.5 + 5.4544j),
    ):
        pole = rig.oscillation(samples, 0.05, order=2)
        for part, ours, theirs in zip(
            ("decay", "frequency"),
            (-pole.real, pole.imag),
            (-expected.real, expected.imag),
            strict=True,
        ):
            check = f"{name} link: {part} of the emulated mode (1/s)"
            findings.near(check, "appendix E", "physics", ours, theirs, 0.01 * theirs)


def _rest(findings: Findings) -> None:
    """It starts with the spring wound up, and is judged over the motor's last period."""
    plant, torque = rig.plant_of({**_FLEXIBLE, "hybrid.rate": 1000}), 0.3
    assert plant.flexibility
    plant.flexibility.state[0] = torque / _STIFFNESS
    run = rig.driven(plant, lambda _: torque, 3.0, 0.1)
    found = np.array(
        [(rig.contact_force(plant), *plant.flexibility.deflections(plant.q)) for _ in run]
    )
    errors = np.abs(found[-12:] / [-torque / rig.LENGTH, -torque / _STIFFNESS] - 1).max(0)
    for name, error in zip(("force from -τ/l", "twist from τ/k"), errors, strict=True):
        check = f"at rest on the wall: relative difference of the {name}"
        findings.within(check, "appendix E", "physics", error, most=1e-3)


def _steady_disturbance(findings: Findings) -> None:
    push = 0.2  # N
    unconstrained, constrained = (
        rig.plant_of({**rig.with_ratio(_RATIO), **scheme}) for scheme in ({}, _CONSTRAINED)
    )
    for plant in (unconstrained, constrained):
        rig.Disturbance(plant, lambda _: push)
        list(rig.driven(plant, rig.pressing, 1.2, 0.04))
    offset, expected = _gap(unconstrained), push / rig.MASS / rig.GP
    check = "unconstrained: offset under a steady disturbance (m)"
    findings.near(check, "equation 27", "physics", offset, round(expected, 6), 0.01 * expected)
    error = abs(rig.contact_force(constrained) + 10) / push
    check = "constrained: force error, as a share of a steady disturbance"
    findings.within(check, "equation 28", "physics", error, most=0.01)


def _shaking(findings: Findings) -> None:
    """The blocked space robot's λ is constant, so the force's ripple is e_f."""
    rate = 30.0
    plant = rig.plant_of({**rig.with_ratio(_RATIO), **_CONSTRAINED})
    rig.Disturbance(plant, lambda time: math.sin(rate * time))
    run = rig.driven(plant, rig.pressing, 1.2, 0.02)
    times, forces = np.array([(time, rig.contact_force(plant)) for time in run])[35:].T
    waves = np.column_stack((np.sin(rate * times), np.cos(rate * times), np.ones(len(times))))
    gain = math.hypot(*np.linalg.lstsq(waves, forces, rcond=None)[0][:2])
    expected = _RATIO * rate**2 / abs(rig.GP - rate**2 + 1j * rig.GV * rate)
    check = "constrained, Q = 2: force error over a disturbance at 30 rad/s"
    findings.near(check, "equation 28", "physics", gain, expected, 0.02 * expected)
    findings.within("the same, against the bound Q", "equation 28", "stated", gain, most=_RATIO)


def _closed_loop_kinematics(findings: Findings) -> None:
    gaps = []
    for gain in (200, 400):
        changes = {"hybrid.rate": 1000, "hybrid.correction_gain": gain}
        plant = rig.plant_of({**changes, **_CONSTRAINED, **rig.NO_WALL})
        run = rig.driven(plant, lambda time: 0.1 * (time < 0.04), 0.5, 0.05)
        speeds = [rig.LENGTH * plant.v[6] for _ in run]
        bound = max(speeds) / (gain * (rig.LENGTH * math.cos(plant.q[7])) ** 2)
        gaps.append(_gap(plant))
        check = f"closed-loop inverse kinematics, k = {gain}: the gap over its bound"
        findings.within(check, "theorem 1", "stated", gaps[-1] / bound, least=0, most=1)
    check = "the gap falls as 1/k: its ratio for k = 200 and 400"
    findings.near(check, "equation 38", "stated", gaps[0] / gaps[1], 2, 0.1)


def _gap(plant: HybridPlant) -> float:
    """How far the ground tip is above the space robot's."""
    return plant.ground_tip.translation[2] - rig.LENGTH * math.sin(plant.q[7])
