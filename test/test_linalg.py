import numpy as np
from numpy.testing import assert_allclose

from orbitarm.linalg import damped_inverse, solve_positive

WIDE = np.random.default_rng(0).normal(size=(4, 6))


def test_a_definite_system_is_solved():
    assert_allclose(solve_positive(WIDE @ WIDE.T, WIDE @ WIDE.T @ WIDE), WIDE)


def test_a_singular_system_gets_a_small_solution():
    matrix = WIDE.T @ WIDE
    solution = solve_positive(matrix, matrix @ np.ones(6))
    assert_allclose(matrix @ solution, matrix @ np.ones(6))
    assert np.linalg.norm(solution) < 5


def test_a_badly_scaled_system_keeps_its_small_part():
    assert_allclose(solve_positive(np.diag([1e12, 1e-12]), np.ones(2)), [1e-12, 1e12])


def test_the_damped_inverse_is_exact_above_its_threshold_and_bounded_below():
    assert_allclose(damped_inverse(WIDE, 1e-3), np.linalg.pinv(WIDE))
    inverse = damped_inverse(np.diag([2.0, 0.05, 0.0]), 0.1)
    assert_allclose(inverse, np.diag([0.5, 5.0, 0.0]))
