"""The folder, the summary and the report, from rows that are made up."""

import json
import math
import tracemalloc
from contextlib import closing

import pytest
from scipy import stats
from support.browser import chromium, opened
from support.campaigns import read_table, write_campaign
from support.runs import contents

from orbitarm import InputError
from orbitarm.campaign import report
from orbitarm.campaign.cases import load_campaign
from orbitarm.campaign.folder import CampaignFolder
from orbitarm.campaign.summary import summarise, write_table
from orbitarm.results.page import Plot, Table

GRID = {
    "spin": {"key": "targets.0.angular_velocity.2", "grid": [f"{n} deg/s" for n in range(5)]},
    "mass": {"key": "targets.0.xacro_args.mass", "grid": [1, 2, 3, 4]},
}


def row_of(campaign, number):
    """Only the fastest spin of the heaviest target is too much, and the load is twice the mass."""
    row = campaign.case(number).columns
    missed = row["spin"] > math.radians(3.5) and row["mass"] > 3.5
    outcome, code = ("aborted", "timeout") if missed else ("captured", "captured")
    verdict = {"outcome": outcome, "reason_code": code, "reason": "<b>so, there"}
    return {**row, **verdict, "collisions": 0, "peak_loads.wrist_force": 2 * row["mass"]}


def filled(tmp_path, **keys):
    campaign = load_campaign(write_campaign(tmp_path, **{"cases": 200, "vary": GRID, **keys}))
    folder = CampaignFolder(tmp_path / "out", campaign)
    for number in reversed(range(campaign.settings.count)):
        folder.add(row_of(campaign, number), {})
    return campaign, folder


def test_the_summary_has_the_interval_of_clopper_and_pearson(tmp_path):
    campaign, folder = filled(tmp_path, required="95 %")
    with closing(folder):
        summary = summarise(campaign, folder)
        stricter = load_campaign(tmp_path / "sweep.yaml", {"required": "95.1 %"})
        assert summary["passed"] and not summarise(stricter, folder)["passed"]
        write_table(campaign, folder)
    assert summary["outcomes"] == {"captured": 190, "aborted": 10}
    assert summary["interval"]["low"] == pytest.approx(stats.beta.ppf(0.025, 190, 11))
    assert summary["interval"]["high"] == pytest.approx(stats.beta.ppf(0.975, 191, 10))
    (failure,) = summary["failures"]
    assert (failure["reason_code"], failure["cases"], failure["first_case"]) == ("timeout", 10, 19)
    load = {"cases": 200, "mean": 5, "min": 2, "min_case": 0, "max": 8, "max_case": 15}
    assert summary["statistics"] == {"peak_loads.wrist_force": pytest.approx(load)}
    table = read_table(folder.path)
    assert [row["case"] for row in table] == [str(number) for number in range(200)]
    assert table[0]["reason"] == "<b>so, there"


def test_the_map_shows_where_the_cases_fail(tmp_path):
    campaign, folder = filled(tmp_path)
    with closing(folder):
        items = report.page(campaign, folder, summarise(campaign, folder)).sections[0].items
    (plot,), (table,) = ([i for i in items if isinstance(i, kind)] for kind in (Plot, Table))
    captured, aborted = plot.series
    assert (captured.label, len(captured.x), aborted.label) == ("captured", 190, "aborted")
    assert aborted.x == [4] * 10 and aborted.y == pytest.approx([4] * 10)
    assert table.header[1:] == ["1", "2", "3", "4"]
    assert table.rows[0] == ["4", "10 of 10", "10 of 10", "10 of 10", "0 of 10"]


@pytest.mark.browser
def test_the_report_opens_offline(tmp_path):
    campaign, folder = filled(tmp_path)
    with closing(folder):
        report.page(campaign, folder, summarise(campaign, folder)).write(tmp_path / "report.html")
    with chromium() as browser, opened(browser, tmp_path / "report.html") as page:
        assert "190 of 200" in page.inner_text("#verdict")
        assert page.locator(".plot canvas").count() == 2
        assert "<b>so, there" in page.inner_text("article")


def test_no_row_stays_in_memory(tmp_path):
    campaign, folder = filled(tmp_path, cases=20)
    with closing(folder):
        summarise(campaign, folder)  # Its imports come first.
    peaks = []
    for count in (100, 2100):
        campaign = load_campaign(tmp_path / "sweep.yaml", {"cases": count})
        with (folder.path / "results.jsonl").open("a") as journal:
            journal.writelines(json.dumps(row_of(campaign, n)) + "\n" for n in range(count))
        tracemalloc.start()
        with closing(CampaignFolder(folder.path, campaign)) as folder:
            write_table(campaign, folder)
            assert summarise(campaign, folder)["finished"] == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2000 * 50  # A row would take over 1000 bytes.


def test_damaged_lines_count_as_missing(tmp_path):
    campaign, folder = filled(tmp_path, cases=5)
    folder.close()
    journal = folder.path / "results.jsonl"
    header, four, three, two, one, zero = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(header + four + b"\0\xff" + three + two + one + zero[:-1])
    with closing(CampaignFolder(folder.path, campaign)) as folder:
        assert list(folder.missing()) == [0, 3]
        folder.add(row_of(campaign, 3), {})
    with closing(CampaignFolder(folder.path, campaign)) as folder:
        assert [row["case"] for row in folder.rows()] == [1, 2, 3, 4]


def test_a_folder_takes_only_its_own_campaign(tmp_path):
    campaign, folder = filled(tmp_path, cases=5)
    path, before = tmp_path / "sweep.yaml", contents(folder.path)

    def refused(words, changes):
        with pytest.raises(InputError, match=words):
            CampaignFolder(folder.path, load_campaign(path, changes))
        assert contents(folder.path) == before

    refused("is running", {})
    folder.close()
    refused("a different campaign", {"seed": 1})
    refused("a different campaign", {"vary.mass.grid.0": 1.5})
    refused("more than 4 cases", {"cases": 4})
    mesh = (tmp_path / "block.obj").read_text()
    (tmp_path / "block.obj").write_text(mesh.replace("v 1 0 0", "v 2 0 0"))
    refused("scenario has changed", {})
    (tmp_path / "block.obj").write_text(mesh)
    with closing(CampaignFolder(folder.path, load_campaign(folder.path, {"cases": 7}))) as longer:
        assert list(longer.missing()) == [5, 6]
    with closing(CampaignFolder(folder.path, campaign, overwrite=True)) as fresh:
        assert fresh.done == 0


@pytest.mark.parametrize("name", ["table.csv", "results.jsonl", "campaign.yaml"])
def test_other_files_are_never_replaced(name, tmp_path):
    campaign = load_campaign(write_campaign(tmp_path))
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"holds '{name}'"):
        CampaignFolder(tmp_path, campaign, overwrite=True)
    assert contents(tmp_path) == before
