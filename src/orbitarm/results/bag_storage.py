"""Reads the files of a rosbag2 block by block, also those that were cut short or never closed.

The readers of rosbags and mcap need the index at a file's end, which a killed recorder lacks.
"""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from orbitarm.errors import InputError

METADATA = "metadata.yaml"

_FILE = re.compile(r"(.*?)(\d*)\.(mcap|db3)(\.zstd)?")
_MCAP, _SQLITE, _ZSTD = b"\x89MCAP0\r\n", b"SQLite f", b"\x28\xb5\x2f\xfd"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_RECORD = struct.Struct("<BQ")  # The opcode and the length.
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # The channel and the time at which it was stored.
_CHUNK_HEAD = struct.Struct("<16xQI")  # The size and the checksum of its records.
_BLOCK_BYTES, _BLOCK_ROWS = 2**20, 2000


class Channel(NamedTuple):
    """A topic as it is stored. `offers` is YAML, with the QoS of each of its publishers."""

    name: str
    kind: str
    offers: str


Row = tuple[Channel, int, bytes]  # With the time at which it was stored, in ns.
Block = Callable[[], list[Row]]
Warn = Callable[[str], None]


def blocks_of(bag: Path, scratch: Callable[[], Path], warn: Warn) -> Iterator[Block]:
    """The blocks of a bag's folder or file, in the order of writing. Each reads its rows afresh.

    Read each once before taking the next. Whatever must be unpacked goes into `scratch()`.
    """
    for path in _files(bag, warn):
        readable = path
        if _magic(path).startswith(_ZSTD):
            readable = _unpacked(path, scratch() / path.stem)
        magic = _magic(readable)
        if magic == _MCAP:
            yield from _McapFile(readable, warn).blocks()
        elif magic == _SQLITE:
            yield from _SqliteFile(readable, scratch, warn).blocks()
        else:
            warn(f"{path.name} is neither MCAP nor SQLite")


def _files(bag: Path, warn: Warn) -> list[Path]:
    if bag.is_file():
        return [bag]
    with suppress(OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
        metadata = yaml.safe_load((bag / METADATA).read_bytes())["rosbag2_bagfile_information"]
        listed = [bag / Path(name).name for name in metadata["relative_file_paths"]]
        if present := [path for path in listed if path.is_file()]:
            for path in sorted({*listed} - {*present}):
                warn(f"{path.name} is missing")
            return present
    found = {}
    for path in sorted(bag.iterdir(), reverse=True):  # A file wins over its half-packed copy.
        if (match := _FILE.fullmatch(path.name)) and path.is_file():
            found[match[1], int(match[2] or 0), match[3]] = path
    if not found:
        raise InputError("is neither a bag nor a run's folder with one", file=bag)
    return [found[key] for key in sorted(found)]


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_MCAP))


def _unpacked(path: Path, copy: Path) -> Path:
    import zstandard

    with path.open("rb") as source, copy.open("wb") as sink, suppress(zstandard.ZstdError):
        zstandard.ZstdDecompressor().copy_stream(source, sink)
    return copy


def _decompressed(method: str, data: bytes) -> bytes:
    """As much as `data` holds, which may be cut short. Raises `ValueError` if it is damaged."""
    if not method:
        return data
    import lz4.frame
    import zstandard

    try:
        if method == "lz4":
            return lz4.frame.LZ4FrameDecompressor().decompress(data)
        return zstandard.ZstdDecompressor().decompressobj().decompress(data)
    except (RuntimeError, zstandard.ZstdError) as error:
        raise ValueError(error) from None


