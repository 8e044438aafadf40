"""The fleet's stop: how agents remember it, pass it on, and learn of it as they start.

Everyone keeps the stamps of the last stop and of the last resume, and takes any later ones that
it hears. The stop is in force while it is the later of the two. So messages may be lost, repeated
or late, and an agent that missed a resume cannot bring the old stop back.

Stamps are in ns, by the clock of whoever gave the order. `now` is a steady time in seconds.
"""

import json
import math
from collections.abc import Collection, Mapping
from typing import NamedTuple
from uuid import uuid4

from consensus_ros.control.supervision.modes import Cause

LEAST_WAIT = 1.0
"""Seconds for which a fleet that starts together listens for a stop."""
USUAL_WAIT = 4.0
"""Seconds until an agent that hears no other starts alone. DDS announces a node every 3 s."""
LONGEST_WAIT = 30.0
"""The same, if another agent is likely. On a link that loses 30 %, discovery can take 10 s."""
_INTERVAL = 0.2  # s between two notices
_NEVER = 1e9  # s; it stands for infinity, which JSON lacks
_MOST_HEARD = 50  # notices a second; a larger fleet speaks less often


class Notice(NamedTuple):
    """What one process tells the others of the stop."""

    stopped_at: int
    resumed_at: int
    asking: bool
    """Whether it has yet to learn of the stop, and so wants everyone's notice."""
    agents: Mapping[str, str]
    """From the name of each agent's node in the process, to its robot.

    The commands `stop`, `resume` and `calibrate` take part too, with no agents.
    """
    sender: str
    """It tells one process from all others, even from one whose agents have the same names."""
    pressed_ago: float = _NEVER
    """Seconds since an order to stop last came to it directly."""

    @property
    def is_stopped(self) -> bool:
        return self.stopped_at > self.resumed_at

    @property
    def stamps(self) -> tuple[int, int]:
        return self.stopped_at, self.resumed_at

    def write(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def read(cls, text: str) -> "Notice":
        """It raises ValueError for any other text. Keys that it does not know are ignored."""
        try:
            fields = json.loads(text)
            notice = cls(*(fields[name] for name in cls._fields))
        except (KeyError, TypeError, RecursionError) as cause:
            raise ValueError("it is not a notice of the stop") from cause
        is_valid = [type(value) for value in notice] == [int, int, bool, dict, str, float]
        if not (is_valid and all(isinstance(robot, str) for robot in notice.agents.values())):
            raise ValueError("one of its values has the wrong type")
        return notice


class FleetStop:
    """What one process knows of the stop. `robots` are those of the whole scenario."""

    def __init__(
        self,
        agents: Mapping[str, str],
        robots: Collection[str],
        now: float,
        was_stopped: bool = False,
    ) -> None:
        """`was_stopped`: the fleet was stopped when one of these agents last ran."""
        self.notice = Notice(0, 0, asking=True, agents=agents, sender=uuid4().hex)
        self.heard: dict[str, Notice] = {}
        """By its node's name: the last notice of each agent in another process."""
        self.last_press = -math.inf
        """When an order to stop last came to this process, or to one that it has heard."""
        self._pressed = -math.inf
        self._was_stopped = was_stopped
        self._began = now
        self._unheard = set(robots) - set(agents.values())
        self._peers: set[str] = set()
        self._told_at = -math.inf
        self._has_news = False

    @property
    def cause(self) -> Cause:
        if self.notice.is_stopped:
            return Cause.FLEET_STOP
        return Cause.STARTING if self.notice.asking else Cause.NONE

    def press(self, stamp: int, now: float) -> None:
        """Take an order to stop that has just come. It holds however wrong its clock is."""
        if stamp != self.notice.stopped_at:  # or it is a late copy of the one that is known
            self._pressed = self.last_press = now
            self._learn(max(stamp, self.notice.resumed_at + 1), 0)

    def recall(self, stamp: int) -> None:
        """Take an order that its publisher had latched, which a resume may have ended since."""
        self._learn(stamp, 0)

    def resume(self, stamp: int) -> None:
        """End every stop that is known here, and every one from before `stamp`."""
        self._learn(0, max(stamp, self.notice.stopped_at))

    def hear(self, other: Notice, now: float) -> None:
        """Take another process's notice. One's own comes back too, and changes nothing."""
        own = self.notice
        if other.sender == own.sender:
            return
        self._peers.add(other.sender)
        self.last_press = max(self.last_press, now - other.pressed_ago)
        self._learn(other.stopped_at, other.resumed_at)
        self._has_news |= other.asking or other.stamps != self.notice.stamps
        if not other.agents:
            return
        self.heard |= dict.fromkeys(other.agents, other)
        self._unheard -= set(other.agents.values())
        if own.asking and own.is_stopped and self._pressed > -math.inf:
            # The order came before we knew of the last resume, but it was given after that.
            self._learn(self.notice.resumed_at + 1, 0)
        if not other.asking:
            self._start()

    def tell(self, now: float, discovered: int) -> Notice | None:
        """The notice to send now, if one is due. DDS has `discovered` so many other processes."""
        if self.notice.asking and now >= self._began + self._wait(discovered):
            self._start()
        interval = max(_INTERVAL, len(self._peers) / _MOST_HEARD)
        is_wanted = self._has_news or self.notice.asking or self.notice.is_stopped
        if not is_wanted or now < self._told_at + interval:
            return None
        self._told_at, self._has_news = now, False
        return self.notice._replace(pressed_ago=min(now - self._pressed, _NEVER))

    def _wait(self, discovered: int) -> float:
        if discovered > len(self._peers) or (self._was_stopped and self._unheard):
            return LONGEST_WAIT
        return USUAL_WAIT if self._unheard else LEAST_WAIT

    def _start(self) -> None:
        """A process with no agents goes on asking, so that no agent starts on its word."""
        self.notice = self.notice._replace(asking=not self.notice.agents)

    def _learn(self, stopped_at: int, resumed_at: int) -> None:
        old = self.notice
        self.notice = old._replace(
            stopped_at=max(old.stopped_at, stopped_at), resumed_at=max(old.resumed_at, resumed_at)
        )
        self._has_news |= self.notice != old
        if self.notice.is_stopped != old.is_stopped:
            self._told_at = -math.inf
