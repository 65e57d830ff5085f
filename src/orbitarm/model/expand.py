"""Expands a xacro file into URDF text."""

from __future__ import annotations

import io
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from orbitarm import limits
from orbitarm.errors import InputError, located, unknown
from orbitarm.model.markup import check_xml
from orbitarm.model.packages import Packages
from orbitarm.textfiles import read_text

_xacro_globals = threading.Lock()  # xacro keeps its state in module variables.
_ARGUMENT = re.compile(r"""(?:\$\(arg|:arg\s+name=["'])\s*([\w.-]+)""")
_TOO_DEEP = f"macros, includes or properties nest over {limits.XACRO_NESTING} deep, or without end"


class _Arguments(dict[str, str]):
    """xacro's arguments, which remember the names that the files declare or read."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()
        self.missing = ""

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)

    def __missing__(self, name: str) -> str:
        self.missing = name
        raise KeyError(name)


def expand(
    path: Path, arguments: Mapping[str, str], packages: Packages
) -> tuple[str, tuple[str, ...]]:
    """The URDF that `path` stands for, and the file's own warnings. Plain URDF skips xacro."""
    text = read_text(path).lstrip()
    if "xmlns:xacro" not in text and path.suffix != ".xacro":
        if arguments:
            raise InputError(f"is plain URDF, which takes no argument '{next(iter(arguments))}'")
        return text, ()

    import xacro

    check_xml(text)
    mappings = _Arguments(arguments)
    with _xacro_globals, _supervising(packages) as printed:
        try:
            xacro.init_stacks(str(path))
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=mappings, verbosity=0)
        except Exception as error:  # An expression in the file can raise anything.
            raise _failure(error, text, mappings) from None
    # A branch that was not taken may have arguments too.
    known = mappings.asked.union(_ARGUMENT.findall(text))
    for name in arguments:
        if name not in known:
            raise unknown("xacro argument", name, sorted(known))
    for attribute in ("xmlns:xacro", "xmlns"):
        if document.documentElement.hasAttribute(attribute):
            document.documentElement.removeAttribute(attribute)
    return document.documentElement.toxml(), _remarks(printed.getvalue())


def _failure(error: Exception, text: str, mappings: _Arguments) -> InputError:
    cause = " ".join(str(error).split())
    if isinstance(error, RecursionError) or "maximum recursion depth" in cause:
        cause = _TOO_DEEP
    elif mappings.missing:
        others = sorted({*_ARGUMENT.findall(text)} - {*mappings, mappings.missing})
        cause = f"the argument '{mappings.missing}' needs a value (--arg, or xacro_args)"
        cause += f"; the file also uses {', '.join(others)}" if others else ""
    return InputError(f"xacro failed: {cause.replace(repr(InputError) + ': ', '')}")


def _remarks(printed: str) -> tuple[str, ...]:
    """What xacro printed, less its notes on style, which do not bear on the robot."""
    lines = (line.strip().removeprefix("warning: ") for line in printed.splitlines())
    style = re.compile("redefining global symbol|deprecated|inconsistent namespace|^(old|new):|^$")
    return tuple(dict.fromkeys(f"xacro: {line}" for line in lines if not style.search(line)))


@contextmanager
def _supervising(packages: Packages) -> Iterator[io.StringIO]:
    """Have xacro find and read files as we do, within limits. Gives what it would have printed.

    xacro has no hooks, so names in its modules are shadowed for the while.
    """
    import xacro
    from xacro import color, substitution_args

    printed = io.StringIO()
    shadows: list[tuple[dict[str, Any], str, Any]] = [
        (vars(substitution_args), "_eval_find", lambda name: str(packages.find(name))),
        (vars(xacro), "open", _open),
        (vars(xacro), "eval_all", _rationed(xacro.eval_all)),
        (vars(xacro), "print", lambda *_, **__: None),  # Only ever the place of a message.
        (vars(color), "print", lambda *words, file: print(*words, file=printed)),
        (vars(color), "is_tty", lambda _: False),
    ]
    originals = [names.get(name) for names, name, _ in shadows]
    for names, name, shadow in shadows:
        names[name] = shadow
    try:
        yield printed
    finally:
        for (names, name, _), original in zip(shadows, originals, strict=True):
            del names[name]
            if original is not None:
                names[name] = original


def _open(name: str) -> io.StringIO:
    """An included XML or YAML file."""
    path = Path(name)
    path.stat()  # An optional include relies on the OSError.
    text = read_text(path)
    if not text.lstrip().startswith("<"):
        return io.StringIO(text)
    with located(file=path):
        check_xml(text.lstrip())
    return io.StringIO(text.lstrip())


def _rationed(evaluate: Callable[..., None]) -> Callable[..., None]:
    """Xacro's evaluation of an element, which every macro call and include passes through."""
    depth = count = 0

    def rationed(*arguments: Any) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > limits.XACRO_NESTING:
            raise InputError(_TOO_DEEP)
        if count > limits.XACRO_ELEMENTS:
            raise InputError(f"the macros expand to over {limits.XACRO_ELEMENTS:,} elements")
        try:
            evaluate(*arguments)
        finally:
            depth -= 1

    return rationed
