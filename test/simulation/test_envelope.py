import pytest
from support.campaigns import read_table

from orbitarm.cli.main import main


@pytest.mark.slow
@pytest.mark.campaign
def test_the_envelope_is_captured_and_the_rest_aborts_without_a_collision(tmp_path):
    status = main(["campaign", "capture_envelope", "--out", str(tmp_path)])
    rows = read_table(tmp_path)
    missed = [row for row in rows if row["outcome"] != "captured"]
    assert len(rows) == 200
    assert len(missed) <= 10, [(row["case"], row["reason"]) for row in missed]
    assert [row["case"] for row in missed if row["outcome"] != "aborted"] == []
    assert [row["case"] for row in rows if row["collisions"] != "0"] == []
    assert status == 0


@pytest.mark.slow
@pytest.mark.campaign
def test_realistic_capture_succeeds_in_19_of_20_seeds_and_never_collides(tmp_path):
    file = tmp_path / "seeds.yaml"
    file.write_text("format: 1\nscenario: realistic_capture\ncases: 20\nrequired: 95 %\n")
    status = main(["campaign", str(file), "--out", str(tmp_path / "out")])
    rows = read_table(tmp_path / "out")
    captured = [row for row in rows if row["outcome"] == "captured"]
    assert len({row["seed"] for row in rows}) == 20
    assert len(captured) >= 19, [(row["case"], row["reason"]) for row in rows]
    assert [row["case"] for row in rows if row["collisions"] != "0"] == []
    assert max(float(row["estimation.targets.client.mass.error"]) for row in captured) < 0.05
    assert status == 0
