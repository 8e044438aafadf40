"""The two kinds of file that a rosbag2 recording has, whole or cut short. None is ever changed."""

import io
import os
import shutil
import sqlite3
import struct
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, NamedTuple

import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from rosbags.rosbag2 import Reader

# The channel and the receive time, which come before an MCAP message's data.
_MESSAGE = struct.Struct("<H4xq8x")


class Message(NamedTuple):
    """One serialized message of a bag."""

    topic: str
    time: float
    """When the recorder got it, in seconds."""
    data: bytes


class Store(ABC):
    """What a file has. `messages` raises where the file turns out to be damaged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: dict[str, str] = {}
        """The type of each."""
        self.definitions: dict[str, str] = {}
        """Of each type, where the file has one."""

    @abstractmethod
    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """In the order in which they were written."""


class SqliteStore(Store):
    """It is read in place, unless it must be mended: then a copy in `scratch` is."""

    def __init__(self, path: Path, scratch: Path) -> None:
        super().__init__(path)
        self._uri = f"{path.resolve().as_uri()}?immutable=1"
        self._cut_short = False
        with suppress(OSError, struct.error, sqlite3.Error):
            self._mend(scratch / f"mended-{path.name}")
            with closing(sqlite3.connect(self._uri, uri=True)) as database:
                self.topics = dict(database.execute("SELECT name, type FROM topics"))
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                self.definitions = dict(database.execute(query))

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            names = dict(database.execute("SELECT id, name FROM topics"))
            wanted = ",".join(str(int(number)) for number in names if names[number] in topics)
            query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted})"
            for number, time, data in database.execute(f"{query} ORDER BY rowid"):
                yield Message(names[number], time / 1e9, data)
        if self._cut_short:
            raise EOFError

    def _mend(self, copy: Path) -> None:
        """A killed recorder's last messages are in its log. SQLite refuses a file that is short."""
        with self.path.open("rb") as file:
            page_size, pages = struct.unpack(">16xH10xI", file.read(32))
        size = pages * (65536 if page_size == 1 else page_size)
        journals = [end for end in ("-wal", "-journal") if os.path.exists(f"{self.path}{end}")]
        self._cut_short = self.path.stat().st_size < size < 2**40
        if journals or self._cut_short:
            for end in ["", *journals]:
                shutil.copyfile(f"{self.path}{end}", f"{copy}{end}")
            if self._cut_short:
                os.truncate(copy, size)
            self._uri = copy.as_uri()


class McapStore(Store):
    """It is read record by record, down to a part of its last chunk.

    Its index gives only the topics. To follow it would sort the messages by their times, and so
    hide that the recorder's clock went back.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with suppress(Exception), Reader(path) as reader:  # each decoder has errors of its own
            self.topics = {c.topic: c.msgtype for c in reader.connections}
            self.definitions = {c.msgtype: c.msgdef.data for c in reader.connections}
        if not self.topics:
            with suppress(Exception):
                list(self.messages(()))

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        kinds = {0: ""}
        channels: dict[int, str] = {}
        with self.path.open("rb") as file:
            if file.read(8)[:5] != b"\x89MCAP":
                return
            for opcode, body in _records(file):
                if opcode == Opcode.MESSAGE:
                    number, time = _MESSAGE.unpack_from(body)
                    if channels[number] in topics:
                        yield Message(channels[number], time / 1e9, body[_MESSAGE.size :])
                elif opcode == Opcode.SCHEMA:
                    schema = records.Schema.read(ReadDataStream(io.BytesIO(body)))
                    kinds[schema.id] = schema.name
                    self.definitions[schema.name] = schema.data.decode(errors="replace")
                elif opcode == Opcode.CHANNEL:
                    channel = records.Channel.read(ReadDataStream(io.BytesIO(body)))
                    channels[channel.id] = channel.topic
                    self.topics[channel.topic] = kinds[channel.schema_id]
                elif opcode == Opcode.FOOTER:
                    return
        raise EOFError


def _records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Each whole record, with those in a chunk in its place."""
    while len(head := file.read(9)) == 9:
        opcode, length = struct.unpack("<BQ", head)
        body = file.read(min(length, 2**31))
        if opcode == Opcode.CHUNK:
            yield from _records(io.BytesIO(_unpacked(body)))
        elif len(body) == length:
            yield opcode, body


def _unpacked(chunk: bytes) -> bytes:
    (length,) = struct.unpack_from("<28xI", chunk)
    compression = chunk[32 : 32 + length]
    data = chunk[40 + length :]
    if compression == b"lz4":
        import lz4.frame

        return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data))
    return inflate(data) if compression else data


def inflate(data: bytes) -> bytes:
    return zstandard.ZstdDecompressor().decompressobj().decompress(data)
