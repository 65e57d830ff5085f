"""The pad's messages are read by the joystick on board."""

import math

from orbitarm.mission.joystick import Joy, Joystick
from orbitarm.viewer.pad import LEASE, Pad

STILL = (0.0,) * 6


def drain(pad, now=0.0):
    messages = [pad.message(now) for _ in range(50)]
    assert messages[-1] is None
    return [message for message in messages if message]


def motion(*messages):
    board = Joystick(None, timeout=0.25)
    for message in messages:
        board.read(message, 0.0)
    return board.motion(0.0)


def test_it_is_silent_while_idle():
    assert drain(Pad()) == []


def test_a_push_lasts_while_it_is_renewed():
    pad = Pad()
    pad.push(1, "ry", -0.5, now=0.0)
    pad.push(1, "ry", -0.5, now=LEASE)
    for now in (LEASE, 1.9 * LEASE):
        assert motion(pad.message(now)) == (0, 0, 0, 0, -0.5, 0)
    farewells = drain(pad, 2 * LEASE)
    assert farewells
    assert [motion(message) for message in farewells] == [None] * len(farewells)


def test_a_short_click_still_nudges():
    pad = Pad()
    pad.push(1, "x", 1.0, now=0.0)
    pad.let_go(1, "x")
    first, second, *_ = drain(pad)
    assert (motion(first), motion(first, second)) == ((1, 0, 0, 0, 0, 0), None)


def test_a_page_that_closes_lets_go_of_its_own_only():
    pad = Pad()
    pad.hold(1)
    pad.push(1, "x", 1.0, now=0.0)
    pad.push(2, "y", 1.0, now=0.0)
    pad.forget(1)
    assert motion(pad.message(0.0)) == (0, 1, 0, 0, 0, 0)
    pad.forget(2)
    assert motion(*drain(pad)) is None


def test_the_deadman_can_stay_down_with_centred_sticks():
    pad = Pad()
    pad.hold(1)
    assert motion(pad.message(1000.0)) == STILL
    pad.hold(None)
    assert motion(*drain(pad)) is None


def test_each_click_is_one_press_even_if_every_other_message_is_lost():
    pad, board = Pad(), Joystick(None, timeout=0.25)
    clicks = ["next_joint", "next_joint", "base", "grasp"]
    for button in clicks:
        pad.press(button)
    assert [name for joy in drain(pad)[::2] for name in board.read(joy, 0.0)] == clicks


def test_a_click_does_not_take_the_arm_from_a_real_pad():
    pad, real = Pad(), Joy((0.0, 1.0, 0, 0, 0, 0), tuple(int(n == 9) for n in range(21)))
    pad.press("grasp")
    assert motion(real, *drain(pad)) == (1, 0, 0, 0, 0, 0)


def test_a_share_is_bounded_and_finite():
    pad = Pad()
    pad.push(1, "x", 7.0, now=0.0)
    pad.push(1, "y", math.nan, now=0.0)
    assert motion(pad.message(0.0)) == (1, 0, 0, 0, 0, 0)
