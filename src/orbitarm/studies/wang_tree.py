"""The sparsity and the cost of a branched robot's inertia matrix.

A torso with four limbs of k joints is set against a chain of 4k joints. The matrix and its factors
are checked against Pinocchio's.
"""

from __future__ import annotations

import numpy as np
import pinocchio as pin

from orbitarm import bundled
from orbitarm.linalg import Array
from orbitarm.model import tree
from orbitarm.model.robot import Robot
from orbitarm.results.page import Plot, Series, Table
from orbitarm.simulation.bodies import load_robot
from orbitarm.studies._findings import Findings

_EXAMPLE = [-1, 0, 1, 2, 2, 0, 5, 6, 5, 8, 8]
_LIMB_JOINTS = range(1, 7)
_COUNTING = (
    "The text does not say whether n counts joints, bodies or freedoms in the costs of the bias "
    "and of the ABA. We count joints, and get about two points less."
)


def run(findings: Findings) -> None:
    """Case A, and the example tree."""
    findings.source = "Wang 2015"
    findings.assumptions += [
        "The inertia mapping matrix is T T', as section 3.4.3 has it; equation 3.14 prints T'T.",
        "Masses and geometry are ours. No count depends on them.",
    ]
    _check_counts(findings)
    _check_costs(findings)
    _check_matrices(findings, "example tree", _EXAMPLE)
    _check_matrices(findings, "torso with four limbs", _branched(6))
    mapping = tree.inertia_mapping(_EXAMPLE)
    findings.near("example tree: M*₁₁", "equation 3.16", "stated", mapping[0, 0], 11, 0)
    rows = [(f"body {i}", *(str(m or "·") for m in row)) for i, row in enumerate(mapping)]
    findings.exhibits.append(Table(("M* of the example tree", *map(str, range(11))), rows))


def _branched(k: int) -> list[int]:
    return [-1, *(body if body % k else 0 for body in range(4 * k))]


def _chain(k: int) -> list[int]:
    return list(range(-1, 4 * k))


def _check_counts(findings: Findings) -> None:
    for name, where, parents, stated in (
        ("branched", "equation 3.29", _branched, _stated_for_branched),
        ("chain", "equation 3.30", _chain, _stated_for_chain),
    ):
        ours = [(*tree.count(parents(k))[:8], *tree.crba_cost(parents(k))) for k in _LIMB_JOINTS]
        misses = np.array(ours) != [stated(k) for k in _LIMB_JOINTS]
        check = f"{name}, k = 1 to 6: counts that differ"
        findings.near(check, where, "stated", misses[:, :8].sum(), 0, 0)
        check = f"{name}, k = 1 to 6: CRBA costs that differ"
        findings.near(check, "section 3.5", "stated", misses[:, 8:].sum(), 0, 0)
        for kind, cost, expected in zip(tree.Cost._fields, ours[5][8:], stated(6)[8:], strict=True):
            findings.near(f"{name}, k = 6: {kind}", "section 3.5", "stated", cost, expected, 0)


def _stated_for_branched(k: int) -> tuple[int, ...]:
    counts = 4 * k, 4 * k - 3, 3, 1, 2 * k * (k + 1), 2 * k**2 - k, 3 * k, k
    return *counts, 40 * k**2 + 168 * k + 27, 24 * k**2 + 206 * k + 24


def _stated_for_chain(k: int) -> tuple[int, ...]:
    counts = 4 * k, 4 * k, 0, 1, 2 * k * (4 * k + 1), 2 * k * (4 * k + 1), 0, 4 * k
    return *counts, 160 * k**2 + 120 * k - 18, 96 * k**2 + 164 * k - 21


def _check_costs(findings: Findings) -> None:
    freedoms = np.array([4 * k + 6 for k in _LIMB_JOINTS])
    crba, series = {}, []
    for colour, (name, parents) in enumerate((("branched", _branched), ("chain", _chain))):
        crba[name] = np.array([tree.crba_cost(parents(k)).multiplications for k in _LIMB_JOINTS])
        costs = np.array([tree.forward_dynamics_costs(parents(k)) for k in _LIMB_JOINTS])
        series.append(Series(f"{name}, CRBA", freedoms, costs[:, 0, 0], colour=colour))
        series.append(Series(f"{name}, ABA", freedoms, costs[:, 1, 0], "dashed", colour))
    title = "Cost of forward dynamics"
    findings.exhibits.append(Plot(title, "multiplications", series, x_label="freedoms"))

    first = freedoms[crba["chain"] <= 2 * crba["branched"]].max() + 4
    check = "freedoms from which the chain's CRBA costs over twice as much"
    findings.near(check, "section 3.5", "stated", first, 22, 0)
    by_crba, by_aba = tree.forward_dynamics_costs(_branched(6))
    for counted, ratio, stated in (
        ("all operations", sum(by_crba) / sum(by_aba), 14),
        ("multiplications", by_crba.multiplications / by_aba.multiplications, 17),
    ):
        check = f"branched, 30 freedoms: CRBA's excess over ABA in {counted} (%)"
        findings.near(check, "section 3.5", "stated", 100 * (ratio - 1), stated, 0.5, _COUNTING)


def _check_matrices(findings: Findings, name: str, parents: list[int]) -> None:
    urdf = bundled.share_directory() / "urdf" / "studies" / "wang_tree.urdf.xacro"
    robot = load_robot(urdf, {"parents": " ".join(map(str, parents[1:]))})
    errors = np.max([_errors(robot, parents, seed) for seed in range(5)], axis=0)
    for error, (check, where, most) in zip(
        errors,
        (
            ("modified CRBA against Pinocchio's", "Table 3.1", 1e-10),
            ("Pinocchio's H and factor where M = 0", "section 3.4.1", 1e-12),
            ("fill-in of the LTL and LTDL factors", "section 3.4.3", 1e-12),
            ("pairs of joints with H = 0 where M is not", "section 3.4.1", 0),
            ("LTDL factors against Pinocchio's", "Table 3.3", 1e-10),
            ("L'L and L'DL against H", "Table 3.3", 1e-10),
        ),
        strict=True,
    ):
        findings.within(f"{name}: {check}", where, "physics", error, most=most)


def _errors(robot: Robot, parents: list[int], seed: int) -> tuple[float, ...]:
    model, data = robot.model, robot.model.createData()
    q = pin.integrate(model, pin.neutral(model), np.random.default_rng(seed).normal(size=model.nv))
    inertia = pin.crba(model, data, q)
    pin.cholesky.decompose(model, data)
    freedoms = tree.freedom_parents(parents)
    zeros = tree.inertia_mapping(freedoms) == 0
    ours = tree.composite_inertia(robot, q)
    root, (unit, diagonal) = tree.factor_ltl(ours, freedoms), tree.factor_ltdl(ours, freedoms)
    return (
        _relative(ours, inertia),
        np.abs([inertia[zeros], data.U[zeros]]).max(),
        np.abs([root[zeros], unit[zeros]]).max(),
        np.sum((np.abs(inertia) < 1e-12)[6:, 6:] & ~zeros[6:, 6:]),
        max(_relative(unit.T, data.U), _relative(diagonal, data.D)),
        max(_relative(root.T @ root, inertia), _relative(unit.T * diagonal @ unit, inertia)),
    )


def _relative(ours: Array, theirs: Array) -> float:
    return float(np.abs(ours - theirs).max() / np.abs(theirs).max())
