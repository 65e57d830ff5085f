import math
import shutil

import pytest
from support.campaigns import DISPERSED, write_campaign

import orbitarm
from orbitarm import InputError, bundled
from orbitarm.campaign.cases import load_campaign
from orbitarm.campaign.job import perform, prepare
from orbitarm.campaign.rows import results_of
from orbitarm.campaign.settings import read_campaign


def test_a_draw_depends_on_the_seed_the_case_and_the_key_alone(tmp_path):
    path = write_campaign(tmp_path)
    whole = load_campaign(path)
    alone = load_campaign(path, {"cases": 500, "vary": {"renamed": DISPERSED["mass"]}})
    reseeded = load_campaign(path, {"seed": 1})
    rows = [whole.case(number).columns for number in range(8)]
    assert [alone.case(n).columns["renamed"] for n in range(8)] == [row["mass"] for row in rows]
    rows += [reseeded.case(number).columns for number in range(8)]
    assert all(len({row[key] for row in rows}) == 16 for key in ("seed", *DISPERSED))
    ranks = {tuple(sorted(range(16), key=lambda i: rows[i][key])) for key in DISPERSED}
    assert len(ranks) == 3  # No two keys share their random numbers.


def test_grids_cross_and_one_component_can_vary(tmp_path):
    vary = {
        "speed": {"key": "targets.0.linear_velocity.1", "grid": ["1 cm/s", "2 cm/s", "3 cm/s"]},
        "law": {"key": "controller", "grid": ["safe", "joint_pd"]},
    }
    campaign = load_campaign(write_campaign(tmp_path, cases=None, vary=vary))
    cases = [campaign.case(number) for number in range(campaign.settings.count)]
    points = [(case.columns["speed"], case.columns["law"]) for case in cases]
    assert points == [(v, law) for law in ("safe", "joint_pd") for v in (0.01, 0.02, 0.03)]
    setup = orbitarm.load_scenario(campaign.settings.scenario, cases[4].overrides)
    assert setup.scenario.targets[0].linear_velocity == (0, 0.02, 0)


def test_what_follows_overrides_is_one_key_of_the_scenario(tmp_path):
    path = write_campaign(tmp_path, overrides={"targets.0.position": [4, 0, 0], "duration": 2})
    campaign = load_campaign(path, {"overrides.targets.0.position.1": "1 m", "vary.spin": None})
    case = campaign.case(0)
    scenario = orbitarm.load_scenario(campaign.settings.scenario, case.overrides).scenario
    assert math.dist(scenario.targets[0].position, (4, 1, 0)) == pytest.approx(
        case.columns["offset"]
    )
    assert scenario.duration == 2 and scenario.targets[0].angular_velocity == (0, 0, 0)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2}, "format: 2 is newer"),
        ({"casse": 2}, "the nearest is 'cases'"),
        ({"cases": 0}, "cases: must be greater"),
        ({"cases": None}, "cases: is required"),
        ({"cases": 10**9}, "cases: must be at most"),
        ({"servicer": {}}, "this is a scenario"),
        ({"scenario": "tumbling_captur"}, "scenario: unknown scenario"),
        ({"overrides.duraton": 1}, "the nearest is 'duration'"),
        ({"required": 95}, "required: must be less"),
        ({"map": ["mas"]}, "the nearest is 'mass'"),
        ({"vary.outcome": DISPERSED["spin"]}, "vary.outcome: cannot name a column"),
        ({"vary.again": DISPERSED["spin"]}, "'spin' varies it too"),
        ({"vary": {"step": [1, 2]}}, "vary.step: expected a map"),
        ({"vary": {"targets.0.position": {"ball": 1}}}, "dotted key as its 'key'"),
        ({"vary.spin.ball": 1}, "vary.spin: needs exactly one of"),
        ({"vary.spin.vector": 5}, "vary.spin.vector: expected a list of two"),
        ({"vary.spin.vector": [1, "5 deg/s"]}, "the lower end comes first"),
        ({"vary.spin.vector": [0, "5 degs"]}, "'degs' is not a known unit"),
        ({"vary.spin.vector": [0, "5 m"]}, "'m' is a unit of length"),
        ({"vary.spin.key": "targets.0.angular_velocty"}, "the nearest is 'angular_velocity'"),
        ({"vary.mass.key": "targets.0.xacro_args.mas"}, "'mas'"),
        ({"vary.mass.log_uniform": [0, 1]}, "above zero"),
        ({"vary.offset.ball": "-1 cm"}, "cannot be negative"),
        ({"vary.offset.key": "duration"}, "a ball needs a centre"),
        ({"vary.t": {"key": "duration", "normal": [1, -1]}}, "cannot be negative"),
        ({"vary.t": {"key": "duration", "grid": []}}, "vary.t.grid"),
    ],
)
def test_a_bad_file_is_refused(changes, words, tmp_path):
    with pytest.raises(InputError) as refusal:
        load_campaign(write_campaign(tmp_path), changes)
    assert "sweep.yaml: " in str(refusal.value) and words in str(refusal.value)


def test_a_job_needs_neither_its_files_nor_xacro(tmp_path, monkeypatch):
    (source := tmp_path / "source").mkdir()
    campaign = load_campaign(write_campaign(source, overrides={"model_error": "10 %"}))
    scenario, overrides = campaign.settings.scenario, campaign.case(3).overrides
    direct, job = orbitarm.run(scenario, overrides=overrides), prepare(scenario, overrides)
    shutil.rmtree(source)
    monkeypatch.setattr("xacro.process_doc", None)
    summary = perform(job)
    assert summary["final"] == direct["final"] and results_of(summary) == results_of(direct)
    assert 2 < summary["min_clearance"] < 3  # So the mesh came along.


def test_a_row_takes_the_numbers_of_actuators_and_estimators():
    verdict = {"outcome": "aborted", "reason_code": "timeout", "reason": "two\nlines"}
    parts = {"actuators": {"used": 2.0, "left": None}, "estimation": {"a": {"b": 1, "c": [1]}}}
    row = results_of({**verdict, **parts, "wall_time": 3.0})
    assert row == {**verdict, "reason": "two lines", "actuators.used": 2.0, "estimation.a.b": 1}


@pytest.mark.parametrize("name", bundled.campaigns())
def test_the_bundled_campaigns_share_one_dispersion(name):
    settings = read_campaign(bundled.campaigns()[name], {})
    assert settings.count == 200 and settings.axes == ["mass", "spin"]
    assert settings.overrides == {"model_error": "10 %"}
    assert settings.vary["spin"].vector == [0, "10 deg/s" if "fast" in name else "5 deg/s"]
    assert settings.vary["mass"].log_uniform == ["150 kg", "600 kg"]
    assert settings.vary["offset"].ball == "20 cm"
