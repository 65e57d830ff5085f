"""The sensors' timing and statistics, against their settings."""

import math

import numpy as np
import pinocchio as pin
import pytest

from orbitarm import load_scenario
from orbitarm.estimation.measurements import DataSheet, DataSheets
from orbitarm.estimation.observation import Observation
from orbitarm.model.state import State
from orbitarm.plant.sensors import Outages, Sensors

PERIOD = 0.005
BASE = pin.SE3(pin.rpy.rpyToMatrix(0.4, -0.7, 2.0), np.array((1.0, -2.0, 0.5)))
TARGET = pin.SE3(pin.rpy.rpyToMatrix(-1.0, 0.2, 0.3), np.array((30.0, 4.0, -6.0)))


@pytest.fixture(scope="module")
def scene():
    return load_scenario("tumbling_capture").scene


def sheet(noise, bias=None, interval=PERIOD, latency=0.0):
    return DataSheet(interval, latency, np.array(noise), np.array(bias or [0.0] * len(noise)))


def listen(scene, periods, seed=0, outages=None, **sheets):
    """The measurements of a scene whose joints all show the time."""
    outages = dict.fromkeys(sheets, Outages()) | (outages or {})
    sensors, heard = Sensors(scene, DataSheets(**sheets), outages, seed), []
    for count in range(periods):
        time = round(count * PERIOD, 9)
        own, targets = State.of(BASE, joints=np.full(7, time)), {"client": State.of(TARGET)}
        heard.append(sensors.read(Observation(time, own, targets, (), {"tool": np.ones(6)})))
    return heard


def test_samples_come_at_their_rate_and_late_by_their_latency(scene):
    heard = listen(scene, 400, encoders=sheet([0.0], interval=1 / 30, latency=0.05))
    arrivals = [(each.time, *each.encoders) for each in heard if each.encoders]
    assert [taken for _, taken, _ in arrivals] == pytest.approx(
        [math.ceil(count / 30 / PERIOD - 1e-6) * PERIOD for count in range(59)]
    )
    assert [now - taken for now, taken, _ in arrivals] == pytest.approx([0.0] + [0.05] * 58)
    assert all((value == taken).all() for _, taken, value in arrivals)


def test_dropouts_lose_samples_and_change_no_other(scene):
    outages = {"encoders": Outages([(1.0, 2.0), (9.0, math.inf)], 0.25)}
    whole = listen(scene, 2000, encoders=sheet([1e-3]))
    kept = [m.encoders for m in listen(scene, 2000, 0, outages, encoders=sheet([1e-3]))]
    assert not any(kept[200:400] + kept[1800:])
    assert sum(map(bool, kept)) == pytest.approx(0.75 * 1600, abs=60)
    assert all((k.value == w.encoders.value).all() for k, w in zip(kept, whole, strict=True) if k)


def test_each_quantity_has_its_noise_and_the_pose_is_relative_to_the_base(scene):
    sheets = {
        "navigation": sheet([2e-3, 1e-4, 1e-3, 3e-5]),
        "wrist": sheet([0.5, 0.02]),
        "target_pose": sheet([5e-3, 1e-2]),
    }
    relative, errors = BASE.inverse() * TARGET, []
    for each in listen(scene, 1000, **sheets):
        base, seen = each.navigation.value, each.target_pose.value["client"]
        assert isinstance(seen, pin.SE3) and not each.known
        own = pin.log6(BASE.actInv(base.world_from_root)).vector, base.v
        other = (
            seen.translation - relative.translation,
            pin.log3(seen.rotation @ relative.rotation.T),
        )
        errors.append(np.concatenate((*own, each.wrist.value["tool"] - 1, *other)))
    scaled = errors / np.concatenate([each.noise for each in sheets.values()]).repeat(3)
    assert np.abs(scaled.mean(0)).max() < 0.13
    assert np.cov(scaled.T) == pytest.approx(np.eye(24), abs=0.17)


def test_a_bias_is_constant_and_drawn_from_the_seed(scene):
    runs = [listen(scene, 2, seed, wrist=sheet([0.0, 0.0], [2.0, 0.1])) for seed in range(200)]
    first, second = (np.array([run[i].wrist.value["tool"] - 1 for run in runs]) for i in (0, 1))
    assert (first == second).all()
    assert first.std(0) == pytest.approx(np.repeat([2.0, 0.1], 3), rel=0.2)


def test_a_sensor_depends_on_the_seed_and_on_no_other_sensor(scene):
    def last(seed, **others):
        return listen(scene, 300, seed, wrist=sheet([1.0, 1.0]), **others)[-1].wrist.value["tool"]

    assert (last(1) == last(1, encoders=sheet([1.0]))).all()
    assert (last(1) != last(2)).all()
