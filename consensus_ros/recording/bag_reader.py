"""The messages of any rosbag2 recording, and as many as are left of one that was cut off."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import zstandard
from mcap import records
from mcap.stream_reader import StreamReader
from rosbags.rosbag2 import Reader

from consensus_ros.scenario import ScenarioError

_STORES = (".mcap", ".db3")


class Message(NamedTuple):
    """One serialized message of a bag."""

    topic: str
    time: float
    """When the recorder got it, in seconds."""
    data: bytes


class Bag:
    """A rosbag2 folder, or one of its .mcap or .db3 files.

    It goes by the files alone. metadata.yaml is missing after a kill, and where it differs from
    them in any detail, rosbags skips the topic without a word.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.topics: dict[str, str] = {}
        """The type of each."""
        self.definitions: dict[str, str] = {}
        """Of each type, where the bag has one."""
        self.warnings: list[str] = []
        if not path.exists():
            raise ScenarioError(f"{path}: there is no such recording.")
        files = self.path.glob("*") if self.path.is_dir() else [path]
        stores = [file for file in files if file.name.removesuffix(".zstd").endswith(_STORES)]
        self._scratch: TemporaryDirectory[str] | None = None
        self._files = [*map(self._unpacked, sorted(stores, key=lambda f: natural_order(f.name)))]
        self._broken = [file for file in self._files if not self._list(file)]
        for file in self._broken:
            with suppress(Exception):
                self.topics.update((topic, kind) for kind, (topic, _, _) in _salvage(file))
        if not self.topics:
            self.close()
            cut = ", or it is cut off before its first whole message" if self._broken else ""
            raise ScenarioError(f"{path}: this is not a rosbag2 recording{cut}.")

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        for file in self._files:
            try:
                for topic, time, data in (_scan if file in self._broken else _read)(file, topics):
                    packed = data.startswith(zstandard.FRAME_HEADER)  # no CDR message begins so
                    yield Message(topic, time, _inflate(data) if packed else data)
            except Exception:  # each decoder and decompressor has errors of its own
                self.warnings.append(f"{file.name} is cut short or damaged; what is left was read.")

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def _list(self, file: Path) -> bool:
        with suppress(Exception), Reader(file) as reader:
            self.topics |= {c.topic: c.msgtype for c in reader.connections}
            self.definitions |= {c.msgtype: c.msgdef.data for c in reader.connections}
            return True
        return False

    def _unpacked(self, file: Path) -> Path:
        if file.suffix != ".zstd":
            return file
        self._scratch = self._scratch or TemporaryDirectory(prefix="consensus_ros_")
        copy = Path(self._scratch.name, file.stem)
        try:
            with file.open("rb") as packed, copy.open("wb") as unpacked:
                zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
        except (OSError, zstandard.ZstdError) as error:
            raise ScenarioError(f"{file}: cannot be unpacked: {error}.") from None
        return copy


def natural_order(name: str) -> list[str]:
    """A key that puts robot_2 before robot_10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _inflate(data: bytes) -> bytes:
    return zstandard.ZstdDecompressor().decompressobj().decompress(data)


def _read(path: Path, topics: Collection[str]) -> Iterator[Message]:
    with Reader(path) as reader:
        wanted = [c for c in reader.connections if c.topic in topics]
        if wanted:
            for connection, time, data in reader.messages(wanted):
                yield Message(connection.topic, time / 1e9, bytes(data))


def _scan(path: Path, topics: Collection[str]) -> Iterator[Message]:
    return (message for _, message in _salvage(path) if message.topic in topics)


def _salvage(path: Path) -> Iterator[tuple[str, Message]]:
    """The messages of an MCAP file that has no end, with their types, up to an exception."""
    kinds = {0: ""}
    channels = {}
    with path.open("rb") as file:
        for record in StreamReader(file).records:
            if isinstance(record, records.Schema):
                kinds[record.id] = record.name
            elif isinstance(record, records.Channel):
                channels[record.id] = kinds[record.schema_id], record.topic
            elif isinstance(record, records.Message):
                kind, topic = channels[record.channel_id]
                yield kind, Message(topic, record.log_time / 1e9, record.data)