class _McapFile:
    """A block is a chunk, or a stretch of the records outside chunks."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._kinds: dict[int, str] = {}
        self._channels: dict[int, Channel] = {}

    def blocks(self) -> Iterator[Block]:
        size = self._path.stat().st_size
        start = place = len(_MCAP)
        opcode, loose = 0, False
        with self._path.open("rb") as file:
            while place + _RECORD.size <= size and opcode != _FOOTER:
                file.seek(place)
                opcode, length = _RECORD.unpack(file.read(_RECORD.size))
                if not opcode:  # A power cut can leave zeros.
                    break
                end = min(place + _RECORD.size + length, size)
                if opcode == _CHUNK or place - start > _BLOCK_BYTES:
                    if loose:
                        yield partial(self._read, start, place)
                    start, loose = place, False
                if opcode == _CHUNK:
                    yield partial(self._read, place + _RECORD.size, end, chunk=True)
                    start = end
                loose = loose or opcode in (_SCHEMA, _CHANNEL, _MESSAGE)
                place = end
        if loose:
            yield partial(self._read, start, place)
        if opcode != _FOOTER:
            self._warn(f"{self._path.name} has no end; what it holds was recovered")

    def _read(self, start: int, end: int, chunk: bool = False) -> list[Row]:
        with self._path.open("rb") as file:
            file.seek(start)
            data = file.read(end - start)
        rows: list[Row] = []
        try:
            rows.extend(self._rows(_chunk_records(data) if chunk else data))
        except (struct.error, ValueError):
            self._warn(f"{self._path.name} is damaged after byte {start}; a part is left out")
        return rows

    def _rows(self, data: bytes) -> Iterator[Row]:
        end, size = 0, len(data)
        while end + _RECORD.size <= size:
            opcode, length = _RECORD.unpack_from(data, end)
            place = end + _RECORD.size
            end = place + length
            if end > size:
                return
            if opcode == _MESSAGE:
                number, time = _MESSAGE_HEAD.unpack_from(data, place)
                if channel := self._channels.get(number):
                    yield channel, time, data[place + _MESSAGE_HEAD.size : end]
            elif opcode == _SCHEMA:
                self._kinds[struct.unpack_from("<H", data, place)[0]] = _text(data, place + 2)[0]
            elif opcode == _CHANNEL:
                self._add_channel(data[place:end])

    def _add_channel(self, record: bytes) -> None:
        number, schema = struct.unpack_from("<HH", record)
        name, place = _text(record, 4)
        encoding, place = _text(record, place)
        (length,) = struct.unpack_from("<I", record, place)
        place, end, metadata = place + 4, place + 4 + length, {}
        while place < end:
            key, place = _text(record, place)
            metadata[key], place = _text(record, place)
        if encoding == "cdr":
            offers = metadata.get("offered_qos_profiles", "")
            self._channels[number] = Channel(name, self._kinds.get(schema, ""), offers)


def _text(data: bytes, place: int) -> tuple[str, int]:
    end = place + 4 + struct.unpack_from("<I", data, place)[0]
    return data[place + 4 : end].decode(), end


def _chunk_records(chunk: bytes) -> bytes:
    size, checksum = _CHUNK_HEAD.unpack_from(chunk)
    method, place = _text(chunk, _CHUNK_HEAD.size)
    (length,) = struct.unpack_from("<Q", chunk, place)
    records = _decompressed(method, chunk[place + 8 : place + 8 + length])
    if checksum and len(records) == size and zlib.crc32(records) != checksum:
        raise ValueError("its checksum is wrong")
    return records


class _SqliteFile:
    """A block is a range of rows."""

    def __init__(self, path: Path, scratch: Callable[[], Path], warn: Warn) -> None:
        self._name, self._warn = path.name, warn
        self._address = f"{path.resolve().as_uri()}?immutable=1"
        if (log := path.with_name(f"{path.name}-wal")).is_file():  # Reading it changes the file.
            shutil.copyfile(log, scratch() / log.name)
            self._address = shutil.copyfile(path, scratch() / path.name).as_uri()
        topics = self._select("SELECT * FROM topics WHERE serialization_format = 'cdr'")
        self._channels = {
            number: Channel(name, kind, rest[0] if rest else "")
            for number, name, kind, _, *rest in topics
        }

    def blocks(self) -> Iterator[Block]:
        query, last = "SELECT id FROM messages WHERE id > ? ORDER BY id LIMIT ?", -1
        while numbers := self._select(query, last, _BLOCK_ROWS):
            last = numbers[-1][0]
            yield partial(self._read, numbers[0][0], last)

    def _read(self, first: int, last: int) -> list[Row]:
        query = "SELECT topic_id, timestamp, data FROM messages WHERE id BETWEEN ? AND ?"
        rows = []
        for topic, time, data in self._select(query, first, last):
            with suppress(ValueError, KeyError, AttributeError):  # It is a part of a torn page.
                method = "zstd" if data.startswith(_ZSTD) else ""
                rows.append((self._channels[topic], time, _decompressed(method, data)))
        return rows

    def _select(self, query: str, *values: int) -> list[Any]:
        rows: list[Any] = []
        try:
            with closing(sqlite3.connect(self._address, uri=True)) as database:
                database.execute("PRAGMA writable_schema = ON")  # This lets a short file open.
                rows.extend(database.execute(query, values))
        except sqlite3.DatabaseError as error:
            self._warn(f"{self._name} is damaged ({error}); what it holds was recovered")
        return rows
