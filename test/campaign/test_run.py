from contextlib import closing

import pytest
from support.campaigns import write_campaign

from orbitarm import InputError
from orbitarm.campaign import cluster
from orbitarm.campaign.cases import load_campaign
from orbitarm.campaign.folder import CampaignFolder
from orbitarm.campaign.job import Job
from orbitarm.campaign.run import run_cases


def test_a_scenario_that_changes_in_mid_run_adds_no_row(tmp_path):
    campaign, scenario = load_campaign(write_campaign(tmp_path)), tmp_path / "drift.yaml"

    def edit(row):
        if row:
            scenario.write_text(scenario.read_text().replace("0.2", "0.3"))

    with closing(CampaignFolder(tmp_path / "out", campaign)) as folder:
        with pytest.raises(InputError, match="changed while the campaign ran"):
            run_cases(campaign, folder, 1, None, edit)
        assert folder.done == 1


def test_a_worker_that_joins_late_refuses_a_job_of_another_version():
    with pytest.raises(InputError, match=r"and this is 0\.0\.1"):
        cluster._perform("campaign", 10, Job({}, version="0.0.1"))
