"""Runs the benchmarks: `python -m benchmarks [NAME]...`.

Each public module of this package has a function `measure`, which yields `Figure`s.
"""

from __future__ import annotations

import os
import sys
import time
from importlib import import_module

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))


def main(wanted: list[str]) -> int:
    """Print every figure. The status is 1 if one misses its goal."""
    from benchmarks._tools import machine, stolen_time
    from orbitarm.discovery import members
    from orbitarm.errors import unknown

    names = members("benchmarks")
    for name in set(wanted) - set(names):
        sys.exit(str(unknown("benchmark", name, names)))
    print(machine())
    missed = 0
    for name in wanted or names:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__.splitlines()[0]}", flush=True)
        start, before = time.monotonic(), stolen_time()
        for figure in module.measure():
            print(f"  {figure}", flush=True)
            missed += not figure.met
        if (share := (stolen_time() - before) / (time.monotonic() - start)) > 0.01:
            print(f"  Meanwhile the host of this virtual machine withheld {share:.0%} of a core.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
