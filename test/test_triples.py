import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from orbitarm.triples import crossed, gibbs_vector, minus, rotation_of, turned

AXIS = np.array([2.0, -3.0, 6.0]) / 7


def test_the_products_are_those_of_numpy_and_scipy():
    a, b, turn = np.array([1.0, 2.0, -4.0]), np.array([0.5, -7.0, 3.0]), Rotation.from_rotvec(AXIS)
    assert_allclose(minus(a, b), a - b)
    assert_allclose(crossed(a, b), np.cross(a, b))
    assert_allclose(turned(rotation_of(*turn.as_quat()), a), turn.apply(a))


@pytest.mark.parametrize("angle", [0.0, 0.3, -2.0, 3.13])
def test_the_gibbs_vector_is_the_axis_times_the_tangent_of_half_the_angle(angle):
    rotation = Rotation.from_rotvec(angle * AXIS).as_matrix().tolist()
    assert_allclose(gibbs_vector(rotation, 1e-3), np.tan(angle / 2) * AXIS, rtol=1e-9)


def test_at_half_a_turn_it_is_bounded_and_still_along_the_axis():
    vector = gibbs_vector(Rotation.from_rotvec(np.pi * AXIS).as_matrix().tolist(), 1e-3)
    assert abs(AXIS.dot(vector)) == pytest.approx(1e3)
