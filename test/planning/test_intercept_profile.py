import numpy as np
import pytest

from orbitarm.planning.intercept_profile import plan_profile


def test_the_switching_times_are_the_roots_of_the_published_quadratic():
    v0, x_o, v_o, end, a1, a2 = 0.01, 2.4, 0.05, 15.0, 0.2, 0.04
    profile = plan_profile(v0, x_o + (v0 + v_o) * end, v0 + v_o, end, a1, a2)
    quadratic = (
        (a1 + a1**2 / a2) / 2,
        -a1 * end - v_o * a1 / a2,
        x_o + v_o * end + v_o**2 / (2 * a2),
    )
    t1 = min(np.roots(quadratic))
    assert (profile.t1, profile.t2) == pytest.approx((t1, end + (v_o - a1 * t1) / a2), abs=1e-10)


def test_a_profile_in_any_direction_integrates_to_its_goal():
    rng, signs = np.random.default_rng(0), set()
    for v0, distance, vf, a1, a2 in rng.uniform([-1, -8, -1, 0.1, 0.1], [1, 8, 1, 1, 1], (60, 5)):
        profile = plan_profile(v0, distance, vf, 10.0, a1, a2)
        if isinstance(profile, str):
            continue
        assert 0 <= profile.t1 <= profile.t2 + 1e-12 <= 10 + 1e-9
        x, v = 0.0, v0
        pieces = np.diff([0, profile.t1, profile.t2, 10])
        for span, a in zip(pieces, (profile.a1, 0, profile.a2), strict=True):
            x, v = x + v * span + a * span**2 / 2, v + a * span
        assert (x, v, abs(profile.a1), abs(profile.a2)) == pytest.approx((distance, vf, a1, a2))
        signs.add((profile.a1 > 0, profile.a2 > 0))
    assert len(signs) == 4


def test_an_axis_with_nothing_to_do_stays_at_rest():
    assert plan_profile(0.0, 0.0, 0.0, 5.0, 0.2, 0.04).at(2.0) == pytest.approx((0, 0, 0))


def test_what_cannot_be_done_is_refused_with_its_figures():
    assert "and can cover -25 m to 25 m" in plan_profile(0.0, 26.0, 0.0, 10.0, 1.0, 1.0)
    assert "to gain 3 m/s takes 15 s" in plan_profile(0.0, 1.0, 3.0, 10.0, 0.2, 0.1)
