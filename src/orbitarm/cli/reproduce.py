"""The command `orbitarm reproduce`."""

from __future__ import annotations

import argparse
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from orbitarm.cli import status
from orbitarm.cli.options import out_folder
from orbitarm.cli.terminal import say
from orbitarm.errors import InputError
from orbitarm.signals import blocking

if TYPE_CHECKING:
    from orbitarm.studies._findings import Findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "study", metavar="STUDY", nargs="?", help="a study, or an author's name (default: all)"
    )
    parser.add_argument("--json", action="store_true", help="print the checks as JSON")
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=out_folder,
        help="where the plots go (default: runs/reproduce-TIME, or nowhere with --json)",
    )
    parser.add_argument(
        "--jobs", metavar="N", type=int, default=os.cpu_count(), help="studies to run at once"
    )


def execute(args: argparse.Namespace) -> int:
    """Run the studies and show each as it ends. A failed check gives status 1."""
    from orbitarm.results.folder import claim_page
    from orbitarm.results.outputs import REPORT
    from orbitarm.studies._findings import study_names
    from orbitarm.studies._presentation import as_json, as_page, as_text, tally, tally_text

    names = study_names(args.study)
    if args.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    folder = claim_page(args.out, "reproduce") if args.out or not args.json else None
    studies = []
    with _running(names, min(args.jobs, len(names))) as results:
        for study in results:
            studies.append(study)
            for line in () if args.json else (*as_text(study).splitlines(), ""):
                say(line)
    if folder:
        as_page(studies).write(folder / REPORT)
    lines = as_json(studies).splitlines() if args.json else [tally_text(studies)]
    for line in lines + ([f"plots: {folder / REPORT}"] if folder and not args.json else []):
        say(line)
    return status.FAILURE if tally(studies)["failed"] else status.SUCCESS


@contextmanager
def _running(names: list[str], jobs: int) -> Iterator[Iterator[Findings]]:
    """The studies in their order. Leaving the block ends their processes at once."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children, get_context

    from orbitarm.studies._findings import run_study

    if jobs <= 1:
        yield map(run_study, names)
        return
    others = set(active_children())
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        try:
            with blocking([signal.SIGINT]):  # So a terminal's Ctrl-C reaches only the command.
                futures = [pool.submit(run_study, name) for name in names]
            yield (future.result() for future in futures)
        finally:
            for process in set(active_children()) - others:
                process.kill()
