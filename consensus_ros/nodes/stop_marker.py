"""A file that tells a restarted agent that its fleet was stopped when it last ran."""

import hashlib
import json
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path


class StopMarker:
    """The file is empty. Where it cannot be written, the agent does without."""

    def __init__(self, domain: int, node: str, robots: Collection[str]) -> None:
        home = Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))
        name = hashlib.sha256(json.dumps([domain, node, sorted(robots)]).encode()).hexdigest()
        self._path = home / "consensus_ros" / f"stopped-{name[:16]}"
        self.was_set = os.path.exists(self._path)

    def set(self, is_stopped: bool) -> None:
        with suppress(OSError):
            if is_stopped:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.touch()
            else:
                self._path.unlink()
