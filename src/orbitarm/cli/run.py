"""The command `orbitarm run`."""

from __future__ import annotations

import argparse
import gc

from orbitarm.cli.options import add_scenario_arguments, load_setup
from orbitarm.cli.status import exit_status
from orbitarm.errors import located


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_scenario_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    """Run the scenario, write its folder, and show how it goes."""
    from orbitarm.cli.progress import Progress, print_summary
    from orbitarm.results.folder import RunFolder, claim_folder
    from orbitarm.simulation.run import plain_simulation, run_to_end
    from orbitarm.simulation.setup import find_scenario

    gc.freeze()  # Searching the libraries for garbage would take 0.2 s, most of it on leaving.
    setup = load_setup(args)
    with located(file=find_scenario(args.scenario)):
        simulation = plain_simulation(setup)
    folder = RunFolder(claim_folder(args.out, setup.name, args.overwrite), simulation, fork=True)
    summary = run_to_end(simulation, folder, [Progress(simulation).record]).summary
    print_summary(summary, folder.path)
    return exit_status(summary)
