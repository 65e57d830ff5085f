import numpy as np
import pytest
from support.urdfs import joint, link

from orbitarm.errors import InputError

LAWS = ["tj", "mtj", "model_based", "model_based_euler", "joint_pd"]
WHEEL = link("bus", 1e6, 1e6), link("arm", 1, 0.5), joint("hinge", "bus", "arm", "continuous")


def tuned(tracking, law):
    return tracking(law).manager.loaded[law["type"]].parameters


def test_a_bare_gain_is_for_the_end_effectors_and_a_map_for_any_task(tracking):
    default = tuned(tracking, {"type": "tj"})
    given = tuned(tracking, {"type": "tj", "kp": 5, "kd": {"base": [1, 2, 3, 4, 5, 6]}})
    assert given.kp == {**default.kp, "tool": 5}
    assert given.kd == {**default.kd, "base": [1, 2, 3, 4, 5, 6]}


@pytest.mark.parametrize("law", LAWS)
def test_filled_parameters_load_again_unchanged(tracking, law):
    first = tuned(tracking, {"type": law})
    assert tuned(tracking, {"type": law, **first.model_dump()}) == first


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kp": -1}, "kp.*negative"),
        ({"kd": [1, 2]}, "kd.*one gain or 6"),
        ({"kp": {"tol": 3}}, "tool"),
        ({"kp": "stiff"}, "kp"),
        ({"kp": float("nan")}, "kp"),
        ({"e_max": 0}, "e_max.*greater than 0"),
        ({"factor": "smoth"}, "smooth"),
        ({"variant": 3}, "variant"),
        ({"memory_period": 0}, "memory_period"),
    ],
)
def test_a_bad_key_is_named(small, keys, message):
    tool = {"end_effectors": [{"name": "tool", "link": "arm"}]}
    with pytest.raises(InputError, match=message):
        small(servicer=tool, controller={"type": "mtj", **keys})


@pytest.mark.parametrize("rate", [20, 1000])
@pytest.mark.parametrize("law", [*LAWS, {"type": "mtj", "variant": 2}], ids=str)
def test_default_gains_give_no_warning(tracking, law, rate):
    assert not tracking(law, control_rate=rate).setup.warnings


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize(
    ("law", "edge"), [("tj", 200), ("mtj", 200), ("joint_pd", 200), ("model_based", 400)]
)
def test_the_warning_comes_where_the_loop_turns_unstable(small, law, edge, share):
    """A held command is stable while kd is under twice the inertia over the period."""
    kd = {"posture": share * edge}
    if "tj" in law:
        kd = {"posture": 0, "arm": [0, 0, 0, 0, 0, share * edge]}
    simulation = small(
        *WHEEL,
        servicer={"joint_velocities": {"hinge": 1e-6}},
        controller={"type": law, "kp": dict.fromkeys(kd, 0), "kd": kd},
        mission="track",
        duration=0.2,
    )
    list(simulation)
    grew = np.abs(simulation.observe().servicer.joint_velocities[0]) > 1e-6
    warned = any("unstable at 200 Hz" in text for text in simulation.setup.warnings)
    assert warned == grew == (share > 1)


@pytest.mark.parametrize("law", LAWS)
def test_too_little_damping_is_warned_of_unless_the_law_is_continuous(small, law):
    controller = {"type": law, "kp": 1000, "kd": 1}
    assert "kd must exceed" in "".join(small(controller=controller).setup.warnings)
    assert not small(controller=controller, control_rate="continuous").setup.warnings
