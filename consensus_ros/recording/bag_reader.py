"""The messages of any rosbag2 recording, and as many as are left of one that was cut off."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mcap import records
from mcap.stream_reader import StreamReader
from rosbags.rosbag2 import Reader

from consensus_ros.scenario import ScenarioError


class Message(NamedTuple):
    topic: str
    time: float
    """When the recorder got it, in seconds."""
    data: bytes


class Bag:
    """A rosbag2 folder, or one of its .mcap or .db3 files."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.topics: dict[str, str] = {}
        """The type of each."""
        self.warnings: list[str] = []
        if not path.exists():
            raise ScenarioError(f"{path}: there is no such recording.")
        self._parts = [self.path]
        if self.path.is_dir() and not self._list(self.path):  # metadata.yaml is written last
            files = [*self.path.glob("*.mcap"), *self.path.glob("*.db3")]
            self._parts = sorted(files, key=lambda file: natural_order(file.name))
        self._broken = [part for part in self._parts if not self._list(part)]
        for part in self._broken:
            with suppress(Exception):
                self.topics.update((topic, kind) for kind, (topic, _, _) in _salvage(part))
        if not self.topics:
            raise ScenarioError(f"{path}: this is not a rosbag2 recording, or it holds nothing.")

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        for part in self._parts:
            try:
                yield from (_scan if part in self._broken else _read)(part, topics)
            except Exception:  # each decoder and decompressor has errors of its own
                self.warnings.append(
                    f"{part} is cut short or damaged; the part before that is used."
                )

    def _list(self, part: Path) -> bool:
        with suppress(Exception), Reader(part) as reader:
            self.topics |= {c.topic: c.msgtype for c in reader.connections}
            return True
        return False


def natural_order(name: str) -> list[str]:
    """A key that puts robot_2 before robot_10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _read(part: Path, topics: Collection[str]) -> Iterator[Message]:
    with Reader(part) as reader:
        if wanted := [c for c in reader.connections if c.topic in topics]:
            for connection, time, data in reader.messages(wanted):
                yield Message(connection.topic, time / 1e9, bytes(data))


def _scan(part: Path, topics: Collection[str]) -> Iterator[Message]:
    return (message for _, message in _salvage(part) if message.topic in topics)


def _salvage(part: Path) -> Iterator[tuple[str, Message]]:
    """The messages of an MCAP file that has no end, with their types, up to an exception."""
    kinds, channels = {0: ""}, {}
    with part.open("rb") as file:
        for record in StreamReader(file).records:
            if isinstance(record, records.Schema):
                kinds[record.id] = record.name
            elif isinstance(record, records.Channel):
                channels[record.id] = kinds[record.schema_id], record.topic
            elif isinstance(record, records.Message):
                kind, topic = channels[record.channel_id]
                yield kind, Message(topic, record.log_time / 1e9, record.data)
