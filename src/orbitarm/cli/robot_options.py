"""The arguments of every command that reads a robot's description."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

from orbitarm.errors import InputError


def add_robot_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `robot`, `arg` and `package`."""
    parser.add_argument(
        "robot",
        metavar="ROBOT",
        help="a URDF or xacro file, a package:// address or a bundled name",
    )
    for flag, form, purpose in (
        ("--arg", "NAME:=VALUE", "an argument for xacro"),
        ("--package", "NAME=DIR", "a package's folder, for $(find) and package://"),
    ):
        parser.add_argument(
            flag, metavar=form, action="append", default=[], help=f"{purpose}; can be repeated"
        )


def robot_source(args: argparse.Namespace) -> dict[str, Any]:
    """The scenario keys that name the robot. They hold wherever the scenario is saved."""
    from orbitarm.model.packages import Packages

    here = Packages(Path.cwd())
    folders = _pairs("--package", "NAME=DIR", args.package)
    file = None if "://" in args.robot else here.existing(args.robot)
    if args.robot.startswith("package://") and (name := args.robot.split("/")[2]) not in folders:
        folders[name] = str(here.find(name))
    keys = {
        "urdf": str(file.resolve()) if file else args.robot,
        "xacro_args": _pairs("--arg", "NAME:=VALUE", args.arg),
        "packages": {name: str(here.resolve(path).resolve()) for name, path in folders.items()},
    }
    return {key: value for key, value in keys.items() if value or key == "urdf"}


def _pairs(flag: str, form: str, texts: list[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        match = re.fullmatch(r"([^:=]+):?=(.*)", text, re.DOTALL)
        if not match:
            raise InputError(f"{flag} takes {form}, not '{text}'")
        pairs[match[1]] = match[2]
    return pairs
