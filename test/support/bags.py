"""Reads and rewrites bags with mcap and sqlite3, which share no code with orbitarm's own."""

import sqlite3
from collections import defaultdict
from contextlib import closing
from typing import NamedTuple

import numpy as np
import yaml
import zstandard
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from mcap_ros2.decoder import DecoderFactory

from orbitarm.results.bag import BagRecorder
from orbitarm.results.bag_reader import Bag
from orbitarm.results.cdr import decode, encode
from orbitarm.simulation.verify import verify

# How rosbag2 numbers the policies of a QoS profile before version 9 of its metadata.
_NUMBERS = {"keep_last": 1, "unknown": 3, "reliable": 1, "best_effort": 2, "automatic": 1}
_NUMBERS.update(transient_local=1, volatile=2)


class Row(NamedTuple):
    name: str
    kind: str
    offers: list
    time: int
    data: bytes


class Decoded(defaultdict):
    """For each topic, its messages with the times at which they are stored."""


def record(simulation, path, between=lambda tick: None):
    recorder, ticks = BagRecorder(path, simulation.setup), []
    for tick in simulation:
        recorder.record(tick)
        ticks.append(tick)
        between(tick)
    recorder.close()
    return ticks


def read_bag(path):
    topics = Decoded(list)
    topics.path = path
    with (path / "bag.mcap").open("rb") as stream:
        reader = make_reader(stream, decoder_factories=[DecoderFactory()])
        for _, channel, stored, message in reader.iter_decoded_messages():
            topics[channel.topic].append((stored.log_time / 1e9, message))
    return topics


def seconds(stamp):
    return (stamp.sec * 10**9 + stamp.nanosec) / 1e9


def parts(*vectors):
    return np.array([getattr(v, axis) for v in vectors for axis in "xyzw" if hasattr(v, axis)])


def assert_commands_reproduce_states(setup, decoded):
    """The bag is of a run of `setup`, and every state that mcap found in it is verified."""
    bag = Bag(decoded.path)
    np.testing.assert_equal(dict(bag.setup.states), dict(setup.states))
    found = verify(bag)
    assert found.divergence is None
    assert found.states == len(decoded["/joint_states"]) > 1


def rows_of(path):
    """The messages of one of our bags, as bytes."""
    with (path / "bag.mcap").open("rb") as stream:
        reader = make_reader(stream)
        channels = reader.get_summary().channels
        offers = {
            n: yaml.safe_load(c.metadata["offered_qos_profiles"]) for n, c in channels.items()
        }
        return [
            Row(channel.topic, schema.name, offers[channel.id], message.log_time, message.data)
            for schema, channel, message in reader.iter_messages(log_time_order=False)
        ]


def altered(rows, name, number, change):
    """The rows, after `change` has been at one message of a topic."""
    place = [i for i, row in enumerate(rows) if row.name == name][number]
    message = decode(rows[place].kind.replace("/msg/", "/"), bytearray(rows[place].data))
    change(message)
    return [*rows[:place], rows[place]._replace(data=encode(message)), *rows[place + 1 :]]


def write_bag(path, rows, storage="mcap", version=9, compression="", files=1):
    """Write a bag as `ros2 bag record` does, with the metadata of a release.

    `compression` is "file" or "message", or for MCAP's chunks "zstd", "lz4" or "unchunked".
    """
    path.mkdir()
    size, names = -(-len(rows) // files), []
    for number in range(files):
        file = path / f"{path.name}_{number}.{'mcap' if storage == 'mcap' else 'db3'}"
        part = rows[number * size : (number + 1) * size]
        (_write_mcap if storage == "mcap" else _write_sqlite)(file, part, version, compression)
        if compression == "file":
            file.with_name(f"{file.name}.zstd").write_bytes(zstandard.compress(file.read_bytes()))
            file.unlink()
        names.append(file.name + ".zstd" * (compression == "file"))
    packed = compression in ("file", "message")
    information = {
        "version": version,
        "storage_identifier": storage,
        "duration": {"nanoseconds": rows[-1].time - rows[0].time},
        "starting_time": {"nanoseconds_since_epoch": rows[0].time},
        "message_count": len(rows),
        "compression_format": "zstd" * packed,
        "compression_mode": compression.upper() * packed,
        "relative_file_paths": names,
    }
    (path / "metadata.yaml").write_text(yaml.dump({"rosbag2_bagfile_information": information}))
    return path


def _offers(row, version):
    def numbered(offer):
        return {k: _NUMBERS[v] if isinstance(v, str) else v for k, v in offer.items()}

    return yaml.dump(row.offers if version >= 9 else [*map(numbered, row.offers)])


def _write_mcap(file, rows, version, compression):
    method = getattr(CompressionType, compression.upper(), CompressionType.NONE)
    with file.open("wb") as stream:
        writer = Writer(stream, 20_000, method, use_chunking=compression != "unchunked")
        writer.start("ros2")
        channels = {}
        for row in rows:
            if row.name not in channels:
                schema = writer.register_schema(row.kind, "ros2msg", b"")
                metadata = {"offered_qos_profiles": _offers(row, version)}
                channels[row.name] = writer.register_channel(row.name, "cdr", schema, metadata)
            writer.add_message(channels[row.name], row.time, row.data, row.time)
        writer.finish()


def _write_sqlite(file, rows, version, compression):
    pack = zstandard.compress if compression == "message" else bytes
    columns = "name, type, serialization_format, offered_qos_profiles"
    hashed = ", type_description_hash" * (version >= 7)
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(f"CREATE TABLE topics(id INTEGER PRIMARY KEY, {columns}{hashed})")
        database.execute("CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)")
        database.execute("CREATE INDEX timestamp_idx ON messages (timestamp ASC)")
        numbers = {}
        for row in rows:
            if row.name not in numbers:
                values = row.name, row.kind, "cdr", _offers(row, version)
                insert = f"INSERT INTO topics({columns}) VALUES (?, ?, ?, ?)"
                numbers[row.name] = database.execute(insert, values).lastrowid
            values = numbers[row.name], row.time, pack(row.data)
            database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", values)
