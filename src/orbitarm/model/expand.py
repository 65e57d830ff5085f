"""Expands a xacro file into URDF text."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from orbitarm.errors import InputError, unknown
from orbitarm.model.packages import Packages
from orbitarm.textfiles import read_text

_xacro_globals = threading.Lock()  # xacro keeps its state in module variables.


class _Arguments(dict[str, str]):
    """xacro's arguments, which remember the names that the files declare or read."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


def expand(path: Path, arguments: Mapping[str, str], packages: Packages) -> str:
    """The URDF that `path` stands for. A file that is plain URDF never passes through xacro."""
    text = read_text(path).lstrip()
    if "xmlns:xacro" not in text and path.suffix != ".xacro":
        return text

    import xacro

    mappings = _Arguments(arguments)
    with _xacro_globals, _finding(packages):
        try:
            xacro.init_stacks(str(path))
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=mappings, verbosity=0)
        except Exception as error:  # An expression in the file can raise anything.
            raise InputError(f"xacro failed: {' '.join(str(error).split())}") from None
    # A branch that was not taken may have arguments too.
    known = mappings.asked.union(re.findall(r"""(?:\$\(arg|:arg\s+name=["'])\s*([\w.-]+)""", text))
    for name in arguments:
        if name not in known:
            raise unknown("xacro argument", name, sorted(known))
    for attribute in ("xmlns:xacro", "xmlns"):
        if document.documentElement.hasAttribute(attribute):
            document.documentElement.removeAttribute(attribute)
    return document.documentElement.toprettyxml(indent="  ")


@contextmanager
def _finding(packages: Packages) -> Iterator[None]:
    """Route `$(find)` through `packages`. xacro has no hook for it, and would need ROS."""
    from xacro import substitution_args

    original = substitution_args._eval_find
    substitution_args._eval_find = lambda name: str(packages.find(name))
    try:
        yield
    finally:
        substitution_args._eval_find = original
