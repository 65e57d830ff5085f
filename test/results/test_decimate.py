import numpy as np
import pytest

from orbitarm.results.decimate import Envelope, Thinning


def condensed(rows, most=300, batch=137):
    envelope = Envelope(rows.shape[1], most)
    for start in range(0, len(rows), batch):
        envelope.add(rows[start : start + batch])
        assert len(envelope.rows) <= most
    return envelope.rows


def test_a_short_stream_is_kept_whole():
    rows = np.column_stack((np.arange(300.0), np.sin(np.arange(300))))
    assert np.array_equal(condensed(rows), rows)


def test_every_spike_survives_near_its_time():
    times = np.arange(100_000) / 200
    values = np.random.default_rng(0).uniform(-1, 1, len(times))
    spikes = {1234: 7.0, 20_001: -5.0, 55_555: 3.0, 99_998: -9.0}
    values[list(spikes)] = list(spikes.values())
    kept = condensed(np.column_stack((times, values)))
    assert np.all(np.diff(kept[:, 0]) >= 0)
    assert (kept[0, 0], kept[-1, 0]) == (0, times[-1])
    for index, height in spikes.items():
        assert kept[kept[:, 1] == height, 0] == pytest.approx([times[index]], abs=times[-1] / 50)


def test_a_monotonic_curve_keeps_true_points_and_its_gap():
    times = np.arange(20_000) / 200
    falling = np.where((times > 40) & (times < 60), np.nan, -times)
    kept = condensed(np.column_stack((times, 2 * times, falling)))
    assert np.array_equal(kept[:, 1], 2 * kept[:, 0])
    assert np.array_equal(kept[kept[:, 0] < 38, 2], -kept[kept[:, 0] < 38, 0])
    assert np.isnan(kept[abs(kept[:, 0] - 50) < 8, 2]).all()


@pytest.mark.parametrize("most", [10, 11])
def test_thinning_keeps_even_steps_and_both_ends(most):
    thinning = Thinning(most)
    for count in range(500):
        thinning.add(np.array([count]))
        kept = thinning.rows[:, 0]
        assert (kept[0], kept[-1]) == (0, count)
        assert min(count + 1, most // 2) <= len(kept) <= most
        assert len(set(np.diff(kept[:-1]))) <= 1
        assert np.all(np.diff(kept) > 0)
