import numpy as np
import pytest

from orbitarm.mission.link import DOWN, UP, Channel, LinkSettings
from orbitarm.settings import validate


def passages(count=2000, gap=10, seed=0, direction=UP, **link):
    """When each message that came through was sent and received. Time goes in steps of 10 ms."""
    channel, rows = Channel(validate(LinkSettings, link), seed, direction), []
    for step in range(count * gap + 100):
        if step % gap == 0 and step < count * gap:
            channel.send(step / 100, step / 100)
        rows += [(sent, step / 100) for sent in channel.receive(step / 100)]
    return np.array(rows).T


@pytest.mark.parametrize("delay", [0, 0.07, 0.5])
def test_every_message_takes_exactly_the_delay(delay):
    sent, received = passages(200, delay=delay)
    assert len(sent) == 200
    assert received - sent == pytest.approx(np.full(200, delay), abs=1e-9)


def test_jitter_is_uniform_and_loss_has_its_share():
    sent, received = passages(delay=0.2, jitter=0.1, loss=0.3)
    assert len(sent) == pytest.approx(1400, abs=4 * (2000 * 0.3 * 0.7) ** 0.5)
    steps = np.round((received - sent - 0.2) * 100).astype(int)
    assert np.bincount(steps) == pytest.approx([0, *[140] * 10], abs=45)


def test_no_message_overtakes_another():
    sent, received = passages(gap=1, jitter=0.5)
    assert list(sent) == [step / 100 for step in range(2000)]
    assert (received - sent).max() < 0.5 + 1e-9


def test_an_outage_takes_what_is_sent_or_due_within_it():
    sent, _ = passages(30, delay=0.3, outages=[{"start": 1, "duration": 0.5}])
    assert list(sent) == [step / 10 for step in range(30) if not 7 <= step < 15]


def test_random_outages_have_their_share_and_cut_both_directions():
    link = {"random_outages": {"every": 0.6, "duration": 0.2}}
    up, down = (passages(direction=direction, **link)[0] for direction in (UP, DOWN))
    assert len(up) / 2000 == pytest.approx(0.75, abs=0.06)
    assert np.array_equal(up, down)


def test_the_seed_decides_and_each_direction_has_its_own_luck():
    def luck(**which):
        return passages(100, jitter=0.1, loss=0.2, **which).tolist()

    assert luck() == luck()
    assert luck() != luck(seed=1)
    assert luck() != luck(direction=DOWN)
