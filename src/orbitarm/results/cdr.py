"""Standard ROS 2 messages as bytes, which a bag stores and a publisher sends as they are."""

from __future__ import annotations

import re
import struct
from typing import Any

import numpy as np
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore

from orbitarm.errors import InputError
from orbitarm.linalg import as_slice

TYPES = get_typestore(Stores.ROS2_JAZZY)
BILLION = 1_000_000_000

# A stencil's pattern has these where the numbers and the stamp will go.
BLANK = -1.234567890123456e-300
BLANK_STAMP = 0x7A5A5AFA * BILLION + 0x3B5AFAFA

_STAMP = struct.Struct("<iI")
_PREAMBLE = 4  # Bytes before the first field, from whose end alignment is counted.


def nanoseconds(seconds: float) -> int:
    """The stamp of a simulated time."""
    return round(seconds * 1e9)


def build(kind: str, *fields: Any) -> Any:
    """A message of a `kind` such as "geometry_msgs/Point", from all its fields in order."""
    return TYPES.types[kind.replace("/", "/msg/")](*fields)


def header(stamp: int, frame: str = "") -> Any:
    """A std_msgs/Header."""
    return build(
        "std_msgs/Header", build("builtin_interfaces/Time", *divmod(stamp, BILLION)), frame
    )


def encode(message: Any) -> bytes:
    """A message in CDR."""
    return bytes(TYPES.serialize_cdr(message, message.__msgtype__, little_endian=True))


def decode(kind: str, data: bytes) -> Any:
    """The message of this `kind` in `data`. Raises `InputError` if it is none."""
    try:
        return TYPES.deserialize_cdr(data, kind.replace("/", "/msg/"))
    except (SerdeError, AssertionError, struct.error, ValueError, IndexError):
        raise InputError(f"a message of the type {kind} is damaged") from None


def stamp_of(data: bytes) -> int:
    """The stamp of a message that begins with a header, without decoding the rest."""
    sec, nanosec = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, _PREAMBLE)
    return sec * BILLION + nanosec


def first_stamp(kind: str, data: bytes) -> int:
    """The same, or for a TFMessage that of its first transform, which follows their number."""
    return stamp_of(data[:4] + data[8:16] if kind == "tf2_msgs/TFMessage" else data)


class Stencil:
    """Writes messages that differ only in their numbers, ten times faster than `encode`.

    `pattern` is such a message, with `BLANK` and `BLANK_STAMP` in the places that change.
    """

    def __init__(self, pattern: Any) -> None:
        self._bytes = bytearray(encode(pattern))
        count = (len(self._bytes) - _PREAMBLE) // 8
        self._numbers = np.frombuffer(self._bytes, "<f8", count, _PREAMBLE)
        self._blanks = as_slice(np.flatnonzero(self._numbers == BLANK))
        mark = re.escape(_STAMP.pack(*divmod(BLANK_STAMP, BILLION)))
        self._stamps = [match.start() for match in re.finditer(mark, self._bytes)]

    def fill(self, stamp: int, numbers: Any = ()) -> bytes:
        """The message with this stamp, and these numbers in the order of its fields."""
        self._numbers[self._blanks] = numbers
        sec, nanosec = divmod(stamp, BILLION)
        for offset in self._stamps:
            _STAMP.pack_into(self._bytes, offset, sec, nanosec)
        return bytes(self._bytes)
