"""What the page says, read from its elements without a browser."""

import re

import pytest

from orbitarm.simulation.loop import Simulation
from orbitarm.simulation.setup import load_scenario
from orbitarm.viewer.console import Console


@pytest.fixture
def delayed(server, monkeypatch):
    """A console under a delay of 1 s, and a function that gives its text for two times."""
    elements, add = [], server.gui.add_html
    monkeypatch.setattr(
        server.gui, "add_html", lambda *a, **k: elements.append(add(*a, **k)) or elements[-1]
    )
    setup = load_scenario("teleop", {"mission.link.delay": 1, "controller": "model_based"})
    console, first = Console(server, setup, print, print), Simulation(setup).observe()

    def text(now, measured):
        console.note_clock(now)
        console.note_state(first._replace(time=measured), {"message": "standby"})
        console.refresh()
        return re.sub(r"(<[^>]*>)+", " ", "".join(element.content for element in elements))

    return console, text


def test_the_phase_is_as_late_as_the_state_but_a_verdict_is_not(delayed):
    console, text = delayed
    console.note_run(0.0, {"phase": "standby"})
    console.note_run(4.0, {"phase": "jog"})
    assert "Time 3.5 s Phase standby" in text(4.5, 3.5)
    assert "Time 4.0 s Phase jog" in text(5.0, 4.0)
    console.note_run(5.0, {"phase": "done", "outcome": "failed", "reason": "a <fault>"})
    assert "failed: a &lt;fault&gt;" in text(5.0, 4.0)


def test_an_outage_is_announced(delayed):
    _, text = delayed
    assert "No signal" not in text(5.0, 4.0)
    assert "No signal: this picture is 3.0 s old" in text(7.0, 4.0)


def test_a_reset_clears_the_last_run(delayed):
    console, text = delayed
    console.note_run(9.0, {"phase": "done", "outcome": "aborted", "reason": "it was reset"})
    assert "aborted" in text(9.0, 8.0)
    console.note_run(0.0, {"phase": "standby"})
    shown = text(1.0, 0.0)
    assert "Phase standby" in shown
    assert "aborted" not in shown
