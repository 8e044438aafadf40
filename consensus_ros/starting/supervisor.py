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
SUSPENSION = 3.0
"""Seconds for which a process may be suspended, as by a profiler, before it counts as lost."""


class Supervisor:
    """Owns the child processes of a run."""

    def __init__(self) -> None:
        self._children: list[tuple[Process, subprocess.Popen[bytes]]] = []
        self._last_running: dict[int, float] = {}  # by the process's id
        self.death = ""
        """What died or was suspended, once `has_lost_one` has seen it."""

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

    def has_lost_one(self, patience: float = SUSPENSION) -> bool:
        for process, child in self._children:
            fate = "" if self.death else self._fate(child, patience)
            if fate:
                self.death = f"The process of {process.name} {fate}."
        return bool(self.death)

    def _fate(self, child: subprocess.Popen[bytes], patience: float) -> str:
        code = child.poll()
        if code is not None:
            return f"died ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})"
        now = time.monotonic()
        if not _is_suspended(child):
            self._last_running[child.pid] = now
        elif now >= self._last_running.setdefault(child.pid, now) + patience:
            return "stalled (it was suspended)"
        return ""

    def close(self) -> None:
        for _, child in self._children:
            child.terminate()
            child.send_signal(signal.SIGCONT)  # so that a suspended agent still commands zero
        deadline = time.monotonic() + GRACE
        for _, child in self._children:
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()


def _is_suspended(child: subprocess.Popen[bytes]) -> bool:
    options = os.WSTOPPED | os.WEXITED | os.WNOHANG | os.WNOWAIT
    state = os.waitid(os.P_PID, child.pid, options)
    return state is not None and state.si_code == os.CLD_STOPPED
