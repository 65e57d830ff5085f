"""Prints text that may hold anything, to a reader who may have left."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress
from typing import TextIO

_READER_LEFT = (errno.EPIPE, errno.EIO)  # The second is from a terminal that was closed.


def say(line: str = "") -> None:
    """Print a line on standard output."""
    write(sys.stdout, printable(line) + "\n")


def complain(line: str) -> None:
    """Print a line on standard error, if that is possible."""
    with suppress(OSError):
        write(sys.stderr, printable(line) + "\n")


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def write(stream: TextIO | None, text: str) -> None:
    """Write at once. A lost reader, or a character that the stream lacks, does not end a run."""
    if stream is None:  # It was closed before the start.
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes it on leaving.
        if error.errno not in _READER_LEFT:
            raise OSError(error.errno, error.strerror, stream.name) from None
