import numpy as np
import pytest

from orbitarm.planning.velocity.inverses import (
    DampedLeastSquares,
    TaskReconstruction,
    pseudo_inverse,
)
from orbitarm.planning.velocity.priority import TaskPriority

LINKS = np.array([0.35, 0.35, 0.26])
STR = TaskReconstruction(0.05, 0.02, 20.0)
OUTWARDS = np.array([0.1, 0.02])


def planar(joints):
    angles = np.cumsum(joints)
    return np.cumsum((LINKS * [-np.sin(angles), np.cos(angles)])[:, ::-1], 1)[:, ::-1]


def least(joints):
    return np.linalg.svd(planar(joints), compute_uv=False)[-1]


def rates_of(joints, velocity, inverse):
    tasks = TaskPriority(lambda offset: [planar(joints + offset)], np.ones(3, bool))
    return tasks.resolve([velocity], inverse, np.zeros(3), np.full(3, np.inf)).rates


def constant(jacobians, velocities, speed=np.inf, inverse=pseudo_inverse):
    size = jacobians[0].shape[1]
    tasks = TaskPriority(lambda _: jacobians, np.ones(size, bool))
    return tasks.resolve(velocities, inverse, np.zeros(size), np.full(size, speed))


def test_compatible_tasks_get_the_least_rates_that_serve_them_all():
    rng = np.random.default_rng(0)
    jacobians, velocities = rng.normal(size=(3, 2, 8)), rng.normal(size=(3, 2))
    solved, stack = constant(jacobians, velocities), np.vstack(jacobians)
    assert solved.rates == pytest.approx(np.linalg.pinv(stack) @ velocities.ravel())
    assert solved.null_space == pytest.approx(np.eye(8) - np.linalg.pinv(stack) @ stack)


def test_a_lower_task_yields_to_a_conflict_and_to_the_speed_limits():
    first, second = np.array([[1.0, 1, 0]]), np.array([[1.0, 1, 0], [0, 0, 1]])
    solved = constant([first, second, first], [[1.0], [-5.0, 9.0], [3.0]], speed=2.0)
    assert solved.rates == pytest.approx([0.5, 0.5, 2.0])
    assert solved.least == pytest.approx([2**0.5, 1.0, np.nan], nan_ok=True)


def test_damped_least_squares_is_the_printed_formula():
    joints = np.array([0.1, 0.12, 0.1])
    j, s = planar(joints), least(joints)
    u = np.linalg.svd(j)[0][:, -1]
    damped = j @ j.T + (1 - (s / 0.05) ** 2) * 0.1**2 * np.outer(u, u)
    expected = j.T @ np.linalg.solve(damped, OUTWARDS)
    assert rates_of(joints, OUTWARDS, DampedLeastSquares(0.05, 0.1)) == pytest.approx(expected)


@pytest.mark.parametrize("elbow", [1, -1])
def test_reconstruction_leaves_the_unsafe_zone_and_never_hinders_a_retreat(elbow):
    joints = elbow * np.array([0.0, 0.04, 0.04])
    assert least(joints) < STR.unsafe
    assert least(joints + 1e-5 * rates_of(joints, OUTWARDS, pseudo_inverse)) < least(joints)
    assert least(joints + 1e-5 * rates_of(joints, OUTWARDS, STR)) > least(joints)
    joints *= 3
    assert STR.unsafe < least(joints) < STR.influence
    exact = np.linalg.pinv(planar(joints)) @ -OUTWARDS
    assert rates_of(joints, -OUTWARDS, STR) == pytest.approx(exact)


def test_the_signs_that_the_svd_chooses_do_not_matter(monkeypatch):
    joints, svd = np.array([0.1, 0.03, 0.05]), np.linalg.svd
    expected = rates_of(joints, OUTWARDS, STR)

    def flipped(matrix, **options):
        left, values, right = svd(matrix, **options)
        return -left, values, -right

    monkeypatch.setattr(np.linalg, "svd", flipped)
    assert rates_of(joints, OUTWARDS, STR) == pytest.approx(expected, abs=1e-12)


def test_a_singularity_that_no_motion_cures_is_not_pushed_against():
    solved = constant([np.diag([1.0, 1e-6])], [np.array([0.3, 0.3])], inverse=STR)
    assert solved.rates == pytest.approx([0.3, 0.0], abs=1e-3)
