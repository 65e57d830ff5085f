"""Lets `python -m orbitarm` stand for the `orbitarm` command."""

import sys

from orbitarm.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
