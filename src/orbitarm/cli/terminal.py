"""Prints text that may hold anything, to a reader who may have left."""

from __future__ import annotations

import os
import sys
from typing import TextIO


def say(line: str = "") -> None:
    """Print a line on standard output."""
    write(sys.stdout, printable(line) + "\n")


def complain(line: str) -> None:
    """Print a line on standard error."""
    write(sys.stderr, printable(line) + "\n")


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def write(stream: TextIO, text: str) -> None:
    """Write at once. A closed pipe, or a character that the stream lacks, does not end a run."""
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
