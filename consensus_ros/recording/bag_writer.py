"""A rosbag2 folder in MCAP that is whole at every moment, so that a kill leaves it readable."""

import os
import time
from pathlib import Path
from typing import IO, Any, cast

import yaml
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from consensus_ros.recording.serializer import TYPES

FLUSH_PERIOD = 0.25
"""Seconds of wall time. A kill loses no more than this."""
_FILE = "recording_0.mcap"


class BagWriter:
    """Writes serialized messages to a new rosbag2 folder."""

    def __init__(self, folder: Path, topics: dict[str, str]) -> None:
        """`topics` has their types. Raises FileExistsError unless `folder` is new or empty."""
        if not folder.is_dir() or any(folder.iterdir()):
            folder.mkdir(parents=True)
        self._folder = folder
        self._topics = topics
        self._file = _WholeFile(folder / _FILE)
        self._mcap = Writer(cast(IO[bytes], self._file))
        self._mcap.start("ros2")
        self._hashes = {kind: TYPES.hash_rihs01(kind) for kind in sorted({*topics.values()})}
        schemas = {
            kind: self._mcap.register_schema(
                kind, "ros2msg", TYPES.generate_msgdef(kind, ros_version=2)[0].encode()
            )
            for kind in self._hashes
        }
        self._channels = {
            topic: self._mcap.register_channel(
                topic, "cdr", schemas[kind], {"offered_qos_profiles": ""}
            )
            for topic, kind in topics.items()
        }
        self._counts = dict.fromkeys(topics, 0)
        self._first = self._last = 0
        self._flush_due = self._metadata_due = 0.0

    def write(self, topic: str, nanoseconds: int, data: bytes) -> None:
        self._mcap.add_message(self._channels[topic], nanoseconds, data, nanoseconds)
        self._counts[topic] += 1
        self._first = self._first or nanoseconds
        self._last = nanoseconds

    def checkpoint(self) -> None:
        """Put what was written on the disk, if it is time to."""
        now = time.monotonic()
        if now >= self._flush_due:
            self._mcap.flush()
            self._flush_due = now + FLUSH_PERIOD
            if now >= self._metadata_due:  # with many topics it is slow, so it gets 2 % of the time
                self._write_metadata()
                self._metadata_due = now + 50 * (time.monotonic() - now)

    def close(self) -> None:
        self._mcap.finish()
        self._file.close()
        self._write_metadata()

    def _write_metadata(self) -> None:
        def span() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._first},
                "duration": {"nanoseconds": self._last - self._first},
                "message_count": sum(self._counts.values()),
            }

        topics = [
            {
                "topic_metadata": {
                    "name": topic,
                    "type": kind,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": "",
                    "type_description_hash": self._hashes[kind],
                },
                "message_count": self._counts[topic],
            }
            for topic, kind in self._topics.items()
        ]
        information = {
            "version": 8,
            "storage_identifier": "mcap",
            **span(),
            "topics_with_message_count": topics,
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **span()}],
            "custom_data": {},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
        document = {"rosbag2_bagfile_information": information}
        dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
        draft = self._folder / ".metadata.yaml"
        draft.write_text(yaml.dump(document, Dumper=dumper, sort_keys=False))
        draft.replace(self._folder / "metadata.yaml")


class _WholeFile:
    """Follows each write with the ending of an MCAP file, which the next write covers."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._end = 0
        records = RecordBuilder()
        DataEnd(0).write(records)
        Footer(0, 0, 0).write(records)
        self._ending = records.end() + MCAP0_MAGIC

    def write(self, data: bytes) -> None:
        self._file.seek(self._end)
        self._file.write(data + self._ending)
        self._file.flush()
        self._end += len(data)

    def tell(self) -> int:
        return self._end

    def flush(self) -> None:
        """Each write has flushed already."""

    def close(self) -> None:
        self._file.truncate(self._end)
        self._file.close()
