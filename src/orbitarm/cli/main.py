"""Parses the command line, runs a command, and turns what goes wrong into an exit status."""

from __future__ import annotations

import argparse
import gc
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import NoReturn

from orbitarm import __version__
from orbitarm.cli import status
from orbitarm.cli.terminal import complain
from orbitarm.errors import InputError, unknown
from orbitarm.signals import handling
from orbitarm.threads import ONE_THREAD

# Each is a module of this package with `add_arguments(parser)` and `execute(args) -> int`.
# A module imports NumPy, Pinocchio or ROS only inside `execute`, so that --help is quick.
_COMMANDS = {
    "run": "run a scenario as fast as possible, without ROS",
    "launch": "run a scenario on a ROS 2 graph",
    "compare": "run a scenario under several controllers, side by side",
    "campaign": "run many dispersed cases, on the local cores or on a cluster",
    "reproduce": "run the published cases, and show their figures beside ours",
    "replay": "publish a bag on ROS 2 again",
    "view": "play a bag in the browser, without ROS",
    "verify": "simulate a bag again from its commands, and compare",
    "inspect": "show what was understood of a robot's description",
    "init": "print a scenario that runs, for your robot",
    "schema": "print the JSON Schema of a scenario, for an editor",
    "list": "show the bundled scenarios, campaigns and robots, and the controllers",
}
_EPILOG = """\
start with:
  orbitarm run tumbling_capture

exit status:
  0 the mission succeeded, 1 it did not, 2 bad input, 3 an internal error, 130 interrupted"""
_ALLOCATIONS_PER_COLLECTION = 20_000  # At the default, 700, collecting slows every start.


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the process's own, and return the exit status."""
    os.environ.update(ONE_THREAD)
    with ExitStack() as handlers:
        handlers.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        handlers.enter_context(handling([signal.SIGTERM], signal.default_int_handler))
        try:
            return _execute(sys.argv[1:] if argv is None else argv)
        except InputError as error:
            complain(f"orbitarm: error: {error}")
            return status.BAD_INPUT
        except KeyboardInterrupt:
            complain("orbitarm: interrupted")
            return status.INTERRUPTED
        except OSError as error:
            complain(f"orbitarm: error: {error}")
            return status.INTERNAL_ERROR
        except Exception:
            traceback.print_exc()
            complain(f"orbitarm: internal error in {__version__}; please report the lines above")
            return status.INTERNAL_ERROR


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _execute(argv: Sequence[str]) -> int:
    name = next((word for word in argv if not word.startswith("-")), None)
    if name is not None and name not in _COMMANDS:
        raise unknown("command", name, _COMMANDS)
    parser = _Parser(
        prog="orbitarm",
        description="Simulate and control free-flying space manipulators.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"orbitarm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command, purpose in _COMMANDS.items():
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        subparser = commands.add_parser(command, help=purpose, description=sentence)
        if command == name:
            module = import_module(f"orbitarm.cli.{command}")
            module.add_arguments(subparser)
            subparser.set_defaults(execute=module.execute)
    try:
        args, strays = parser.parse_known_args(argv or ["--help"])
    except SystemExit:  # The help or the version has been printed.
        return status.SUCCESS
    if strays:
        commands.choices[str(name)].error(f"unrecognized arguments: {' '.join(strays)}")
    return args.execute(args)
