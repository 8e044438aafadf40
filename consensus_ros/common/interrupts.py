"""Ending cleanly. This module loads before anything slow, so it imports nothing slow."""

import atexit
import os
import signal

PARENT = "CONSENSUS_ROS_PARENT"
"""The environment variable that holds the id of the process that a node must not outlive."""


class Interrupts:
    """Turns SIGINT, SIGTERM and SIGHUP into a flag, so that a last command can still be sent.

    A second signal changes nothing: under `ros2 launch`, one Ctrl-C can arrive twice.
    """

    def __init__(self, *, commands_robots: bool = False) -> None:
        """What commands robots must not be suspended, so Ctrl-Z then ends it too."""
        self._signalled = False
        self._parent = os.getppid() if os.environ.get(PARENT) else None
        if self._parent and not os.path.exists(f"/proc/{os.environ[PARENT]}"):
            self._signalled = True
        numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
        for number in numbers + [signal.SIGTSTP] * commands_robots:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._handle)
                # As it exits, Python gives a handled signal its deadly default back.
                atexit.register(signal.signal, number, signal.SIG_IGN)

    def __bool__(self) -> bool:
        return self._signalled or (self._parent is not None and os.getppid() != self._parent)

    def _handle(self, *_: object) -> None:
        self._signalled = True
