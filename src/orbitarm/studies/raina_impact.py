"""The exact impact law beside that of the thesis, in open and closed loops."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from orbitarm.linalg import Array, norm
from orbitarm.model.dynamics import generalized_jacobian, reduced_dynamics
from orbitarm.model.scene import SERVICER
from orbitarm.model.state import State
from orbitarm.results.page import Plot, Series
from orbitarm.simulation.impacts import predict_impact, sweep_impact
from orbitarm.simulation.setup import Setup
from orbitarm.studies._findings import Findings, load_case
from orbitarm.studies._raina import (
    CHAINS,
    GEOMETRY,
    HANDS,
    PLANAR,
    SOURCE,
    momentum_and_energy,
    motion,
    planar_impulses,
    spheres_at_the_tips,
)

# From a separate planar model: both impulses, the first sphere's twist, and the joint rates.
_REFERENCE = {
    ("open", "exact"): [
        *(-0.1291, -0.0162, 0.1154, 0.1291, 0.0162, 0.1154, 0.0129, 0.0016, 0.0201),
        *(0.0016, -0.0186, 0.0373) * 2,
    ],
    ("open", "raina"): [
        *(-0.1302, -0.0291, 0.1154, 0.1302, 0.0291, 0.1154, 0.0130, 0.0029, 0.0195),
        *(0.0011, -0.0177, 0.0352) * 2,
    ],
    ("closed", "exact"): [-0.0065, 0.1034, 0.0407, -0.0046, -0.1044, 0.0427, 0.0011, 1e-4, 0.0061],
}
_ENERGY_LOST = {"open": 0.03598, "closed": 0.01939}  # J, from the same model.
_ONE_SPINNING = {"exact": (0.00003, 0.1301), "raina": (0.0065, 0.1320)}  # N s, likewise.
_HEAVIER_BASES = {1: 1.8e-2, 10: 3.7e-3, 100: 4.2e-4, 1000: 4.2e-5}  # And the laws' difference.


def run(findings: Findings) -> None:
    """Impacts on the robot at rest."""
    findings.source = SOURCE
    findings.assumptions += [
        GEOMETRY,
        "The robot is at rest in the last pose of Table 4.3, turned by 0.66 rad, or of Table 4.5.",
        "In equation 3.13 the robot keeps the momentum that it had before the impact.",
        "The sweeps' speeds and angles are only in the thesis's figures, so they are ours.",
    ]
    setups = {chain: load_case(name) for chain, name in CHAINS.items()}
    for (chain, law), expected in _REFERENCE.items():
        impact = predict_impact(setups[chain], law=law)
        after = impact.states["one"].v[PLANAR], impact.states[SERVICER].joint_velocities
        found = np.hstack((*planar_impulses(setups[chain], impact), *after))[: len(expected)]
        check = f"{chain} loop, law '{law}': impulses and rates against a planar model"
        findings.within(check, "", "physics", np.abs(found - expected).max(), most=2e-4)
    for chain, setup in setups.items():
        _check_exact_law(findings, chain, setup)
        _check_sweep(findings, chain, setup)
    _check_thesis_law(findings, setups["open"])
    _check_tip_angle(findings, setups["open"])


def _slips(setup: Setup, states: dict[str, State]) -> Array:
    """A row for each hand: its fixture's twist less its own, at the hand and in world axes."""
    rows = []
    for hand, (target, frame) in zip(HANDS, setup.scene.grasp_frames(), strict=True):
        tip = motion(setup, states, hand)
        relative = motion(setup, states, f"{target}/{frame}").relative_to(tip)
        spin = relative.rotation @ relative.angular_velocity
        linear = relative.linear_velocity - np.cross(spin, relative.position)
        rows.append(np.append(tip.rotation @ linear, tip.rotation @ spin)[PLANAR])
    return np.array(rows)


def _check_exact_law(findings: Findings, chain: str, setup: Setup) -> None:
    start, impact = dict(setup.states), predict_impact(setup)
    (before, energy), (after, left) = (
        momentum_and_energy(setup, x) for x in (start, impact.states)
    )
    carnot = (planar_impulses(setup, impact) * _slips(setup, start)).sum() / 2
    again = predict_impact(setup, states=impact.states)
    for check, error in {
        "relative twist after the impact": _slips(setup, impact.states),
        "jump of the positions": np.hstack([impact.states[n].q - start[n].q for n in start]),
        "change of the momenta": after - before,
        "energy lost against Carnot's theorem (J)": energy - left - carnot,
        "impulse without a relative twist": list(again.impulses.values()),
    }.items():
        findings.within(f"{chain} loop: {check}", "", "physics", np.abs(error).max(), most=1e-10)
    check = f"{chain} loop: energy lost (J)"
    findings.near(check, "", "physics", energy - left, _ENERGY_LOST[chain], 2e-5)


