import jsonschema
import pytest

from orbitarm import bundled, load_scenario
from orbitarm.results.standalone import resolved_scenario
from orbitarm.simulation.overrides import apply_overrides
from orbitarm.simulation.schema import scenario_schema
from orbitarm.textfiles import parse_yaml, read_text

FILES = sorted(bundled.share_directory().glob("config/s*/*.yaml"))  # Scenarios and studies.


@pytest.fixture(scope="module")
def faults():
    schema = scenario_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    return lambda data: [error.json_path for error in validator.iter_errors(data)]


def changed(changes):
    return apply_overrides(parse_yaml(read_text(bundled.scenarios()["tumbling_capture"])), changes)


def test_every_bundled_and_resolved_scenario_is_valid(faults):
    assert len(FILES) > 5
    found = {path.name: faults(parse_yaml(read_text(path))) for path in FILES}
    assert {name: paths for name, paths in found.items() if paths} == {}
    assert faults(resolved_scenario(load_scenario("tumbling_capture"))) == []


def test_short_forms_and_units_are_valid(faults):
    changes = {
        "controllers": {"soft": {"type": "model_based", "kp": {"tool": [1, 2, 3, 4, 5, 6]}}},
        "controller": "soft",
        "servicer.base_mode": "attitude",
        "servicer.base_limits.torque": "20 N*m",
        "model_error": "10 %",
        "contact": True,
        "orbit": "500 km",
        "actuators.failed": ["back_left_top_x"],
        "mission.rendezvous": False,
        "obstacles": None,
        "control_rate": "continuous",
    }
    load_scenario(changed(changes))
    assert faults(changed(changes)) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"durtion": 3},
        {"duration": "3 kg"},
        {"duration": -1},
        {"servicer.base_mode": "hovering"},
        {"servicer.arms": [{"prefix": "left_"}]},
        {"targets.0.position": [1, 2]},
        {"controller.kq": 3},
        {"mission": "captur"},
        {"mission.rendezvous.speed": "3 deg"},
        {"mission.standoff": "3 deg"},
        {"mission": {"type": "track", "standoff": 1}},
    ],
    ids=str,
)
def test_what_loading_refuses_is_flagged(faults, changes):
    with pytest.raises(ValueError, match=next(iter(changes)).split(".")[0]):
        load_scenario(changed(changes))
    assert faults(changed(changes))
