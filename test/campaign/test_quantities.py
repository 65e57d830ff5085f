import math
from collections import Counter
from random import Random

import numpy as np
import pytest
from scipy import stats

from orbitarm.campaign.quantities import Quantity
from orbitarm.settings import validate
from orbitarm.units import to_si

DEGREE = math.pi / 180


def quantity(key="x", **keys):
    return validate(Quantity, {"key": key, **keys})


def draws(*centre, **keys):
    drawn = quantity(**keys)
    return [drawn.draw(Random(f"0 {case} x"), *centre) for case in range(3000)]


def follows(values, distribution):
    return stats.kstest(values, distribution.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("keys", "distribution"),
    [
        ({"uniform": ["-50 cm", "2 m"]}, stats.uniform(-0.5, 2.5)),
        ({"log_uniform": [150, "0.6 t"]}, stats.loguniform(150, 600)),
        ({"normal": ["10 deg", "2 deg"]}, stats.norm(10 * DEGREE, 2 * DEGREE)),
        ({"vector": ["1 deg/s", "5 deg/s"]}, stats.uniform(DEGREE, 4 * DEGREE)),
        ({"ball": "20 cm"}, stats.powerlaw(3, scale=0.2)),  # The volume grows as r³.
    ],
)
def test_the_values_follow_the_closed_form(keys, distribution):
    assert follows([draw.shown for draw in draws(**keys)], distribution)


@pytest.mark.parametrize("keys", [{"vector": [1, 2]}, {"ball": 2}])
def test_no_direction_is_preferred(keys):
    drawn = draws(**keys)
    vectors, lengths = np.array([d.given for d in drawn]), np.array([d.shown for d in drawn])
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(lengths)
    for axis in (*np.eye(3), np.array([1, 1, 1]) / math.sqrt(3), [0.6, -0.8, 0]):
        cosines = vectors @ axis / lengths
        assert follows(cosines, stats.uniform(-1, 2))
        assert abs(stats.pearsonr(cosines, lengths).statistic) < 0.06


def test_a_ball_lies_around_its_centre():
    for draw in draws((3, 0, -1), ball="20 cm")[:20]:
        place = [to_si(component, "length") for component in draw.given]
        assert np.subtract(place, (3, 0, -1)) == pytest.approx(draw.components, abs=1e-14)


def test_each_choice_is_as_likely_as_the_others():
    counts = Counter(draw.shown for draw in draws(choice=["tj", True, [1, 2]]))
    assert set(counts) == {"tj", "true", "[1, 2]"}
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_a_grid_can_be_given_by_its_ends():
    assert quantity(grid={"first": 0, "last": "3 deg/s", "count": 3}).grid == [
        "0 deg/s",
        "1.5 deg/s",
        "3 deg/s",
    ]


def test_xacro_gets_bare_numbers_in_si():
    key = "targets.0.xacro_args.mass"
    assert quantity(key, grid=["0.3 t"]).entry(0).given == 300
    assert quantity(key, uniform=["0.3 t", "0.3 t"]).draw(Random(0)).given == 300
