import numpy as np
import pinocchio as pin
import pytest
from support.trees import random_robot, random_state

from orbitarm.errors import InputError
from orbitarm.model import tree

EXAMPLE = [-1, 0, 1, 1, -1, 4, 5, 4, 7, 7]  # Wang 2015, Figure 3.1, on a fixed base.


def test_the_mapping_counts_subtrees_and_separates_siblings():
    mapping = tree.inertia_mapping(EXAMPLE)
    assert mapping.diagonal().tolist() == [4, 3, 1, 1, 6, 2, 1, 3, 1, 1]
    assert mapping[2, 3] == 0 and not mapping[:4, 4:].any()


@pytest.mark.parametrize("seed", range(5))
def test_matrix_and_factors_agree_with_pinocchio_for_joints_of_every_kind(seed):
    robot = random_robot(seed, 12)
    q, data = random_state(robot, seed).q, robot.model.createData()
    expected = pin.crba(robot.model, data, q)
    pin.cholesky.decompose(robot.model, data)
    assert tree.composite_inertia(robot, q) == pytest.approx(expected, abs=1e-10)

    parents = tree.freedom_parents(tree.body_parents(robot))
    zeros = tree.inertia_mapping(parents) == 0
    assert zeros.any() and not expected[zeros].any()
    unit, diagonal = tree.factor_ltdl(expected, parents)
    assert pytest.approx(data.U, abs=1e-10) == unit.T
    assert diagonal == pytest.approx(data.D, rel=1e-10)
    root = tree.factor_ltl(expected, parents)
    assert root == pytest.approx(np.linalg.cholesky(expected[::-1, ::-1])[::-1, ::-1].T, abs=1e-10)
    assert tree.count(parents).d1 == np.count_nonzero(np.tril(root, -1))


def test_a_chain_costs_as_much_as_a_dense_matrix():
    counts = tree.count(range(-1, 9))
    assert (counts.d1, counts.d2) == (10 * 9 // 2, (10**3 - 10) // 6)


def test_a_bare_base_costs_nothing():
    assert tree.crba_cost([-1]) == (0, 0)


@pytest.mark.parametrize(
    ("parents", "fault"),
    [([-1, 2, 0], "before it"), ([-1, 0, 0, 1], "depth first"), (EXAMPLE, "one root")],
)
def test_a_malformed_tree_is_refused(parents, fault):
    with pytest.raises(InputError, match=fault):
        tree.count(parents)


@pytest.mark.parametrize(("size", "fault"), [(3, "different branches"), (4, "does not fit")])
def test_the_matrix_of_another_tree_is_refused(size, fault):
    with pytest.raises(InputError, match=fault):
        tree.factor_ltdl(np.eye(size) + 1, [-1, 0, 0])
