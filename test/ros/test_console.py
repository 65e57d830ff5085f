"""The console in Chromium, on a real graph."""

import re

import numpy as np
import pinocchio as pin
import pytest
from support.browser import chromium
from support.consoles import console_page, value_of

from orbitarm.estimation.belief import Frames
from orbitarm.model.state import State
from orbitarm.simulation.setup import load_scenario

pytestmark = [pytest.mark.ros, pytest.mark.browser]

NAME = "<img src=x id=made>*{6*7}*"  # It is markup in HTML, in Markdown and in MDX.
QUICK = {
    "duration": 3600,
    "control_rate": 20,
    "step": 0.05,
    "log_rate": 5,
    "controller": "model_based",
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def address(bench):
    return bench.until(lambda: re.search(r"The console is at (\S+)", bench.log()))[1]


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_an_operator_jogs_and_aborts(bench, browser):
    changes = {
        **QUICK,
        "servicer.end_effectors": [{"name": NAME, "link": "tool"}],
        "targets.0.grasp_frames": [{"name": NAME, "link": "grapple"}],
        "targets.0.angular_velocity": [0, 0, 0],
        "controllers": {NAME: {"type": "model_based"}},
        "mission.link": {"delay": 0.2, "rate": 5},
        "mission.speeds.tip": 0.02,
    }
    joys = bench.listen("joy", "sensor_msgs/msg/Joy")
    states = bench.listen("joint_states", "sensor_msgs/msg/JointState")
    bench.launch("teleop", changes, viewer=True, viewer_port=0, speed=1.0, paused=True)
    url = address(bench)
    assert url.startswith("http://127.0.0.1:")

    frames = Frames(load_scenario("teleop").scene.servicer)

    def travel():
        """Of the tip, in the base's axes."""
        ends = (State.of(pin.SE3.Identity(), joints=states[n].position) for n in (0, -1))
        first, last = (frames.moving(state, "tool").position for state in ends)
        return last - first

    with console_page(browser, url) as page:
        page.get_by_text("Time stands still").wait_for()
        button(page, "Start").click()
        value_of(page, "Phase", "standby").wait_for()
        value_of(page, "Mode", f"base_axes, {NAME}").wait_for()
        value_of(page, "Aiming at", f"client/{NAME}").wait_for()
        page.get_by_label("Controller").first.click()
        page.get_by_role("option", name=NAME).click()
        value_of(page, "Controller", NAME).wait_for()
        assert page.locator("#made").count() == 0
        assert page.locator(".tabler-icon-share").count() == 0
        bench.until(lambda: len(states) > 1)
        assert joys == []
        np.testing.assert_allclose(travel(), 0, atol=1e-6)

        page.get_by_label("Deadman").check()
        button(page, "+z").hover()
        page.mouse.down()
        bench.until(lambda: travel()[2] > 0.02)
    # The page has closed with its button and its deadman down.
    bench.until(lambda: not any(joys[-1].buttons))
    assert {tuple(joy.axes) for joy in joys} == {(0,) * 6, (0, 0, 1, 0, 0, 0)}
    bench.until(lambda: max(map(abs, states[-1].velocity)) < 1e-3)
    assert np.linalg.norm(travel()[:2]) < 0.2 * travel()[2]

    with console_page(browser, url) as page:
        value_of(page, "Phase", "standby").wait_for()
        assert not page.get_by_label("Deadman").is_checked()
        button(page, "Abort").click()
        page.get_by_text("the mission will abort").wait_for()
    assert bench.finish() == 1
    summary = bench.summary()
    assert (summary["outcome"], summary["reason_code"]) == ("aborted", "operator_abort")
    assert "jog" in [phase["name"] for phase in summary["phases"]]


def test_it_starts_and_pauses_an_autonomous_mission(bench, browser):
    changes = {**QUICK, "mission.autostart": False}
    bench.launch(changes=changes, viewer=True, viewer_port=0, speed=1.0)
    phases = bench.listen("mission/phase", "std_msgs/msg/String", latched=True)
    with console_page(browser, address(bench)) as page:
        value_of(page, "Phase", bench.until(lambda: phases)[0].data).wait_for()
        assert button(page, "+x").count() == 0
        page.get_by_label("Controller").first.click()
        page.get_by_role("option", name="external").click()
        page.get_by_text("no node publishes 'joint_commands'").wait_for()
        button(page, "Start").click()
        bench.until(lambda: len(phases) > 1)
        button(page, "Pause").click()
        value_of(page, "Phase", "paused").wait_for()