def _check_thesis_law(findings: Findings, setup: Setup) -> None:
    robot, state = setup.scene.servicer, setup.states[SERVICER]
    jacobian = np.vstack([generalized_jacobian(robot, state, hand)[PLANAR] for hand in HANDS])
    inertia = reduced_dynamics(robot, state).inertia
    centres = [setup.states[name].q[:3] for name in setup.scene.targets]
    arms = [
        motion(setup, setup.states, h).position - c for h, c in zip(HANDS, centres, strict=True)
    ]
    to_contacts = block_diag(*([[1, 0, -y], [0, 1, x], [0, 0, 1]] for x, y, _ in arms))
    one_spinning = spheres_at_the_tips(setup, state, (0.0, 0.2))
    for law, expected in _ONE_SPINNING.items():
        impact = predict_impact(setup, law=law)
        gained = np.hstack([impact.jumps[name][PLANAR] * [10, 10, 1] for name in ("one", "two")])
        from_targets = -np.linalg.solve(to_contacts.T, gained)
        by_joints = inertia @ impact.jumps[SERVICER][6:]
        error = np.abs(jacobian.T @ from_targets - by_joints).max()
        findings.within(
            f"law '{law}': impulse balance", "equation 3.6", "physics", error, most=1e-10
        )
        impulses = planar_impulses(setup, impact).ravel()
        error = np.abs(np.linalg.solve(jacobian.T, by_joints) - [from_targets, impulses]).max()
        check = f"law '{law}': impulse from the joints against that from the targets"
        findings.within(check, "equation 3.8", "physics", error, most=1e-10)
        impact = predict_impact(setup, states=one_spinning, law=law)
        sizes = np.linalg.norm(planar_impulses(setup, impact)[:, :2], axis=1)
        check = f"law '{law}', one sphere spinning: impulses against a planar model"
        findings.within(check, "", "physics", np.abs(sizes - expected).max(), most=2e-4)

    impact = predict_impact(setup, law="raina")
    after = momentum_and_energy(setup, impact.states)[0][5]
    gap = "Equation 3.9 leaves out the momentum that the robot gains. The exact law keeps it."
    check = "thesis's law: angular momentum after the impact (N m s)"
    findings.near(check, "section 4", "stated", after, 0.4, 0.02, gap)
    check = "thesis's law: the defect that it reports (N m s)"
    findings.near(check, "equation 3.13", "physics", impact.momentum_defect[5], 0.267, 5e-4)
    for scale, difference in _HEAVIER_BASES.items():
        heavy = load_case(CHAINS["open"], {"servicer.xacro_args.base_scale": scale})
        exact, thesis = (
            planar_impulses(heavy, predict_impact(heavy, law=x)) for x in _ONE_SPINNING
        )
        check = f"difference of the two laws with {scale} times the base"
        measured = np.linalg.norm(exact - thesis).item()
        findings.near(check, "equation 3.11", "physics", measured, difference, 0.05 * difference)


def _check_sweep(findings: Findings, chain: str, setup: Setup) -> None:
    once = predict_impact(setup).impulses
    faster = {name: State(q, 3.7 * v) for name, (q, v) in setup.states.items()}
    scaled = predict_impact(setup, states=faster).impulses
    error = max(norm(scaled[hand] / 3.7 - once[hand]) / norm(once[hand]) for hand in HANDS)
    check = f"{chain} loop: departure of the impulse from proportion to the relative twist"
    findings.within(check, "Figures 4.17 to 4.20", "stated", error, most=1e-10)
    speeds, angles = np.linspace(0, 0.2, 11), (0, 30, 60)
    impulses = sweep_impact(setup, speeds, np.radians(angles))[HANDS[0]]
    sizes = np.linalg.norm(impulses[..., :3], axis=2)
    check = f"{chain} loop: share by which the direction of approach changes the impulse"
    spread = np.ptp(sizes[:, -1]) / sizes[:, -1].max()
    findings.within(check, "Figures 4.17 to 4.20", "stated", spread, least=0.01)
    curves = [Series(f"{x} deg", speeds, row) for x, row in zip(angles, sizes, strict=True)]
    title = f"Impulse in the {chain} loop, by angle of approach"
    findings.exhibits.append(Plot(title, "N s", curves, x_label="approach speed (m/s)"))


def _check_tip_angle(findings: Findings, setup: Setup) -> None:
    state, sizes = setup.states[SERVICER], []
    for turn in (-0.5, 0.0, 0.5):
        joints = state.joints + np.array([0, 0, turn] * 2)
        turned = State.of(state.world_from_root, joints=joints)
        states = spheres_at_the_tips(setup, turned, (0.2, 0.2))
        impact = predict_impact(setup, {"first": "one/grip", "second": "two/grip"}, states=states)
        sizes.append(norm(impact.impulses[HANDS[0]][:3]))
    check = "share by which turning the tips by ±0.5 rad changes the impulse"
    findings.within(check, "Figures 4.17 to 4.20", "stated", np.ptp(sizes) / max(sizes), least=0.01)
