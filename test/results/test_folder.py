import re
from pathlib import Path

import pytest
from support.runs import contents, read_series, read_summary, write_scenario

import orbitarm
from orbitarm.errors import InputError
from orbitarm.results.folder import claim_folder


def test_runs_that_start_together_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {claim_folder(None, "demo", False) for _ in range(3)}
    assert len(folders) == 3
    for folder in folders:
        assert re.fullmatch(r"runs/demo-\d{8}-\d{6}(-\d)?", str(folder))
        assert folder.is_dir()


def test_a_claimed_folder_is_taken_before_anything_is_written(tmp_path):
    claim_folder(tmp_path, "demo", False)
    with pytest.raises(InputError, match="holds a run"):
        claim_folder(tmp_path, "demo", False)
    assert claim_folder(tmp_path, "demo", True) == tmp_path


def test_overwriting_replaces_the_run_and_nothing_else(tmp_path):
    scenario, out = write_scenario(tmp_path), tmp_path / "out"
    orbitarm.run(scenario, out, {"targets.0": {"name": "old", "urdf": "robot.urdf"}})
    for name in ("notes.txt", "descriptions/notes.txt"):
        (out / name).write_text("mine")
    orbitarm.run(scenario, out, {"duration": 0.2}, overwrite=True, bag=False)
    assert set(map(str, contents(out))) == {
        *("notes.txt", "descriptions/notes.txt", "descriptions/servicer.urdf"),
        *("scenario.yaml", "summary.json", "timeseries.csv", "report.html"),
    }
    assert read_summary(out)["sim_time"] == 0.2


@pytest.mark.parametrize("name", ["scenario.yaml", "report.html", "timeseries.csv", "bag/a.mcap"])
def test_a_users_own_file_is_not_replaced_even_on_request(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name.partition("/")[0]):
        claim_folder(tmp_path, "demo", True)
    assert contents(tmp_path) == {Path(name): b"mine"}


@pytest.mark.parametrize(("out", "problem"), [("file", "is a file"), ("file/run", "be written")])
def test_a_file_in_the_way_is_bad_input(tmp_path, out, problem):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=problem):
        claim_folder(tmp_path / out, "demo", True)


def test_a_run_that_breaks_off_still_completes_its_folder(tmp_path):
    def fail(tick):
        if tick.time >= 0.2:
            raise ZeroDivisionError

    out = tmp_path / "out"
    with pytest.raises(ZeroDivisionError):
        orbitarm.run(write_scenario(tmp_path), out, on_tick=fail)
    assert read_summary(out)["reason_code"] == "internal_error"
    assert read_series(out)["time [s]"][-1] == 0.2
    assert (out / "report.html").is_file()
    assert (out / "bag" / "metadata.yaml").is_file()
