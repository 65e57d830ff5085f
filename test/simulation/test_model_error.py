import numpy as np
import pytest

import orbitarm


def masses(robot):
    return np.array([link.inertia.mass for link in robot.description.links.values()])


def load(**changes):
    return orbitarm.load_scenario("tumbling_capture", changes)


def test_a_scale_error_changes_the_belief_and_not_the_plant():
    setup = load(model_error={"servicer": "10 %", "pattern": "scale"})
    assert setup.scene.servicer.mass == pytest.approx(691)  # The sum over the description's links.
    assert setup.belief.servicer.mass == pytest.approx(1.1 * 691)
    assert setup.belief.targets["client"].mass == pytest.approx(300)
    np.testing.assert_array_equal(
        setup.belief.servicer.base_limits, setup.scene.servicer.base_limits
    )


def test_random_errors_are_bounded_and_seeded():
    first, again, other = (load(model_error=0.2, seed=seed) for seed in (1, 1, 2))
    true = masses(first.scene.servicer)
    errors = masses(first.belief.servicer)[true > 0] / true[true > 0] - 1
    assert -0.2 <= errors.min() < -0.05 and 0.05 < errors.max() <= 0.2
    np.testing.assert_array_equal(masses(first.belief.servicer), masses(again.belief.servicer))
    assert first.belief.targets["client"].mass != other.belief.targets["client"].mass
