import math

import pytest
from support.pads import direct

import orbitarm
from orbitarm.errors import InputError
from orbitarm.mission.joystick import Joy, Joystick
from orbitarm.mission.joystick_maps import find_map

# The order of the controls in the messages of the package joy's two nodes.
GAME_CONTROLLER = (
    "left_x left_y right_x right_y left_trigger right_trigger",
    "a b x y back guide start left_stick right_stick left_shoulder right_shoulder "
    "up down left right m p1 p2 p3 p4 touch",
)
XBOX = (
    "left_x left_y left_trigger right_x right_y right_trigger pad_x pad_y",
    "a b x y left_shoulder right_shoulder back start guide left_stick right_stick",
)
STILL = (0,) * 6
both_pads = pytest.mark.parametrize("layout", [GAME_CONTROLLER, XBOX], ids=["controller", "xbox"])


def pad(layout, *down, **axes):
    if layout is XBOX:
        cross = {
            "pad_x": ("left" in down) - ("right" in down),
            "pad_y": ("up" in down) - ("down" in down),
        }
        axes = {"left_trigger": 1, "right_trigger": 1, **cross, **axes}
    names, buttons = map(str.split, layout)
    return Joy(tuple(float(axes.get(n, 0)) for n in names), tuple(int(n in down) for n in buttons))


def motion_of(joy, chosen=None):
    joystick = Joystick(chosen, 0.25)
    joystick.read(joy, 0.0)
    return joystick.motion(0.0)


@both_pads
@pytest.mark.parametrize(
    ("down", "axes", "motion"),
    [
        ((), {}, STILL),
        ((), {"left_trigger": 0, "right_trigger": 0}, STILL),
        ((), {"left_trigger": 0}, STILL),
        ((), {"left_x": 0.04}, STILL),
        ((), {"left_y": 1, "left_x": -1}, (1, -1, 0, 0, 0, 0)),
        ((), {"left_y": 7}, (1, 0, 0, 0, 0, 0)),
        ((), {"right_trigger": -1}, (0, 0, 1, 0, 0, 0)),
        ((), {"left_trigger": -0.525}, (0, 0, -0.5, 0, 0, 0)),
        (("left",), {"right_x": 1, "right_y": 1}, (0, 0, 0, -1, 1, 1)),
        (("right_shoulder",), {"left_y": -1}, (-0.25, 0, 0, 0, 0, 0)),
    ],
)
def test_both_pads_move_alike_and_only_with_the_deadman(layout, down, axes, motion):
    assert motion_of(pad(layout, "left_shoulder", *down, **axes)) == pytest.approx(motion)
    assert motion_of(pad(layout, *down, **axes)) is None


@both_pads
def test_a_button_acts_once_when_it_goes_down(layout):
    meanings = {
        **{"a": "grasp", "b": "release", "x": "next_mode", "y": "next_arm"},
        **{"start": "hand_over", "back": "abort", "up": "next_joint", "down": "previous_joint"},
    }
    joystick = Joystick(None, 0.25)
    for button, meaning in [*meanings.items()] * 2:
        assert joystick.read(pad(layout, button), 0.0) == [meaning]
        assert joystick.read(pad(layout, button), 0.1) == []


@pytest.mark.parametrize(
    ("joy", "problem"),
    [
        (Joy(), "0 axes and 0 buttons"),
        (Joy((1.0,) * 2, (1,) * 11), "2 axes and 11 buttons"),
        (pad(XBOX, "left_shoulder", left_y=1, right_x=math.nan), "not a number"),
    ],
)
def test_a_message_that_makes_no_sense_ends_the_motion(joy, problem):
    joystick = Joystick(None, 0.25)
    joystick.read(pad(XBOX, "left_shoulder", left_y=1), 0.0)
    assert joystick.read(joy, 0.05) == []
    assert joystick.motion(0.05) is None
    assert problem in joystick.problem(0.05)


def test_what_a_short_message_lacks_is_at_rest():
    assert motion_of(Joy((), (0, 0, 0, 0, 1)), find_map("xbox")) == STILL
    assert motion_of(Joy(), find_map("xbox")) is None


def test_an_idle_pad_does_not_stop_a_program_and_the_latest_deadman_wins():
    joystick = Joystick(None, 0.25)
    joystick.read(direct("deadman", z=1), 0.0)
    joystick.read(pad(XBOX), 0.05)
    assert joystick.motion(0.05)[2] == 1
    joystick.read(pad(XBOX, "left_shoulder"), 0.1)
    joystick.read(direct("deadman", z=1), 0.15)
    assert joystick.motion(0.15) == STILL


def test_a_3d_mouse_and_a_users_map(tmp_path):
    push = 1.0, 0.0, -0.55, 0.0, 0.05, 1.0
    assert motion_of(Joy(push, (1, 0)), find_map("spacenav")) == pytest.approx(
        (1, 0, -0.5, 0, 0, 1)
    )
    path = tmp_path / "stick.yaml"
    path.write_text("format: 1\ncontrols: {deadman: +axis 0, ry: [button 1, -axis 5]}")
    setup = orbitarm.load_scenario("teleop", {"mission.joystick": str(path)})
    chosen = setup.new_mission().parameters.joystick
    assert motion_of(Joy(push, (0, 1)), chosen) == (0, 0, 0, 0, 1, 0)


@pytest.mark.parametrize(
    ("joystick", "message"),
    [
        ("xbx", "nearest is 'xbox'"),
        ("maps/mine.yaml", "no such file"),
        (3, "expected a name"),
        ({"format": 1, "controls": {"x": "axis 0"}}, "'deadman'"),
        (
            {"format": 1, "controls": {"deadman": "button -1"}},
            "controls.deadman: expected 'button N'",
        ),
        ({"format": 1, "controls": {"deadman": "button 1", "x": "button 2"}}, "controls.x: "),
        ({"format": 1, "controls": {"deadman": "button 1", "grap": "button 2"}}, "'grasp'"),
    ],
)
def test_a_wrong_map_is_refused(joystick, message):
    with pytest.raises(InputError, match=message) as refusal:
        orbitarm.load_scenario("teleop", {"mission.joystick": joystick})
    assert "mission.joystick" in str(refusal.value)
