"""How a bag is played: what `orbitarm replay` and its launch file are told. It needs no ROS."""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass

from orbitarm.errors import InputError
from orbitarm.ros.graph import Graph, speed_problem

FLAGS = {
    "loop": "begin again at the end",
    "paused": "wait at the start for replay/resume, or for Enter",
    "keep_alive": "stay up after the end, so that the kept topics remain",
}


@dataclass(frozen=True)
class Playing:
    """The fields are the arguments of `orbitarm replay`. Without `namespace`, it is the bag's."""

    rate: float = 1.0
    start: float = 0.0
    namespace: str | None = None
    loop: bool = False
    paused: bool = False
    keep_alive: bool = False

    def __post_init__(self) -> None:
        if problem := rate_problem(self.rate):
            raise InputError(problem)
        if not 0 <= self.start < math.inf:
            raise InputError(f"the start must be zero or more seconds, not {self.start!r}")
        Graph("", namespace=self.namespace or "")  # It checks the name.

    @classmethod
    def of(cls, args: argparse.Namespace) -> Playing:
        """What the arguments of `add_playing_arguments` ask for."""
        return cls(**{name: getattr(args, name) for name in cls.__dataclass_fields__})


def add_playing_arguments(parser: argparse.ArgumentParser) -> None:
    """Add an argument for each field of `Playing`."""
    parser.add_argument(
        "--rate",
        metavar="X",
        type=float,
        default=1.0,
        help="simulated seconds in a real one; 0 is as fast as possible (default: 1)",
    )
    parser.add_argument(
        "--start", metavar="SECONDS", type=float, default=0.0, help="a simulated time to begin at"
    )
    parser.add_argument(
        "--namespace", metavar="NAME", help="in which to publish (default: the bag's own)"
    )
    for flag, purpose in FLAGS.items():
        parser.add_argument("--" + flag.replace("_", "-"), action="store_true", help=purpose)


def rate_problem(rate: object) -> str | None:
    """Why this is not a rate, if it is not."""
    problem = speed_problem(rate)
    return problem and problem.replace("speed", "rate", 1)
