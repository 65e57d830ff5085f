import numpy as np
import pytest

from orbitarm import InputError
from orbitarm.planning.formula import Formula

TIMES = np.linspace(0.1, 1.3, 7)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("2*sin(3*t + pi/4) - cos(t)^2", lambda t: 2 * np.sin(3 * t + np.pi / 4) - np.cos(t) ** 2),
        ("-exp(-t)/(1 + t**2)", lambda t: -np.exp(-t) / (1 + t**2)),
        ("sqrt(t)*log(t) + t^t", lambda t: np.sqrt(t) * np.log(t) + t**t),
        ("tan(t) + atan(2*t)*tanh(t)", lambda t: np.tan(t) + np.arctan(2 * t) * np.tanh(t)),
        ("smooth(t/2)", lambda t: 10 * (t / 2) ** 3 - 15 * (t / 2) ** 4 + 6 * (t / 2) ** 5),
        (45, lambda t: 45 + 0 * t),
    ],
)
def test_values_and_derivatives_match_differences(text, function):
    h = 1e-4
    before, now, after = (function(TIMES + shift) for shift in (-h, 0, h))
    expected = now, (after - before) / (2 * h), (after - 2 * now + before) / h**2
    np.testing.assert_allclose(Formula(text).at(TIMES), expected, rtol=1e-5, atol=1e-5)


def test_powers_and_roots_of_zero_are_finite():
    np.testing.assert_array_equal(Formula("t^2 + t^1 + sqrt(0)").at(np.zeros(1)), [[0], [1], [2]])


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "t.real", "[t]", "sin(t, t)", "lambda: 1", "2 t", "9^9^9", "", "-" * 999],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        Formula(text).at(TIMES)
