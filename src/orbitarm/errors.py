"""The one exception for bad input, and the wording of "no such name"."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_MOST_NAMES_LISTED = 16


class InputError(ValueError):
    """Something that the user supplied is wrong. The text names the file, the key and the cause."""

    def __init__(self, problem: str, *, key: str = "", file: str | Path = "") -> None:
        super().__init__(problem)
        self.problem = problem
        self.key = key
        self.file = str(file)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.problem) if part)


@contextmanager
def located(key: str = "", *, file: str | Path = "") -> Iterator[None]:
    """Say where an `InputError` from the block arose. Nested keys join with dots."""
    try:
        yield
    except InputError as error:
        if error.file and error.file == str(file):
            raise
        if error.file:  # The fault lies in another file, which this place refers to.
            raise InputError(str(error), key=key, file=file) from None
        dotted = ".".join(part for part in (key, error.key) if part)
        raise InputError(error.problem, key=dotted, file=file) from None


def unknown(kind: str, name: object, known: Iterable[str], *, key: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = list(known)
    problem = f"unknown {kind} '{name}'"
    if not names:
        return InputError(f"{problem}; there are none", key=key)
    nearest = max(names, key=lambda candidate: _likeness(str(name), candidate))
    if (
        unicodedata.normalize("NFC", str(name)) == unicodedata.normalize("NFC", nearest)
        and not nearest.isascii()
    ):
        problem += " (its accents are encoded differently; copy the name from its file)"
    listed = ", ".join(names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        listed += f" and {len(names) - _MOST_NAMES_LISTED} more"
    return InputError(f"{problem}; the nearest is '{nearest}' (valid: {listed})", key=key)


def _likeness(first: str, second: str) -> float:
    return difflib.SequenceMatcher(None, first.lower(), second.lower()).ratio()
