import pytest

from orbitarm.studies._findings import Findings, run_study, study_names


@pytest.mark.slow
@pytest.mark.parametrize("name", study_names())
def test_no_check_of_a_study_fails(name):
    study = run_study(name)
    assert study.source and study.checks
    assert [check for check in study.checks if check.verdict == "failed"] == []


def test_a_miss_fails_unless_it_has_a_reason():
    study = Findings("case", "A case", "Author 2000")
    study.near("met", "Table 1", "stated", 1.05, 1.0, 0.1, gap="not needed")
    study.near("missed", "", "stated", 1.2, 1.0, 0.1)
    study.within("explained", "", "assumed", 3.0, least=1, most=2, gap="no data")
    study.within("not a number", "", "physics", float("nan"), most=2)
    assert [(c.verdict, c.reason) for c in study.checks] == [
        ("reproduced", ""),
        ("failed", ""),
        ("known_gap", "no data"),
        ("failed", ""),
    ]
    assert study.checks[0].source == "Author 2000, Table 1"
