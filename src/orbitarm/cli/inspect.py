"""The command `orbitarm inspect`."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from orbitarm.cli.robot_options import add_robot_arguments, robot_source
from orbitarm.cli.status import SUCCESS
from orbitarm.cli.terminal import say, write

_DEEPEST_INDENT = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_robot_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, in SI")


def execute(args: argparse.Namespace) -> int:
    """Print what was understood of the description."""
    from orbitarm.model.overview import overview
    from orbitarm.simulation.bodies import load_robot

    facts = overview(load_robot(**robot_source(args)))
    if args.json:
        write(sys.stdout, json.dumps(facts, indent=2) + "\n")
        return SUCCESS
    say(f"{facts['name']}: {facts['mass']:.6g} kg, of which the base has {facts['base_mass']:.6g}")
    say(f"{len(facts['links'])} links, {len(facts['joints'])} moving joints")
    for arm in facts["arms"]:
        count, reach = len(arm["joints"]), arm["reach"]
        say(f"an arm of {count} joints reaches {reach:.3g} m{_tool(arm['tool'])}")
    if facts["lacks_spacecraft"]:
        say("this looks like an arm alone; 'orbitarm init' mounts it on a spacecraft")
    _table(("link", "mass", "held by", "collision shapes"), list(_tree(facts)))
    if facts["joints"]:
        heading = "joint", "range", "speed", "effort", "base turns", "commands"
        _table(heading, [_joint(joint) for joint in facts["joints"]])
        say("'base turns' is the most that a floating base turns as the joint moves.")
    if facts["thrusters"]:
        heading = "thruster", "at", "pushes along", "thrust", "minimum pulse", "specific impulse"
        _table(heading, [_thruster(thruster) for thruster in facts["thrusters"]])
    if facts["wheels"]:
        _table(("wheel", "axis", "torque", "momentum"), [_wheel(w) for w in facts["wheels"]])
    if facts["warnings"]:
        say()
    for warning in facts["warnings"]:
        say(f"warning: {warning}")
    return SUCCESS


def _tool(tool: dict[str, Any]) -> str:
    offset = math.hypot(*tool["xyz"])
    return f", to {offset:.3g} m beyond {tool['link']}" if offset else f", to {tool['link']}"


def _tree(facts: dict[str, Any]) -> Iterator[Sequence[str]]:
    moving = {joint["name"] for joint in facts["joints"]}
    depths = {None: -1}
    for link in facts["links"]:
        depth = depths[link["name"]] = depths[link["parent"]] + 1
        held = link["joint"] if link["joint"] in moving else "fixed" if depth else "(floats)"
        shapes = Counter(link["collision_shapes"]).items()
        yield (
            " " * min(depth, _DEEPEST_INDENT) + link["name"],
            f"{link['mass']:.4g} kg" if link["mass"] else "-",
            held,
            ", ".join(kind + f" x{count}" * (count > 1) for kind, count in shapes) or "-",
        )


def _joint(joint: dict[str, Any]) -> Sequence[str]:
    turns = joint["type"] == "revolute"
    scale, unit, effort = (math.degrees(1), "deg", "Nm") if turns else (1.0, "m", "N")
    lower, upper = (
        "any" if x is None else f"{scale * x:.4g}" for x in map(joint.get, ("lower", "upper"))
    )
    return (
        joint["name"],
        "any" if lower == upper == "any" else f"{lower} to {upper} {unit}",
        f"{scale * joint['velocity']:.4g} {unit}/s" if joint["velocity"] else "any",
        f"{joint['effort']:.4g} {effort}" if joint["effort"] else "any",
        f"{math.degrees(joint['base_coupling']) / scale:.2g} deg/{unit}",
        ", ".join(joint["interfaces"]) or "(passive)",
    )


def _thruster(thruster: dict[str, Any]) -> Sequence[str]:
    return (
        thruster["name"],
        f"{_vector(thruster['position'])} m",
        _vector(thruster["direction"]),
        f"{thruster['thrust']:.4g} N",
        f"{1e3 * thruster['minimum_pulse']:.4g} ms",
        f"{thruster['specific_impulse']:.4g} s",
    )


def _wheel(wheel: dict[str, Any]) -> Sequence[str]:
    limits = f"{wheel['torque_limit']:.4g} Nm", f"{wheel['momentum_limit']:.4g} Nms"
    return wheel["name"], _vector(wheel["axis"]), *limits


def _vector(values: Sequence[float]) -> str:
    return " ".join(f"{round(value, 9) + 0.0:.3g}" for value in values)


def _table(heading: Sequence[str], rows: list[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    say()
    for row in (heading, *rows):
        say("  ".join(map(str.ljust, row, widths)).rstrip())
