"""The command `orbitarm compare`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orbitarm.cli import status
from orbitarm.cli.options import add_scenario_arguments, load_setup
from orbitarm.cli.terminal import complain, say
from orbitarm.errors import InputError, located

if TYPE_CHECKING:
    from orbitarm.results.comparison_trace import Trace
    from orbitarm.simulation.loop import Simulation
    from orbitarm.simulation.run import Ending
    from orbitarm.simulation.setup import Setup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "--controllers",
        metavar="A,B,...",
        required=True,
        help="controller types, or names under the scenario's 'controllers'",
    )


def execute(args: argparse.Namespace) -> int:
    """Run the scenario under each controller in turn, and write one table and one report."""
    from orbitarm.results.comparison import TABLE, Comparison, claim_comparison, folder_names
    from orbitarm.results.comparison_trace import Trace
    from orbitarm.results.folder import claim_folder
    from orbitarm.results.outputs import REPORT

    names, setup = _names(args.controllers), load_setup(args)
    prepared = [_prepare(args, setup, name) for name in names]
    out = claim_comparison(args.out, setup.name, args.overwrite)
    folders = [out / name for name in folder_names(names)]
    comparison, interrupted = Comparison(setup.name), False
    try:
        for name, simulation, folder in zip(names, prepared, folders, strict=True):
            say(f"{setup.name}: running {name}")
            trace = Trace()
            if isinstance(simulation, Exception):
                comparison.add(name, None, _crashed(simulation), trace)
                continue
            for warning in simulation.setup.warnings:
                complain(f"warning: {warning}")
            ending = _run(simulation, claim_folder(folder, name, args.overwrite), trace)
            comparison.add(name, folder.name, ending.summary, trace)
            if interrupted := ending.signal is not None:
                break
    finally:
        if comparison.rows:
            comparison.write(out)
    for line in ("", *comparison.lines(), "", f"report  {out / REPORT}", f"table   {out / TABLE}"):
        say(line)
    if interrupted:
        return status.INTERRUPTED
    return status.FAILURE if comparison.failures else status.SUCCESS


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if not names:
        raise InputError("needs at least one name, as in tj,model_based", key="--controllers")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"'{name}' is given twice", key="--controllers")
    return names


def _prepare(args: argparse.Namespace, setup: Setup, name: str) -> Simulation | Exception:
    """The simulation under one controller, or what that raised. Bad input stops everything.

    The keys beside the scenario's own `controller.type` belong to that controller alone.
    """
    from orbitarm.simulation.overrides import parse_overrides
    from orbitarm.simulation.run import plain_simulation
    from orbitarm.simulation.setup import load_scenario

    try:
        with located("--controllers"):
            setup.catalogue.class_of(name)
        if name != setup.scenario.controller.type:
            overrides = parse_overrides(args.set)
            overrides.pop("controller", None)  # So that ours comes last.
            setup = load_scenario(args.scenario, {**overrides, "controller": {"type": name}})
        return plain_simulation(setup)
    except InputError:
        raise
    except Exception as error:  # Another package's controller can raise anything.
        return error


def _run(simulation: Simulation, path: Path, trace: Trace) -> Ending:
    from time import perf_counter

    from orbitarm.results.folder import RunFolder
    from orbitarm.results.summary import summarise
    from orbitarm.simulation.run import Ending, run_to_end

    simulation.started = perf_counter()  # It was built before the others ran.
    try:
        return run_to_end(simulation, RunFolder(path, simulation, bag=False), [trace.record])
    except OSError:
        raise
    except Exception as error:  # One run's trouble must not cost the others.
        return Ending({**summarise(simulation), **_crashed(error)}, None)


def _crashed(error: Exception) -> dict[str, Any]:
    return {"outcome": "failed", "reason_code": "internal_error", "reason": f"raised {error!r}"}
