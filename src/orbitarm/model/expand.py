"""Expands a xacro file into URDF text."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from orbitarm.errors import InputError
from orbitarm.model.packages import Packages
from orbitarm.textfiles import read_text

_xacro_globals = threading.Lock()  # xacro keeps its state in module variables.


def expand(path: Path, arguments: Mapping[str, str], packages: Packages) -> str:
    """The URDF that `path` stands for. A file that is plain URDF never passes through xacro."""
    text = read_text(path).lstrip()
    if "xmlns:xacro" not in text and path.suffix != ".xacro":
        return text

    import xacro

    with _xacro_globals, _finding(packages):
        try:
            xacro.init_stacks(str(path))
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=dict(arguments), verbosity=0)
        except Exception as error:  # An expression in the file can raise anything.
            raise InputError(f"xacro failed: {' '.join(str(error).split())}") from None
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
