"""Puts messages into the chunks of an MCAP file, five times as fast as rosbags does it."""

from __future__ import annotations

import struct
from typing import Any

from rosbags.rosbag2 import Writer

_MESSAGE = 5  # The opcode.
_HEAD = struct.Struct("<BQH4xQQ")  # Opcode, length, channel, times of storing and of publishing.
_FIELDS = _HEAD.size - 9  # What the length counts beside the data.
_CHUNK_BYTES = 2**20


class Chunks:
    """Stands in for `write` of an open `writer`, whose accounts it settles once for each chunk."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._storage: Any = writer.storage

    def add(self, channel: int, stamp: int, data: bytes) -> None:
        """Store a message of the connection whose id is `channel`."""
        chunk = self._storage.chunk
        place = chunk.bio.tell()
        chunk.msgs[channel].append((stamp, place))
        head = _HEAD.pack(_MESSAGE, _FIELDS + len(data), channel, stamp, stamp)
        if place + chunk.bio.write(head + data) > _CHUNK_BYTES:
            self.finish()

    def finish(self) -> None:
        """Write the present chunk, if it has messages. This must precede the writer's closing."""
        writer, storage, chunk = self._writer, self._storage, self._storage.chunk
        if not chunk.msgs:
            return
        first = chunk.message_start_time = min(min(rows)[0] for rows in chunk.msgs.values())
        last = chunk.message_end_time = max(max(rows)[0] for rows in chunk.msgs.values())
        writer.min_timestamp = min(writer.min_timestamp, first)
        writer.max_timestamp = max(writer.max_timestamp, last)
        for channel, rows in chunk.msgs.items():
            writer.counts[channel] += len(rows)
        storage.message_start_time = writer.min_timestamp
        storage.message_end_time = writer.max_timestamp
        storage.channel_stats = dict(writer.counts)
        storage.close_chunk()

    def flush(self) -> None:
        """Hand all messages so far to the operating system."""
        self.finish()
        self._storage.bio.flush()
