"""What the agents have last said of themselves on /diagnostics, for the live view."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control import Mode
from consensus_ros.graphs import Digraph
from consensus_ros.nodes import diagnostics
from consensus_ros.viewing.console import SwarmState

_SILENCE = 2.3  # s, after which an agent is not heard. It reports each second, and one may be lost.
_FIRST_ATTITUDE = 0.5  # s after a simulator starts, by which every agent has had an attitude
_NOT_TICKING = {  # by its `state`. Its `mode` is then out of date.
    "no clock": "Its agent waits for /clock.",
    "clock stopped": "The /clock of its agent stands still.",
}
_OLDER_STATES = {
    "running": Mode.RUNNING,
    "paused": Mode.PAUSED,
    "stopped": Mode.STOPPED,
    "waiting for offboard mode": Mode.WAITING,
}


class _Status(NamedTuple):
    arrived: float
    values: dict[str, str]


class AgentStates:
    """Keeps each agent's newest status, and turns them all into a `SwarmState`."""

    def __init__(self, names: Sequence[str]) -> None:
        self._indices = {name: index for index, name in enumerate(names)}
        self._statuses: dict[int, _Status] = {}
        self._began = -math.inf

    def note_the_start(self) -> None:
        """Call it as the simulator starts. A status from before that says only that it waited."""
        self._began = time.monotonic()

    def hear(self, name: str, values: dict[str, str]) -> None:
        self._statuses[self._indices[name]] = _Status(time.monotonic(), values)

    def state(self) -> SwarmState:
        count, since = len(self._indices), time.monotonic() - _SILENCE
        heard = {k: values for k, (arrived, values) in self._statuses.items() if arrived > since}

        def saying_yes(key: str) -> list[int]:
            return [robot for robot, values in heard.items() if values.get(key) == "yes"]

        def given(key: str) -> set[str]:
            return {values[key] for values in heard.values() if key in values}

        if_unheard = Mode.STARTING if self._began > since else None  # a first status takes a while
        losses = given(diagnostics.LOSS)
        idle = [(sender, k) for k in heard for sender in self._idle_senders(heard[k])]
        return SwarmState(
            modes=[self._mode(k) if k in heard else if_unheard for k in range(count)],
            causes={robot: cause for robot, values in heard.items() if (cause := _cause(values))},
            paused=sum(map(_is_paused, heard.values())),
            under_stop=len(saying_yes(diagnostics.FLEET_STOP)),
            loss=float(losses.pop()) if len(losses) == 1 else None,
            idle_links=Digraph(count, *np.array(idle, dtype=np.intp).reshape(-1, 2).T).keys,
            anchors=np.array(saying_yes(diagnostics.ANCHOR), dtype=np.intp),
            goals=frozenset(given(diagnostics.GOAL)),
        )

    def _mode(self, robot: int) -> Mode | None:
        """An agent of an older release gives no `mode`, but only its `state`."""
        arrived, values = self._statuses[robot]
        state = values.get("state", "")
        older = _OLDER_STATES.get(state, Mode.NO_ATTITUDE)
        mode = Mode.__members__.get(values.get("mode", ""), older)
        if mode is Mode.NO_ATTITUDE and arrived < self._began + _FIRST_ATTITUDE:
            return Mode.STARTING
        return None if state in _NOT_TICKING else mode

    def _idle_senders(self, values: dict[str, str]) -> list[int]:
        names = values.get(diagnostics.IDLE, "").split()
        return [self._indices[name] for name in names if name in self._indices]


def _is_paused(values: dict[str, str]) -> bool:
    return values.get(diagnostics.PAUSED) == "yes" or values.get("state") == "paused"


def _cause(values: dict[str, str]) -> str:
    faults = (text for key, text in values.items() if key.startswith(diagnostics.FAULT))
    first = _NOT_TICKING.get(values.get("state", "")) or values.get("cause")
    return first or values.get(diagnostics.VEHICLE) or next(faults, "")
