"""Barycentric and direct-path kinematics, and the dynamics that follow from them."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations

import numpy as np
import pinocchio as pin

from orbitarm.linalg import Array, norm
from orbitarm.model.kinematics import barycentric_kinematics, direct_path_kinematics
from orbitarm.model.robot import Robot
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import FrameState, State
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._histories import History

_MASSES = {"planar": 69.0, "spatial": 365.0}
_STATES = 5


def run(findings: Findings) -> None:
    """Both of the thesis's free-flyers, at seeded random states and in free motion."""
    findings.source = "Moosavian 1996"
    for name, mass in _MASSES.items():
        robot, rng = load_case(f"{name}_capture").scene.servicer, np.random.default_rng(0)
        states = [_random_state(robot, rng) for _ in range(_STATES)]
        _kinematics(findings, name, robot, states)
        _dynamics(findings, name, robot, states, mass)
        _conservation(findings, name, robot)


def _random_state(robot: Robot, rng: np.random.Generator) -> State:
    model = robot.model
    q = pin.integrate(model, robot.neutral().q, rng.uniform(-2, 2, model.nv))
    return State(q, rng.uniform(-1, 1, model.nv))


def _kinematics(findings: Findings, name: str, robot: Robot, states: list[State]) -> None:
    misses, data = defaultdict(list), robot.model.createData()
    for state in states:
        pin.forwardKinematics(robot.model, data, *state)
        moment = np.zeros(3)
        for frame, link in robot.description.links.items():
            theirs = FrameState.read(robot.model, data, robot.frame(frame))
            spin = theirs.rotation @ theirs.angular_velocity
            expected = [*theirs.position, *theirs.linear_velocity, *spin]
            direct = direct_path_kinematics(robot, state, frame)
            central = barycentric_kinematics(robot, state, frame)
            for method, ours in (("direct path", direct), ("barycentric vectors", central)):
                misses[method].append(norm(np.append(ours.position, ours.velocity) - expected))
            rho = central.position + central.rotation @ link.inertia.lever - central.origin
            moment += link.inertia.mass * rho
        misses["moment"].append(norm(moment))
    check = f"{name}: Σ m ρ, kg m"
    findings.within(check, "equation 2.5", "physics", max(misses.pop("moment")), most=1e-10)
    for method, values in misses.items():
        check = f"{name}: position and velocity by the {method}, against Pinocchio"
        findings.within(check, "chapter 2", "physics", max(values), most=1e-10)


def _from_direct_path(robot: Robot, state: State) -> tuple[Array, Array]:
    """H and C in the direct path's speeds: each link's Newton-Euler equations, projected."""
    inertia, bias = np.zeros((robot.model.nv,) * 2), np.zeros(robot.model.nv)
    for frame, link in robot.description.links.items():
        motion = direct_path_kinematics(robot, state, frame)
        turned = pin.SE3(motion.rotation, np.zeros(3)).act(link.inertia)
        spin, lever = motion.velocity[3:], turned.lever
        inward = turned.mass * np.cross(spin, np.cross(spin, lever))
        whirl = np.append(inward, np.cross(lever, inward) + np.cross(spin, turned.inertia @ spin))
        inertia += motion.jacobian.T @ turned.matrix() @ motion.jacobian
        bias += motion.jacobian.T @ (turned.matrix() @ motion.drift + whirl)
    return inertia, bias


def _dynamics(
    findings: Findings, name: str, robot: Robot, states: list[State], mass: float
) -> None:
    model, data, found = robot.model, robot.model.createData(), defaultdict(list)
    chains = [[j + 4 for j in model.subtrees[first]] for first in model.children[1]]
    for state in states:
        inertia, bias = _from_direct_path(robot, state)
        # The base's centre of mass is its origin, so the speeds differ by a rotation alone.
        to_body = np.eye(model.nv)
        to_body[:3, :3] = to_body[3:6, 3:6] = state.world_from_root.rotation.T
        turning = np.zeros(model.nv)
        turning[:3] = -np.cross(state.v[3:6], state.v[:3])
        crba = to_body.T @ pin.crba(model, data, state.q) @ to_body
        rnea = to_body.T @ pin.rnea(model, data, *state, turning)
        found["H against CRBA, relative"].append(np.abs(inertia - crba).max() / crba.max())
        found["C against RNEA, relative"].append(norm(bias - rnea) / norm(rnea))
        found["H - H', relative"].append(np.abs(inertia - inertia.T).max() / crba.max())
        block = np.abs(inertia[:3, :3] - mass * np.eye(3)).max()
        found[f"H's translation block against {mass:g} kg"].append(block)
        between = (np.abs(inertia[np.ix_(*pair)]).max() for pair in combinations(chains, 2))
        found["H's blocks between two chains"].append(max(between))
        found["definite"].append(np.linalg.eigvalsh(inertia)[0])
    least = min(found.pop("definite"))
    findings.claim(f"{name}: H's least eigenvalue", "", "physics", "> 0", least, least > 0)
    for check, values in found.items():
        findings.within(f"{name}: {check}", "chapter 3", "physics", max(values), most=1e-9)


def _conservation(findings: Findings, name: str, robot: Robot) -> None:
    rates = {joint: 0.3 * np.cos(2.0 * k) for k, joint in enumerate(robot.joint_names)}
    floating = {
        "duration": 3,
        "control_rate": 100,
        "targets": [],
        "contact": False,
        "servicer.base_mode": "free_floating",
        "servicer.linear_velocity": [0.05, -0.02, 0.03],
        "servicer.angular_velocity": [0.1, -0.05, 0.2],
        "servicer.joint_velocities": {joint: float(rate) for joint, rate in rates.items()},
    }
    swing = {joint: f"0.5 * sin({1 + k / 3:.3f} * t)" for k, joint in enumerate(robot.joint_names)}
    mission = {"type": "track", "posture": {"formula": swing}}
    driven = History(f"{name}_capture", {**floating, "mission": mission, "controller": "joint_pd"})
    momenta = driven.of(lambda _, sample: sample.momentum)
    for kind, part in (("linear", momenta[:, :3]), ("angular", momenta[:, 3:])):
        drift = np.linalg.norm(part - part[0], axis=1).max() / norm(part[0])
        check = f"{name}: change of the {kind} momentum under joint torques, relative"
        findings.within(check, "", "physics", drift, most=1e-6)

    free, data = (
        History(f"{name}_capture", {**floating, "mission": "drift"}),
        robot.model.createData(),
    )
    energy = free.of(lambda _, s: pin.computeKineticEnergy(robot.model, data, *s.states[SERVICER]))
    check = f"{name}: change of the energy without input, relative"
    findings.within(check, "", "physics", np.ptp(energy) / energy[0], most=1e-6)
