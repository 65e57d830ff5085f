"""The one description of the graph: which nodes there are, and what each is told.

This module imports neither ROS nor NumPy.
"""

from __future__ import annotations

import argparse
import math
import re
from dataclasses import dataclass
from pathlib import Path

from orbitarm.cli.options import add_scenario_arguments
from orbitarm.errors import InputError

DYNAMICS = "dynamics"
MISSION_MANAGER = "mission_manager"
RECORDER = "recorder"
CONTROLLER = "controller"
CONSOLE = "console"
GROUND_ROBOT = "ground_robot"
ROLES = (DYNAMICS, MISSION_MANAGER, RECORDER, CONTROLLER, GROUND_ROBOT, CONSOLE)
GROUNDS = ("inside", "node", "external")
GROUND = "a hybrid scenario's ground robot: inside the loop, a simulated node, or a real one"

FLAGS = {
    "paused": "wait at time zero for dynamics/resume or dynamics/step",
    "keep_alive": "stay up after a run's end, for dynamics/reset",
    "separate_controller": "run the scenario's controller in lockstep over topics",
    "viewer": "serve the console, a page that shows the run and can steer it",
}


@dataclass(frozen=True)
class Graph:
    """A scenario on a graph. The fields are the arguments of `orbitarm launch`."""

    scenario: str
    set: tuple[str, ...] = ()
    out: Path | None = None
    overwrite: bool = False
    speed: float = 1.0
    namespace: str = ""
    paused: bool = False
    keep_alive: bool = False
    separate_controller: bool = False
    viewer: bool = False
    viewer_host: str = "127.0.0.1"
    viewer_port: int = 8080
    ground: str = GROUNDS[0]

    def __post_init__(self) -> None:
        if problem := speed_problem(self.speed):
            raise InputError(problem)
        if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*/?)?", self.namespace, re.ASCII):
            rule = "use letters, digits and underscores between slashes, and no digit first"
            raise InputError(f"'{self.namespace}' is not a ROS namespace; {rule}")
        if self.ground == "external" and self.speed:
            raise InputError("an external ground robot sets the pace, so the speed must be 0")
        if not self.viewer_host.strip():  # A server would take that for every interface.
            raise InputError("the viewer's host is empty; 127.0.0.1 keeps it on this computer")
        if not 0 <= self.viewer_port < 2**16:
            raise InputError(f"the viewer's port must be from 0 to 65535, not {self.viewer_port}")

    @classmethod
    def of(cls, args: argparse.Namespace) -> Graph:
        """The graph that the arguments of `add_graph_arguments` describe."""
        given = {name: getattr(args, name) for name in cls.__dataclass_fields__}
        return cls(**{**given, "set": tuple(args.set)})

    @property
    def roles(self) -> tuple[str, ...]:
        """The parts that can each have a process. The graph ends when `DYNAMICS` does."""
        optional = {CONTROLLER: self.separate_controller, CONSOLE: self.viewer}
        optional[GROUND_ROBOT] = self.ground == "node"
        return tuple(role for role in ROLES if optional.get(role, True))

    def arguments(self, role: str) -> list[str]:
        """The arguments with which `orbitarm_node` runs one role."""
        words = [self.scenario, f"--only={role}", *(f"--set={change}" for change in self.set)]
        words += [f"--speed={self.speed!r}", f"--namespace={self.namespace}"]
        words += [f"--ground={self.ground}"]
        words += [f"--viewer-host={self.viewer_host}", f"--viewer-port={self.viewer_port}"]
        words += [f"--out={self.out}"] if self.out else []
        return words + [_option(flag) for flag in ("overwrite", *FLAGS) if getattr(self, flag)]


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    """Add an argument for each field of `Graph`."""
    add_scenario_arguments(parser)
    parser.add_argument(
        "--speed",
        metavar="X",
        type=float,
        default=1.0,
        help="simulated seconds in a real one; 0 is as fast as possible (default: 1)",
    )
    parser.add_argument(
        "--namespace", metavar="NAME", default="", help="of every node, topic and service"
    )
    parser.add_argument("--ground", choices=GROUNDS, default=Graph.ground, help=GROUND)
    for flag, purpose in FLAGS.items():
        parser.add_argument(_option(flag), action="store_true", help=purpose)
    parser.add_argument(
        "--viewer-host",
        metavar="ADDRESS",
        default=Graph.viewer_host,
        help="where the console listens (default: %(default)s, this computer only)",
    )
    parser.add_argument(
        "--viewer-port",
        metavar="PORT",
        type=int,
        default=Graph.viewer_port,
        help="the console's port (default: %(default)s)",
    )


def speed_problem(speed: object) -> str | None:
    """Why this is not a speed, if it is not."""
    if isinstance(speed, int | float) and not isinstance(speed, bool) and 0 <= speed < math.inf:
        return None
    return f"the speed must be a positive number, or 0 for as fast as possible, not {speed!r}"


def _option(field: str) -> str:
    return "--" + field.replace("_", "-")
