"""The filter on a target's pose, against a tumble that SciPy integrates among the stars."""

import math

import numpy as np
import pinocchio as pin
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from orbitarm.estimation.measurements import DataSheet
from orbitarm.estimation.pose_filter import PoseFilter, Prior, Viewpoint
from orbitarm.estimation.tumble import SIZE, Shape, Tumble
from orbitarm.model.orbit import Orbit
from orbitarm.simulation.sensor_settings import PriorSettings

PRIOR = Prior(**dict(PriorSettings()))
CAMERA = DataSheet(0.1, 0.1, np.array((0.005, math.radians(0.5))), np.zeros(2))
BELIEVED = pin.Inertia(
    300.0, np.array((0.05, -0.02, 0.1)), np.array([[55, 3, -2], [3, 70, 4], [-2, 4, 90.0]])
)
FIXTURE = np.array((0.9, 0.3, -0.4))
BASE = Viewpoint(pin.SE3(pin.rpy.rpyToMatrix(0.3, -0.2, 1.0), np.array((0.5, -1.0, 0.2))))
ORBIT = Orbit(1.13e-3)
SLOPES = Shape(BELIEVED.inertia).slopes


class Truth:
    """A body whose centre of mass and inertia are drawn from the prior, and that spins at 3 °/s."""

    def __init__(self, seed, orbit, duration, spin=3.0, blow=None):
        self.random = random = np.random.default_rng(seed)
        self.rate = orbit.rate if orbit else 0.0
        self.lever = BELIEVED.lever + PRIOR.centre_of_mass * random.normal(size=3)
        ratios = PRIOR.inertia_ratios * random.normal(size=5)
        self.inertia = BELIEVED.inertia + np.tensordot(ratios, SLOPES, 1)
        axis, attitude = random.normal(size=3), Rotation.from_quat(random.normal(size=4))
        spin = math.radians(spin) * axis / np.linalg.norm(axis)
        drift = 0.01 * random.normal(size=3)
        start = np.concatenate(([3.0, 2.0, -1.0], drift, attitude.as_matrix().ravel(), spin))
        self._blow, change = blow or (duration, 0.0)
        self._before = self._solve(start, 0.0, self._blow)
        self._after = self._solve(self._before(self._blow) + change, self._blow, duration + 1e-3)

    def _solve(self, start, begin, end):
        options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-12, "dense_output": True}
        return solve_ivp(self._rates, (begin, end), start, **options).sol

    def _rates(self, time, y):
        n, rotation, spin = self.rate, y[6:15].reshape(3, 3), y[15:]
        up = rotation.T @ (math.cos(n * time), math.sin(n * time), 0)
        torque = 3 * n**2 * pin.skew(up) @ self.inertia @ up - pin.skew(spin) @ self.inertia @ spin
        pull = 3 * n**2 * y[0] + 2 * n * y[4], -2 * n * y[3], -(n**2) * y[2]
        turning = (rotation @ pin.skew(spin)).ravel()
        return np.concatenate((y[3:6], pull, turning, np.linalg.solve(self.inertia, torque)))

    def at(self, time):
        """The centre's motion, the attitude in the turning world, and the spin."""
        y = (self._before if time <= self._blow else self._after)(time)
        return y[:6], pin.rpy.rpyToMatrix(0, 0, -self.rate * time) @ y[6:15].reshape(3, 3), y[15:]

    def pose(self, time):
        motion, rotation, _ = self.at(time)
        return pin.SE3(rotation, motion[:3] - rotation @ self.lever)

    def seen(self, time, base=BASE.pose):
        pose, noise = base.actInv(self.pose(time)), self.random.normal(size=(2, 3))
        turn = pin.exp3(CAMERA.noise[1] * noise[1])
        return pin.SE3(turn @ pose.rotation, pose.translation + CAMERA.noise[0] * noise[0])

    def error_of(self, estimate):
        (motion, rotation, spin), body = self.at(estimate.time), estimate.body
        off = (self.inertia - body.shape.matrix).ravel()
        ratios = np.linalg.lstsq(SLOPES.reshape(5, 9).T, off, rcond=None)[0]
        turn = pin.log3(body.rotation.T @ rotation)
        parts = motion - body.motion, turn, spin - body.spin, self.lever - body.lever, ratios
        return np.concatenate(parts)

    def nees(self, estimate):
        error = self.error_of(estimate)
        return error @ np.linalg.solve(estimate.covariance[:SIZE, :SIZE], error)

    def miss(self, estimate):
        return np.linalg.norm(
            estimate.body.pose.act(FIXTURE) - self.pose(estimate.time).act(FIXTURE)
        )


def watch(truth, orbit, until, found=None, since=0.0):
    if found is None:
        found = PoseFilter(BELIEVED, PRIOR, CAMERA, orbit)
        found.start(0.0, truth.seen(0.0), BASE, np.zeros(3))
    for count in range(round(10 * since) + 1, round(10 * until) + 1):
        found.update(count / 10, truth.seen(count / 10), BASE)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("orbit", [None, ORBIT])
