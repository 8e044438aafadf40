"""Starts the processes of a plan, watches them, and leaves none behind."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from consensus_ros.starting.plan import Process, child_environment

GRACE = 5.0
"""Seconds between SIGTERM and SIGKILL."""


class Supervisor:
    """Owns the child processes of a run."""

    def __init__(self) -> None:
        self._children: list[tuple[Process, subprocess.Popen[bytes]]] = []
        self.death = ""
        """What died, once `has_lost_one` has seen it."""

    def start(self, processes: Sequence[Process], folder: Path) -> None:
        for process in processes:
            child = subprocess.Popen(
                [*process.command, *process.ros_arguments(folder)],
                env={**os.environ, **child_environment()},
                stdin=subprocess.DEVNULL,
                stdout=sys.stderr,  # standard output is kept for the result
                start_new_session=True,  # Ctrl-C comes to us, and we end things in order
            )
            self._children.append((process, child))

    def has_lost_one(self) -> bool:
        for process, child in self._children:
            code = child.poll()
            if code is not None and not self.death:
                how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
                self.death = f"The process of {process.name} died ({how})."
        return bool(self.death)

    def close(self) -> None:
        for _, child in self._children:
            child.terminate()
        deadline = time.monotonic() + GRACE
        for _, child in self._children:
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
