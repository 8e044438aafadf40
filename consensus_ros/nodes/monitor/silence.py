"""Which nodes have fallen silent."""

import time

OVERDUE = 10.0
"""Seconds by which a node's next message must be late, for the node to have stalled or gone."""
_LONGEST_STEP = 0.5  # s


class SilenceWatch:
    """It counts only the time in which it was running itself, since it may be suspended too."""

    def __init__(self, first_interval: float) -> None:
        """`first_interval` is the seconds that a node may take for its second message."""
        self._first_interval = first_interval
        self._wall = time.monotonic()
        self._now = 0.0
        self._heard: dict[str, float] = {}
        self._due: dict[str, float] = {}

    def advance(self) -> None:
        """Call it many times a second."""
        wall = time.monotonic()
        self._now += min(wall - self._wall, _LONGEST_STEP)
        self._wall = wall

    def hear(self, name: str) -> None:
        """The next message is due after as long as this one took, however slow a clock is."""
        interval = self._now - self._heard[name] if name in self._heard else self._first_interval
        self._due[name] = self._now + interval
        self._heard[name] = self._now

    def silent(self) -> list[str]:
        return sorted(name for name, due in self._due.items() if self._now > due + OVERDUE)
