"""The messages of any rosbag2 recording, and as many as are left of one that was cut off."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import zstandard

from consensus_ros.recording.stores import McapStore, Message, SqliteStore, Store, inflate
from consensus_ros.scenario import ScenarioError

_STORES = (".mcap", ".db3")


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
        # A player unpacks a compressed file beside itself, and its messages must not count twice.
        stores = [f for f in stores if f.suffix == ".zstd" or Path(f"{f}.zstd") not in stores]
        self._scratch = TemporaryDirectory(prefix="consensus_ros_")
        self._stores = [*map(self._open, sorted(stores, key=lambda f: natural_order(f.name)))]
        for store in self._stores:
            self.topics |= store.topics
            self.definitions |= store.definitions
        if not self.topics:
            self.close()
            cut = ", or it is cut off before its first whole message" if stores else ""
            raise ScenarioError(f"{path}: this is not a rosbag2 recording{cut}.")

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        for store in self._stores:
            try:
                for topic, time, data in store.messages(topics):
                    packed = data.startswith(zstandard.FRAME_HEADER)  # no CDR message begins so
                    yield Message(topic, time, inflate(data) if packed else data)
            except Exception:  # each decoder and decompressor has errors of its own
                name = store.path.name
                self.warnings.append(f"{name} is cut short or damaged; what is left was read.")

    def close(self) -> None:
        self._scratch.cleanup()

    def _open(self, file: Path) -> Store:
        file = self._unpacked(file)
        return (
            SqliteStore(file, Path(self._scratch.name))
            if file.suffix == ".db3"
            else McapStore(file)
        )

    def _unpacked(self, file: Path) -> Path:
        if file.suffix != ".zstd":
            return file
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
