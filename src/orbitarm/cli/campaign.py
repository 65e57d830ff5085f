"""The command `orbitarm campaign`."""

from __future__ import annotations

import argparse
import tempfile
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitarm.cli import status
from orbitarm.cli.options import out_folder
from orbitarm.cli.terminal import complain, say
from orbitarm.errors import InputError

if TYPE_CHECKING:
    from orbitarm.campaign.cases import Campaign
    from orbitarm.campaign.folder import CampaignFolder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = (
        "The same command resumes a campaign. The exit status is 1 if the success rate is below "
        "the file's 'required', or if a case had a collision or could not be run."
    )
    add = parser.add_argument
    add("campaign", metavar="FILE", help="a bundled name, a YAML file or a campaign's folder")
    add("--out", metavar="DIR", type=out_folder, help="the folder (default: one under runs/)")
    add("--jobs", metavar="N", type=int, help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, as in tcp://HOST:8786")
    add(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="change a key of the campaign, as in cases=20 or overrides.control_rate=100",
    )
    add("--case", metavar="N", type=int, help="run one case alone, with its bag and its report")
    add("--overwrite", action="store_true", help="start afresh, in place of what DIR holds")


def execute(args: argparse.Namespace) -> int:
    """Run the cases that are left, and write the table, the summary and the report."""
    from orbitarm.campaign.cases import load_campaign
    from orbitarm.campaign.cluster import Cluster
    from orbitarm.campaign.folder import CampaignFolder
    from orbitarm.campaign.run import cores, run_cases
    from orbitarm.cli.progress import CampaignProgress
    from orbitarm.simulation.overrides import parse_overrides

    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"must be at least 1, not {args.jobs}", key="--jobs")
    if args.case is not None:
        return _run_alone(args)
    campaign = load_campaign(args.campaign, parse_overrides(args.set))
    count, jobs = campaign.settings.count, args.jobs or cores()
    with ExitStack() as stack:
        cluster = None
        if args.scheduler is not None:
            cluster = stack.enter_context(closing(Cluster(args.scheduler)))
        out = args.out or _given_folder(args)
        folder = stack.enter_context(closing(CampaignFolder(out, campaign, args.overwrite)))
        place = f"on {args.scheduler}" if cluster else f"{jobs} at a time"
        say(f"{folder.name}: {count} cases, {place}, in {folder.path}")
        if folder.done:
            say(f"{folder.done} are there already; --overwrite would start afresh")
        for warning in campaign.warnings:
            complain(f"warning: {warning}")
        if cluster and not cluster.capacity():
            complain("warning: the scheduler has no worker yet; waiting for one")
        progress = CampaignProgress(count, folder.done)
        try:
            run_cases(campaign, folder, jobs, cluster, progress.record)
        finally:
            progress.clear()
            passed = folder.done and _conclude(campaign, folder)
    return status.SUCCESS if passed else status.FAILURE


def _given_folder(args: argparse.Namespace) -> Path | None:
    """The campaign's folder, if that is what the command names."""
    from orbitarm.campaign.folder import JOURNAL
    from orbitarm.campaign.settings import CAMPAIGN, find_campaign

    path = find_campaign(args.campaign)
    return path.parent if path.name == CAMPAIGN and path.with_name(JOURNAL).is_file() else None


def _conclude(campaign: Campaign, folder: CampaignFolder) -> bool:
    """Write and print what the cases so far show. Returns whether the campaign passed."""
    from orbitarm.campaign import report
    from orbitarm.campaign.folder import TABLE, write_json, write_whole
    from orbitarm.campaign.summary import summarise, write_table
    from orbitarm.cli.progress import print_figures
    from orbitarm.results.folder import SUMMARY
    from orbitarm.results.outputs import REPORT

    write_table(campaign, folder)
    summary = summarise(campaign, folder)
    write_json(folder.path / SUMMARY, summary)
    write_whole(folder.path / REPORT, report.page(campaign, folder, summary).html())
    verdict = report.verdict(summary)
    say()
    say(f"{verdict.word}: {verdict.reason}")
    print_figures(report.key_figures(summary))
    for failure in summary["failures"]:
        say("  {cases} {outcome} ({reason_code}), as case {first_case}: {reason}".format(**failure))
    for line in ("", f"report  {folder.path / REPORT}", f"table   {folder.path / TABLE}"):
        say(line)
    return summary["passed"]


def _run_alone(args: argparse.Namespace) -> int:
    """Run a case as `orbitarm run` would, and hold it against its row if it has one."""
    from orbitarm.campaign.folder import JOURNAL
    from orbitarm.campaign.rows import results_of
    from orbitarm.cli.progress import Progress, print_summary
    from orbitarm.results.folder import RunFolder, claim_folder
    from orbitarm.simulation.run import plain_simulation, run_to_end
    from orbitarm.simulation.setup import load_scenario

    if args.scheduler is not None:
        raise InputError("a single case runs on this machine; leave it out", key="--scheduler")
    if args.out and (args.out.expanduser() / JOURNAL).is_file():
        command = f"orbitarm campaign {args.out} --case {args.case}"
        raise InputError(f"holds a campaign; to run a case of it, use '{command}'", file=args.out)
    with tempfile.TemporaryDirectory(prefix="orbitarm-") as scratch:
        scenario, row = _find_case(args, Path(scratch))
        setup = replace(load_scenario(scenario), name=f"case-{args.case}")
        simulation = plain_simulation(setup)
        folder = RunFolder(claim_folder(args.out, setup.name, args.overwrite), simulation)
        summary = run_to_end(simulation, folder, [Progress(simulation).record]).summary
    print_summary(summary, folder.path)
    if row and summary["reason_code"] != "interrupted":
        if changed := [key for key, value in results_of(summary).items() if row.get(key) != value]:
            complain(f"warning: this differs from the campaign's table in {', '.join(changed)}")
        else:
            say("the result is that of the campaign's table")
    return status.exit_status(summary)


def _find_case(args: argparse.Namespace, scratch: Path) -> tuple[Path, dict[str, Any] | None]:
    """A case's scenario and its row. One that no folder holds is drawn, and put in `scratch`."""
    from orbitarm.campaign.cases import load_campaign
    from orbitarm.campaign.folder import case_folder, stored_row
    from orbitarm.campaign.job import prepare
    from orbitarm.campaign.rows import REFUSED
    from orbitarm.results.standalone import SCENARIO
    from orbitarm.simulation.overrides import parse_overrides

    folder = None if args.set else _given_folder(args)
    if folder and (row := stored_row(folder, args.case)):
        if (scenario := case_folder(folder, args.case) / SCENARIO).is_file():
            return scenario, row
        if row["reason_code"] == REFUSED:
            raise InputError(row["reason"], key=f"case {args.case}", file=folder)
    campaign = load_campaign(args.campaign, parse_overrides(args.set))
    if not 0 <= args.case < (count := campaign.settings.count):
        raise InputError(f"must be from 0 to {count - 1}, not {args.case}", key="--case")
    job = prepare(campaign.settings.scenario, campaign.case(args.case).overrides)
    return job.unpack(scratch), None
