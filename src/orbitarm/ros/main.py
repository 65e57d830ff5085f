"""The program `orbitarm_node`, which launch files start. It is `orbitarm launch` by itself."""

from __future__ import annotations

import signal
import sys

from orbitarm.cli.main import main as command_line


def main() -> int:
    """Run what the process's arguments name, and return the exit status."""
    exit_status = command_line(["launch", *sys.argv[1:]])
    for number in (signal.SIGINT, signal.SIGTERM):  # A launch may signal a node that is leaving.
        signal.signal(number, signal.SIG_IGN)
    return exit_status


if __name__ == "__main__":
    sys.exit(main())
