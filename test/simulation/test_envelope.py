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
