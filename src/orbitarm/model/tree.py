"""What a tree's topology says about its inertia matrix, and what that matrix costs to compute.

This is chapter 3 of Wang, "Constrained Model Predictive Control for Real-Time Tele-Operation
Motion Planning" (2015), for analysis: the simulation uses Pinocchio's algorithms. A tree is its
`parents`: entry i is the index of node i's parent, which is below i, or -1 at a root.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from orbitarm.errors import InputError
from orbitarm.linalg import Array
from orbitarm.model.robot import Robot


class Counts(NamedTuple):
    """How often the CRBA transforms an inertia (d0) and a force (d1), by equations 3.25 and 3.26.

    `a` counts the transforms into a Denavit-Hartenberg node, `b` the others, and `c` those that a
    floating base makes cheaper. `d2` counts the inner steps of a sparse factorisation.
    """

    d0: int
    d0a: int
    d0b: int
    d0c: int
    d1: int
    d1a: int
    d1b: int
    d1c: int
    d2: int


class Cost(NamedTuple):
    """A number of operations. A division counts as a multiplication."""

    multiplications: int
    additions: int


def body_parents(robot: Robot) -> list[int]:
    """The tree of a robot's rigid bodies: the base, then the body that each joint moves."""
    return [parent - 1 for parent in list(robot.model.parents)[1:]]


def freedom_parents(bodies: Sequence[int]) -> list[int]:
    """The tree of the entries of `State.v`, in which the base is a chain of six."""
    return [*range(-1, 5), *(parent + 5 for parent in bodies[1:])]


def path_matrix(parents: Sequence[int]) -> Array:
    """T, whose entry (i, j) is -1 if node i is j or one of its ancestors (equation 3.1)."""
    paths = -np.eye(len(parents), dtype=int)
    for node in range(len(parents)):
        paths[list(_ancestors(parents, node)), node] = -1
    return paths


def inertia_mapping(parents: Sequence[int]) -> Array:
    """M = T T', which counts the nodes that both i and j carry. Where it is zero, so is H.

    Equation 3.14 prints T'T, which lacks the properties that the text gives it.
    """
    paths = path_matrix(parents)
    return paths @ paths.T


def composite_inertia(robot: Robot, q: Array) -> Array:
    """The inertia matrix H at `q` by the modified CRBA (Table 3.1), in the order of `State.v`."""
    model, data, parents = robot.model, robot.model.createData(), body_parents(robot)
    pin.forwardKinematics(model, data, q)
    from_parent = [placement.toActionMatrixInverse() for placement in list(data.liMi)[1:]]
    composite = [inertia.matrix() for inertia in list(model.inertias)[1:]]
    axes = [np.eye(6)]
    for joint in robot.description.moving_joints:
        axes.append(np.roll([*joint.axis, 0, 0, 0], 0 if joint.kind == "prismatic" else 3)[:, None])
    rows = [slice(joint.idx_v, joint.idx_v + joint.nv) for joint in list(model.joints)[1:]]

    inertia = np.zeros((model.nv, model.nv))
    for i in reversed(range(len(parents))):
        force, carrier = composite[i] @ axes[i], i
        inertia[rows[i], rows[i]] = axes[i].T @ force
        for j in _ancestors(parents, i):
            force, carrier = from_parent[carrier].T @ force, j
            inertia[rows[j], rows[i]] = axes[j].T @ force
            inertia[rows[i], rows[j]] = force.T @ axes[j]
        if i:
            composite[parents[i]] += from_parent[i].T @ composite[i] @ from_parent[i]
    return inertia


def factor_ltdl(inertia: Array, parents: Sequence[int]) -> tuple[Array, Array]:
    """L and the diagonal of D in H = L'DL (Table 3.3). L is zero wherever T' is."""
    h = _lower_triangle(inertia, parents)
    for k in reversed(range(len(parents))):
        for i in _ancestors(parents, k):
            a = h[k, i] / h[k, k]
            for j in (i, *_ancestors(parents, i)):
                h[i, j] -= a * h[k, j]
            h[k, i] = a
    return np.tril(h, -1) + np.eye(len(h)), h.diagonal().copy()


def factor_ltl(inertia: Array, parents: Sequence[int]) -> Array:
    """L in H = L'L (Table 3.3). It is zero wherever T' is."""
    unit, diagonal = factor_ltdl(inertia, parents)
    return np.sqrt(diagonal)[:, None] * unit


def count(parents: Sequence[int]) -> Counts:
    """The counts of a floating tree that is numbered depth first from its one root."""
    paths, mapping = path_matrix(parents), inertia_mapping(parents)
    sizes = mapping.diagonal()
    if not len(parents) or any(not paths[i, i : i + size].all() for i, size in enumerate(sizes)):
        raise InputError("the tree must be numbered depth first")
    if sizes[0] != len(parents):
        raise InputError("the tree must have one root")
    d0, d0a = len(parents) - 1, int(-paths.diagonal(1).sum())
    d1, d1a = int(sizes[1:].sum()), int(mapping.diagonal(1).sum())
    d1c, d2 = int(sizes[1:].max(initial=0)), int(np.triu(mapping, 1).sum())
    return Counts(d0, d0a, d0 - d0a, min(d0, 1), d1, d1a, d1 - d1a, d1c, d2)


def crba_cost(bodies: Sequence[int]) -> Cost:
    """What the inertia matrix costs with revolute joints and the best frames (equation 3.24)."""
    d = count(bodies)
    return Cost(
        32 * d.d0a + 20 * d.d1a + 47 * d.d0b + 24 * d.d1b - 18 * d.d0c - 12 * d.d1c,
        43 * d.d0a + 12 * d.d1a + 58 * d.d0b + 18 * d.d1b - 21 * d.d0c - 8 * d.d1c,
    )


def solve_cost(bodies: Sequence[int]) -> Cost:
    """What it costs to factor the inertia matrix as L'DL and solve with it (equation 3.28)."""
    freedoms = freedom_parents(bodies)
    d = count(freedoms)
    return Cost(3 * d.d1 + d.d2 + len(freedoms), 2 * d.d1 + d.d2)


def forward_dynamics_costs(bodies: Sequence[int]) -> tuple[Cost, Cost]:
    """What accelerations cost by the CRBA, with bias and solve, and by the ABA (section 3.5)."""
    joints, forks = len(bodies) - 1, count(bodies).d0b
    bias = 93 * joints - 69, 81 * joints - 66
    by_crba = map(sum, zip(bias, crba_cost(bodies), solve_cost(bodies), strict=True))
    return Cost(*by_crba), Cost(224 * joints - 30 + 66 * forks, 205 * joints - 37 + 57 * forks)


def _ancestors(parents: Sequence[int], node: int) -> Iterator[int]:
    """The nearest comes first."""
    while (parent := parents[node]) != -1:
        if not 0 <= parent < node:
            raise InputError(f"the parent of node {node} must come before it, not be {parent}")
        yield (node := parent)


def _lower_triangle(inertia: Array, parents: Sequence[int]) -> Array:
    if np.shape(inertia) != (len(parents), len(parents)):
        raise InputError(
            f"a tree of {len(parents)} nodes does not fit a {np.shape(inertia)} matrix"
        )
    if np.abs(inertia[inertia_mapping(parents) == 0]).max(initial=0) > 1e-9 * np.abs(inertia).max():
        raise InputError("the matrix couples nodes that lie on different branches")
    return np.tril(inertia).astype(float)
