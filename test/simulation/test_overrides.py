import copy

import pytest

from orbitarm import InputError
from orbitarm.simulation.overrides import apply_overrides, parse_overrides


@pytest.mark.parametrize(
    ("before", "assignments", "after"),
    [
        ({"a": {"b": 1, "c": 2}}, ["a.b=1e-3"], {"a": {"b": 0.001, "c": 2}}),
        ({}, ["a.b=[4, 2 deg/s]"], {"a": {"b": [4, "2 deg/s"]}}),
        ({}, ["a=x=y"], {"a": "x=y"}),
        ({"a": [1, 2]}, ["a.1=5", "a.2=6"], {"a": [1, 5, 6]}),
        ({"a": (1, 2)}, ["a.1=5"], {"a": [1, 5]}),
        ({}, ["targets.0.urdf=client"], {"targets": [{"urdf": "client"}]}),
        ({}, ["a.b=1", "a={}", "a.b=2"], {"a": {"b": 2}}),
        ({"controller": "pd"}, ["controller.kp=3"], {"controller": {"type": "pd", "kp": 3}}),
        ({"e": ["tool"]}, ["e.0.name=tip"], {"e": [{"link": "tool", "name": "tip"}]}),
        ({"orbit": 5e5}, ["orbit.mu=3"], {"orbit": {"altitude": 5e5, "mu": 3}}),
        ({"orbit": "5 km"}, ["orbit.altitude=3"], {"orbit": {"altitude": 3}}),
        ({"failed": ["jet"]}, ["failed.0.at=3"], {"failed": [{"name": "jet", "at": 3}]}),
        ({"orientation": {}}, ["rpy=[0, 0, 1]"], {"rpy": [0, 0, 1]}),
        (
            {"base_mode": "fixed"},
            ["base_mode.reach=attitude"],
            {"base_mode": {"transfer": "fixed", "reach": "attitude", "stabilise": "fixed"}},
        ),
    ],
)
def test_an_override_changes_its_key_in_a_copy(before, assignments, after):
    original = copy.deepcopy(before)
    assert apply_overrides(before, parse_overrides(assignments)) == after
    assert before == original


@pytest.mark.parametrize(
    ("assignment", "message"),
    [("a", "takes KEY=VALUE"), ("=1", "takes KEY=VALUE"), ("a=[1,", "--set a: line 1")],
)
def test_a_malformed_assignment_is_refused(assignment, message):
    with pytest.raises(InputError, match=message):
        parse_overrides([assignment])