def test_over_fifty_seeds_the_forecast_is_within_2_cm_and_the_covariance_is_honest(orbit):
    misses, expected, early, late, restarts = [], [], [], [], 0
    for seed in range(50):
        truth = Truth(seed, orbit, 70.0)
        found = watch(truth, orbit, 20.0)
        early.append(truth.nees(found.latest))
        watch(truth, orbit, 60.0 - CAMERA.latency, found, since=20.0)
        late.append(truth.nees(found.predicted(found.latest, 60.0)))
        ahead = found.predicted(found.latest, 70.0)
        misses.append(truth.miss(ahead))
        expected.append(found.spread(ahead, FIXTURE, BASE))
        restarts += found.restarts
    low, high = chi2.ppf((0.005, 0.995), 50 * SIZE) / 50
    spread, told = (math.sqrt(np.mean(np.square(each))) for each in (misses, expected))
    print(f"miss: worst {max(misses):.4f} m, rms {spread:.4f} m, expected {told:.4f} m")
    print(f"NEES {np.mean(early):.1f} and {np.mean(late):.1f} in [{low:.1f}, {high:.1f}]")
    assert restarts == 0
    assert max(misses) < 0.02
    assert low < np.mean(early) < high and low < np.mean(late) < high
    assert spread == pytest.approx(told, rel=0.25)


@pytest.mark.parametrize("orbit", [None, Orbit(0.02)])
def test_the_prediction_is_the_true_motion_and_its_transition_is_its_derivative(orbit):
    truth = Truth(0, orbit, 10.0)
    body = Tumble(*truth.at(0.0), truth.lever, Shape(truth.inertia), orbit)
    later, transition = body.advanced(10.0)
    assert pin.log6(later.pose.actInv(truth.pose(10.0))).vector == pytest.approx(0, abs=5e-5)

    def error(other):
        turn = pin.log3(later.rotation.T @ other.rotation)
        return np.concatenate((other.motion - later.motion, turn, other.spin - later.spin))

    nudged = [error(body.corrected(1e-7 * row).advanced(10.0)[0]) for row in np.eye(SIZE)]
    assert np.transpose(nudged) / 1e-7 == pytest.approx(transition[:12], abs=2e-3)
    change = body.advanced(1e-4)[0].state().v - body.state().v
    assert body.acceleration() == pytest.approx(change / 1e-4, abs=1e-7)


@pytest.mark.parametrize(("gap", "restarts"), [(2.0, 0), (600.0, 1)])
def test_it_predicts_through_a_dropout_and_recovers(gap, restarts):
    truth = Truth(1, ORBIT, 45.0 + gap)
    found = watch(truth, ORBIT, 15.0)
    blind = found.predicted(found.latest, 15.0 + gap)
    assert truth.miss(blind) < 3 * found.spread(blind, FIXTURE, BASE)
    watch(truth, ORBIT, 45.0 + gap, found, since=15.0 + gap)
    assert found.restarts == restarts
    assert truth.miss(found.latest) < 0.005
    assert truth.nees(found.latest) < chi2.ppf(0.999, SIZE)


@pytest.mark.parametrize("size", [0.003, 0.1])
def test_a_bump_is_noticed_and_leaves_no_false_confidence(size):
    change = np.zeros(18)
    change[3], change[16] = size, -size
    truth = Truth(2, None, 50.0, blow=(30.0, change))
    found = watch(truth, None, 35.0)
    assert found.restarts >= 1
    assert truth.miss(found.latest) < 3 * found.spread(found.latest, FIXTURE, BASE)
    watch(truth, None, 50.0, found, since=35.0)
    assert truth.nees(found.latest) < chi2.ppf(0.999, SIZE)


def test_a_fast_tumble_beyond_the_prior_is_found():
    truth = Truth(3, None, 20.0, spin=40.0)
    found = watch(truth, None, 20.0)
    assert truth.miss(found.latest) < min(0.006, 3 * found.spread(found.latest, FIXTURE, BASE))
    assert np.abs(truth.error_of(found.latest)[15:]).max() < PRIOR.inertia_ratios / 10


@pytest.mark.parametrize(("gap", "doubt"), [(2.0, 0.1), (5.0, 0.1), (0.5, 2.0)])
def test_poses_too_far_apart_for_the_prior_still_give_the_spin(gap, doubt):
    truth = Truth(5, ORBIT, 40 * gap)
    found = PoseFilter(BELIEVED, PRIOR._replace(angular_speed=doubt), CAMERA, ORBIT)
    found.start(0.0, truth.seen(0.0), BASE, np.zeros(3))
    for time in gap * np.arange(1, 41):
        found.update(time, truth.seen(time), BASE)
    assert found.restarts == 2
    assert np.linalg.norm(truth.error_of(found.latest)[9:12]) < math.radians(0.2)
    assert truth.nees(found.latest) < chi2.ppf(0.999, SIZE)


def test_a_tilted_navigation_does_not_mislead_it_while_closing_in():
    truth, tilt = Truth(4, None, 60.0), math.radians(0.05)
    found = PoseFilter(BELIEVED, PRIOR, CAMERA, tilt=tilt)
    for count in range(601):
        time = count / 10
        base = pin.SE3(np.eye(3), np.array((0.0, -200 * (1 - time / 60) ** 2, 0.0)))
        thought = Viewpoint(base * pin.SE3(pin.exp3(np.array((tilt, 0, -tilt))), np.zeros(3)))
        if count:
            found.update(time, truth.seen(time, base), thought)
        else:
            found.start(time, truth.seen(time, base), thought, np.zeros(3))
    body = found.as_navigated(found.latest.body, thought.pose)
    seen, real = thought.pose.actInv(body.pose), base.actInv(truth.pose(60.0))
    assert found.restarts == 0
    assert np.linalg.norm(seen.act(FIXTURE) - real.act(FIXTURE)) < 0.004
    assert truth.nees(found.latest) < chi2.ppf(0.999, SIZE)
