import numpy as np
import pytest

from orbitarm.planning.velocity.avoidance import Avoidance, Threat

ZONES = Avoidance(0.1, 0.05, 0.02, speed=0.5, least_lever=0.01)
SPARE = np.diag([0.0, 1.0])  # The task needs the first joint.
ROW = np.array([-1.0, 0.5])


def receding(distance, rates, drift=0.0, null_space=SPARE):
    steered = ZONES.steer(np.array(rates), null_space, [Threat(distance, ROW, drift)])
    return steered[0], ROW @ steered + drift


@pytest.mark.parametrize(("distance", "left"), [(0.2, -0.1), (0.075, -0.05), (0.05, 0.0)])
def test_an_approach_fades_out_and_the_task_goes_on(distance, left):
    assert receding(distance, [0.1, 0.0]) == pytest.approx((0.1, left))


def test_within_the_security_distance_a_link_outruns_a_moving_obstacle():
    escape = ((0.05 / 0.04) ** 2 - 1) * 0.5
    assert receding(0.04, [0.0, 0.0], drift=-0.3) == pytest.approx((0.0, escape))


def test_without_spare_joints_a_task_cannot_enter_the_unsafe_zone_but_can_leave_it():
    assert receding(0.02, [0.1, 0.0], null_space=0 * SPARE) == pytest.approx((0.0, 0.0))
    assert receding(0.01, [-0.1, 0.0], null_space=0 * SPARE) == pytest.approx((-0.1, 0.1))


def test_the_control_point_lies_midway_at_parallel_and_ignores_a_distant_end():
    assert [ZONES.second_share(0.06, d) for d in (0.06, 0.08, 0.3)] == pytest.approx(
        [0.5, 1 / 3, 0]
    )
